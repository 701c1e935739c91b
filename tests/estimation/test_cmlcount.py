"""Each of CMLCount's globals changes what it should. The models themselves are in cases/estimation/count."""

import re

import numpy as np
import pytest
from scipy import special

DATA = """
library cmlcount;
#include cmlcount.ext;
CMLCountSet;
z = { 0 0 1 1, 1 0 2 1, 2 0 1 0, 5 0 4 1, 1 1 1 1, 3 1 2 0, 8 1 2 1, 12 1 3 1 };
"""
POISSON = "{ b,vc,llik } = CMLPoisson(z,1,2);"
ESTIMATES = [np.log(2), np.log(3)]  # the groups' means are 2 and 6
START = "_cml_MaxIters = 0; "


@pytest.fixture
def count(gauss):
    gauss.run(DATA)

    def estimates(code):
        gauss.run(code)
        return np.ravel(gauss["b"]).tolist()

    return estimates


def test_results(gauss, count):
    assert count(POISSON) == pytest.approx(ESTIMATES)
    np.testing.assert_allclose(gauss["vc"], [[1 / 8, -1 / 8], [-1 / 8, 1 / 6]])
    assert gauss["llik"] == pytest.approx(8 * np.log(2) + 24 * np.log(6) - 32)  # without ln y!


def test_fix(count):
    assert count("_cmlc_Fix = 3;" + POISSON) == pytest.approx([0, np.log(3)], abs=1e-8)
    assert count('_cmlc_Fix = "V3";' + POISSON) == pytest.approx([0, np.log(3)], abs=1e-8)


def test_censor(count):
    assert count("{ b,vc,llik } = CMLExpon(z,1,0);") == pytest.approx([np.log(32 / 8)])
    assert count("_cmlc_Censor = { v4 }; { b,vc,llik } = CMLExpon(z,1,0);") == pytest.approx([np.log(32 / 6)])


def test_zero_truncate(gauss, count):
    assert "the count is 0 in row 1" in gauss.error("_cmlc_ZeroTruncate = 0;" + POISSON)
    mean = np.exp(count("{ b,vc,llik } = CMLPoisson(z[2:8,.],1,0);")[0])
    assert mean / -np.expm1(-mean) == pytest.approx(32 / 7)


def test_the_four_starts(gauss, count):
    logs = np.log(gauss["z"][:, 0] + 0.5)
    assert count(START + POISSON) == pytest.approx([logs[:4].mean(), logs[4:].mean() - logs[:4].mean()])
    assert "unfinished: maximum number of iterations" in gauss.notes
    assert count("_cmlc_Start = 1; _cmlc_StartValue = { 1, 2 };" + POISSON) == [1, 2]
    assert count("_cmlc_Start = 2;" + POISSON) == [0, 0]
    assert count("_cmlc_Start = 3; rndseed 5;" + POISSON) == count("rndseed 5; b = rndu(2,1) - 0.5;")


@pytest.mark.parametrize("start", [2, 3])
@pytest.mark.parametrize(
    "call", ["CMLNegbin(z,1,2,0)", "CMLHurdlep(z,1,0,2)", "CMLSupreme(z,1,3,0,0)", "CMLExpgam(z[2:8,.],1,2)"]
)
def test_every_start_reaches_the_maximum(count, call, start):
    wanted = count(f"{{ b,vc,llik }} = {call};")
    assert count(f"rndseed 1; _cmlc_Start = {start}; {{ b,vc,llik }} = {call};") == pytest.approx(wanted, abs=1e-5)


def test_dispersion_and_a_start_without_it(count):
    call = "{ b,vc,llik } = CMLNegbin(z,1,2,0);"
    assert count(START + "_cmlc_Dispersion = -2;" + call)[2] == -2
    assert count("_cmlc_Start = 1; _cmlc_StartValue = { 1, 2 };" + call) == [1, 2, -2]


def test_miss(gauss, count):
    gauss.run("z = z|(7~miss(0,0)~1~1); z[1,4] = miss(0,0);")
    assert "V2 is missing in row 9; __miss = 1" in gauss.error(POISSON)
    assert count("__miss = 1;" + POISSON) == pytest.approx(ESTIMATES)
    assert gauss["_cml_NumObs"] == 8
    assert "negative in row 10" in gauss.error("z = z|(-1~0~1~1);" + POISSON)


def test_names(gauss, count):
    assert count('__altnam = { y, x, t, d }; ind = { x }; { b,vc,llik } = CMLPoisson(z,"y",ind);') == count(POISSON)
    gauss.run('call saved(z,"counts",__altnam); __altnam = 0; __row = 3;')
    assert count('{ b,vc,llik } = CMLPoisson("counts","y",ind);') == pytest.approx(ESTIMATES)
    gauss.run("__vpad = 0; z = z~ones(8,6);")
    assert count('{ b,vc,llik } = CMLPoisson(z,"V1","V2");') == pytest.approx(ESTIMATES)
    assert "V1" in gauss.error('__vpad = 1; call CMLPoisson(z,"V1",0);')


def test_weights_act_as_repeated_rows(gauss, count):
    repeated = count("{ b,vc,llik } = CMLNegbin(z|z[4 8,.],1,2,0); first = vec(vc)|llik; w = { 1,1,1,2,1,1,1,2 };")
    assert count("__weight = w; { b,vc,llik } = CMLNegbin(z,1,2,0);") == pytest.approx(repeated)
    np.testing.assert_allclose(gauss.value("vec(vc)|llik"), gauss["first"], rtol=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [
        "_cml_A = { 0 1 }; _cml_B = 0;",
        "_cml_C = { 0 -1 }; _cml_D = 0;",
        "_cml_Bounds = { -9 9, -9 0 };",
        "proc e(b); retp(exp(b[2]) - 1); endp; _cml_EqProc = &e;",
        "proc e(b); retp(1 - exp(b[2])); endp; _cml_IneqProc = &e;",
        "_cml_Active = { 1, 0 }; _cmlc_Start = 2;",
    ],
)
def test_constraints(gauss, count, constraint):
    assert count(constraint + POISSON) == pytest.approx([np.log(4), 0], abs=1e-7)
    np.testing.assert_allclose(gauss["vc"], [[1 / 32, 0], [0, 0]], atol=1e-8)


def test_supreme_keeps_its_covariance_in_range(gauss, count):
    assert count("{ b,vc,llik } = CMLSupreme(z~(12 - z[.,1]),1,5,0,0);") == pytest.approx([np.log(4), np.log(8), 0])
    assert "not positively correlated" in gauss.notes


def test_bootstrap(gauss, count):
    found = count('z = reshape(z,80,4); _cmlc_Inference = "boot"; _cml_NumSample = 20;' + POISSON)
    draws = np.array(gauss.value("loadd(_cml_BootFname)"))
    assert found == pytest.approx(draws.mean(0))
    np.testing.assert_allclose(gauss["vc"], np.cov(draws.T))
    assert gauss["llik"] == pytest.approx(10 * (8 * np.log(2) + 24 * np.log(6) - 32))
    assert "Standard errors from the bootstrap" in gauss.run("call CMLCountPrt(b,vc,llik);")
    assert gauss.value('getname(_cml_BootFname)[2] $== "V2"') == 1


def test_reports(gauss, count):
    printed = gauss.run('__title = "Groups"; { b,vc,llik } = CMLCountPrt(CMLPoisson(z,1,2));')
    assert "Groups" in printed
    assert printed.splitlines()[-10:] == [
        "",
        "NORMAL CONVERGENCE",
        "",
        "Dependent Variable: V1",
        "",
        "  PAR_NAME      ESTI      S.E.      R-S.",
        "     beta0    0.6931    0.3536    0.4677",
        "        V2    1.0986    0.4082    0.5893",
        "",
        "log-likelihood = 16.5474    n = 8",
    ]
    assert "beta0    0.693147    0.353553" in gauss.run("_cmlc_Precision = 6; call CMLCountPrt(b,vc,llik);")
    printed = gauss.run("_cmlc_Precision = 2; _cml_Select = 2; call CMLCountCLPrt(b,CMLTlimits(b,vc),llik);")
    lower = np.log(3) - special.stdtrit(6, 0.975) / np.sqrt(6)
    assert re.search(rf"beta0 +0.69 +\. +\.\n +V2 +1.10 +{lower:.2f}", printed)


def test_output(gauss, count):
    assert gauss.run(POISSON) == ""
    assert re.search(r"iteration 1 .*\nbeta0 ", gauss.run("__output = 1;" + POISSON), re.S)
    assert gauss["_cml_ParNames"] == 0


def test_set_resets_all_three_tables(gauss, count):
    gauss.run("_cmlc_Fix = 3; _cml_MaxIters = 0; __miss = 1; CMLCountSet;")
    assert count(POISSON) == pytest.approx(ESTIMATES)
    assert gauss["__miss"] == 0


def test_a_global_of_another_model_is_noted(gauss, count):
    assert count("_cmlc_Censor = 4;" + POISSON) == pytest.approx(ESTIMATES)
    assert "_cmlc_Censor does not apply to the Poisson model" in gauss.notes


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ('call CMLPoisson("absent",1,2);', "absent"),
        ("call CMLPoisson(z,0,2);", "the dependent variable must be"),
        ("call CMLPoisson(z,1,9);", "column 9"),
        ("_cmlc_Start = 1;" + POISSON, "_cmlc_StartValue"),
        ("_cmlc_Start = 4;" + POISSON, "_cmlc_Start"),
        ('_cmlc_Inference = "bayes";' + POISSON, '"CML" or "BOOT"'),
        ("_cml_A = { 1 1 1 }; _cml_B = 0;" + POISSON, "error with constraints"),
        ("_cmlc_Dispersion = 30; call CMLSupreme(z,1,3,0,0);", "initial parameter values"),
    ],
)
def test_refusals(gauss, count, code, message):
    assert message in gauss.error(code)
