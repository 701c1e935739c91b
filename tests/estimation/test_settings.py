"""No setting is ignored in silence, and each call finds the fit that it is about."""

import io
import re

import numpy as np
import pytest

from gausscompat import Workspace
from gausscompat.estimation import history

MEAN = """
library cml, maxlik, optmum, cmlcount, cmlmt; cmlset; __output = 0; y = { 1, 2, 3, 6 };
proc ll(b,y); retp(-0.5*(y - b[1])^2); endp;
proc score(b,y); retp(y - b[1]); endp;
proc total(b,y); retp(sumc(ll(b,y))); endp;
proc lm(b,y,ind); struct modelResults mm; mm.function = ll(b,y); retp(mm); endp;
fn parabola(b) = (b - 1)^2;
struct cmlmtControl c; c = cmlmtControlCreate(); struct cmlmtResults out;
"""
CML = "{ b,f,g,v,rc } = cml(y,0,&ll,0);"
MAXLIK = CML.replace("cml", "maxlik")
CMLMT = "out = cmlmt(&lm,0,y,c);"
COUNT = "call cmlpoisson(y~(1|0|1|0),1,2);"


@pytest.mark.parametrize(
    ("setting", "call", "note"),
    [
        ("_cml_TrustRadius = 0.5;", CML, "_cml_TrustRadius is not used: _cml_Trust is 0"),
        ("_cml_TrustRadius = 0.5; _cml_TrustRegion = 9;", CML, "_cml_TrustRegion gives the radius"),
        ("_cml_GradCheckTol = 0.1;", CML, "_cml_GradCheckTol has nothing to check"),
        ("_cml_GradProc = &score; _cml_UserGrad = &gradre;", CML, "_cml_UserNumGrad is not used"),
        ("_cml_GradProc = &score; _cml_GradOrder = 4;", CML, "_cml_GradOrder is not used"),
        ("_cml_QMLProc = &score;", CML, "_cml_QMLProc is not used"),
        ("_cml_Active = 0;", "call cml(y,0,&ll,0|0);", "_cml_Active is not used"),
        ("_cml_Diagnostic = 1;", "call fastcml(y,0,&ll,0);", "_cml_Diagnostic is not used"),
        ("_cml_Lag = 1; fn own(b,z) = ll(b,y);", "call cml(0,0,&own,0);", "_cml_Lag is not used"),
        ("_cml_Switch = { 4, 0, 1, 0 };", "call cml(y,0,&total,0);", "BHHH needs a likelihood for each"),
        ("_cml_CovPar = 3;", "call cml(y,0,&total,0);", "the covariance of _cml_CovPar needs"),
        ("__weight = 1;", CML, "__weight = 1 takes the weights from the first column"),
        ("_mlditer = 5;", MAXLIK, "_mlditer is not used: _mlmdmth names no method"),
        ('_mlmdmth = "nr central";', MAXLIK, "_mlmdmth changes only the algorithm"),
        ('_mlmdmth = "nr"; _max_Switch = { 4, 0, 1, 0 };', MAXLIK, "_max_Switch is not used"),
        ("_mlmiter = 50; _max_MaxIters = 60;", MAXLIK, "_max_MaxIters and _mlmiter are the same setting"),
        ("_opmbkst = 3;", "call optmum(&parabola,0);", "_opmbkst is not used"),
        ("_cml_GradMethod = 0;", COUNT, "_cml_GradMethod does not apply to CMLCount"),
        ("_cmlc_StartValue = 1|1;", COUNT, "_cmlc_StartValue is not used"),
        ("c.useThreads = 1;", CMLMT, "cmlmtControl.useThreads is not used"),
        ("c.gradMethod = 3;", CMLMT, "cmlmtControl.gradMethod is not used"),
        ("c.hessStep = 0.1;", CMLMT, "cmlmtControl.hessStep is not used"),
        ("c.gradCheck = 1;", CMLMT, "cmlmtControl.gradCheck has nothing to check"),
        ("c.tol = 0.1; c.dirTol = 0.2;", CMLMT, "are the same setting"),
    ],
)
def test_a_setting_that_is_not_used_gets_a_note(gauss, setting, call, note):
    gauss.run(MEAN + setting + call)
    assert note in gauss.notes


@pytest.mark.parametrize(
    "setting", ['_cml_Bounds = "wide"', "_cml_A = complex(1,1)", "_cml_Lag = __INFp", "_cml_Options = c", "__row = y"]
)
def test_a_setting_of_the_wrong_type_is_named(gauss, setting):
    assert f"'{setting.split()[0]}'" in gauss.error(f"{MEAN} {setting}; {CML}")


def test_assigning_every_default_changes_nothing_and_gets_no_note(gauss):
    gauss.run(MEAN + CML + "maxset; __output = 0;")
    names = [name for name in gauss.ws.names() if name.startswith(("_cml_", "_max_"))]
    gauss.run("cmlset; __output = 0;" + "".join(f"{name} = {name};" for name in names) + "first = b~v;" + CML)
    assert gauss.value("b~v") == gauss.value("first")
    gauss.run(MAXLIK)
    assert gauss.notes == ""


@pytest.mark.parametrize("assignment", ["_cml_NumObs = _cml_NumObs;", 'call varput(_cml_NumObs, "_cml_NumObs");'])
def test_a_count_is_a_setting_only_once_it_is_assigned(gauss, assignment):
    twice = CML.replace("(y,", "(y|y,")
    gauss.run(MEAN + CML + twice)
    assert gauss["_cml_NumObs"] == 8
    gauss.run(CML + assignment + twice)
    assert (gauss["_cml_NumObs"], gauss["f"]) == (4, pytest.approx(-3.5))


def test_python_assigns_a_count():
    ws = Workspace(stderr=io.StringIO())
    ws.run(MEAN + CML)
    ws["_cml_NumObs"] = ws["_cml_NumObs"]
    ws.run(CML.replace("(y,", "(y|y,"))
    assert ws["f"] == pytest.approx(-3.5)


def test_a_name_for_the_draws_is_a_setting_only_once_it_is_assigned(gauss, tmp_path):
    boot = "call cmlboot(y,0,&ll,0);"
    gauss.run(MEAN + "_cml_NumSample = 3;" + boot + boot + "_cml_BootFname = _cml_BootFname;" + boot)
    assert sorted(path.name for path in tmp_path.glob("*.dat")) == ["BOOT0000.dat", "BOOT0001.dat"]


def test_each_kind_of_resampling_has_its_own_data_set(gauss, tmp_path):
    gauss.run(MEAN + 'c.numSamples = 3; c.bootFileName = "one"; c.bayesFileName = "two"; out = cmlmtBoot(&lm,0,y,c);')
    assert [path.name for path in tmp_path.glob("*.dat")] == ["one.dat"]


def test_a_likelihood_may_state_its_count_or_return_no_struct(gauss):
    gauss.run(f"""{MEAN}
        proc summed(b,y,ind); struct modelResults mm;
            if b > 3.5; retp(error(0)); endif;
            mm.function = sumc(y*b - exp(b)); mm.numObs = rows(y); retp(mm);
        endp;
        c.trustRadius = error(0); out = cmlmt(&summed,-3,y,c);""")
    assert gauss.value("pvGetParVector(out.par)~out.numObs~out.retcode")[0] == pytest.approx([np.log(3), 4, 0])


def test_reports_and_limits_belong_to_the_fit_of_their_arguments(gauss):
    gauss.run(f'{MEAN} call saved(y, "first", "Y"); {{ b,f,g,v,rc }} = cml("first",0,&ll,0); t = cmltlimits(b,v);')
    printed = gauss.run("_cml_CovPar = 3; call cml(y|y|0,0,&ll,0); call cmlprt(b,f,g,v,rc);")
    assert "Number of cases     4" in printed and "Inverse of computed Hessian" in printed and "first" in printed
    assert gauss.value("cmltlimits(b,v)") == gauss.value("t")


def test_limits_at_another_level_take_the_wald_limits_along(gauss):
    gauss.run(MEAN + CMLMT + "c.alpha = 0.2; out = cmlmtInverseWaldLimits(out, c);")
    assert gauss.value("out.alpha") == 0.2
    np.testing.assert_allclose(gauss.value("out.waldLimits"), gauss.value("out.inverseWaldLimits"), rtol=1e-5)


def test_a_count_report_belongs_to_its_own_fit(gauss):
    printed = gauss.run(f"""{MEAN} z = y~(1|0|1|0);
        {{ b,v,l }} = cmlpoisson(z,1,2); call cmlexpon(z|z,1,2); call cmlcountprt(b,v,l);""")
    assert "Poisson Regression" in printed and "R-S." in printed and "n = 4" in printed


def test_a_rescaled_covariance_is_released_from_its_bound(gauss):
    gauss.run(f"""{MEAN} proc two(b,y); retp(ll(b,y) + ll(b[2],y)); endp; _cml_Bounds = {{ 4 99, -99 99 }};
        {{ b,f,g,v,rc }} = cml(y,0,&two,5|0); call cml(y|0,0,&two,5|0);
        plain = cmlclimits(b,v) - b; wider = cmlclimits(b,4*v) - b;""")
    np.testing.assert_allclose(gauss["wider"], 2 * gauss["plain"], rtol=1e-5, atol=1e-8)
    assert gauss["plain"][0, 1] > 1


def test_wald_limits_say_when_a_bound_cannot_be_released(gauss):
    gauss.run(f"""{MEAN} fn two(b,y) = ll(b,y) + b[2]^2/4 - b[2]; _cml_Bounds = {{ -99 99, 0 1 }};
        {{ b,f,g,v,rc }} = cml(y,0,&two,0|0.1); limits = cmlclimits(b,v);""")
    assert "no covariance without the inequalities that bind" in gauss.notes


def test_nested_fits_leave_the_outer_one_alone(gauss, monkeypatch):
    monkeypatch.setattr(history, "_MOST_ELEMENTS", 1000)
    printed = gauss.run(f"""{MEAN} _cml_Bounds = {{ 4 99 }}; {CML} first = cmlclimits(b,v); kept = b~v;
        proc outer(b,y); local p,f,g,v,rc;
            cmlset; __output = 0; {{ p,f,g,v,rc }} = cml(y[1:2] + b,0,&ll,0); retp(ll(b,y) + f);
        endp;
        cmlset; __output = 0; _cml_CovPar = 3; call cmlprt(cml(y,0,&outer,0)); results = _cml_NumObs~_cml_HessCov;
        _cml_Bounds = {{ 4 99 }}; again = cmlclimits(kept[1], kept[2]);""")
    assert gauss.value("results")[0] == pytest.approx([4, 1 / 4], rel=1e-3)
    assert "Heteroskedastic" in printed and gauss.value("again") == gauss.value("first")


def test_each_statement_is_explained_with_names_in_full(gauss):
    gauss.run(MEAN + '_cml_Bounds = { 4 9 }; _cml_ParNames = "a_rather_long_name";' + 5 * CML)
    assert gauss.notes.count("a_rather_long_name is at its lower bound") == 5


def test_the_heading_follows_header(gauss):
    lines = gauss.run(MEAN + '__title = "Alone"; __header = "tv"; call cmlprt(1,-1,0,1,0);').splitlines()
    assert [line.strip() for line in lines[1:3]] == ["Alone", "CML Version 2.0.0"] and "==" not in "".join(lines)


def test_a_gradient_that_is_right_only_in_its_sum_is_not_weighted(gauss):
    """The variance is concentrated out, and the gradient leaves out its part, which sums to 0."""
    gauss["y"] = np.random.default_rng(3).normal(2, 1, 30)
    gauss.run("""library cml; cmlset; __output = 0; _cml_NumSample = 6; start = meanc(y);
        proc ll(b,y); retp(lnpdfmvn(y - b, meanc((y - b)^2))); endp;
        proc summed(b,y); retp((y - b)/meanc((y - b)^2)); endp;
        { plain,f,g,v,rc } = cmlboot(y,0,&ll,start);
        _cml_GradProc = &summed; _cml_State = 345678; { b,f,g,v,rc } = cmlboot(y,0,&ll,start);""")
    assert (gauss["b"], gauss["rc"]) == (pytest.approx(gauss["plain"]), 0)
    assert "right only as an unweighted sum" in gauss.notes


@pytest.mark.parametrize("gradient", ["y - b", "sumc(y - b)"])
def test_weights_with_a_gradient_by_row_or_in_total(gauss, gradient):
    gauss.run(f"{MEAN} fn slope(b,y) = {gradient}; _cml_GradProc = &slope; __weight = 0|1|1|2; {CML}")
    assert (gauss["b"], gauss["rc"]) == (pytest.approx(17 / 4), 0)
    assert ("unweighted sum" in gauss.notes) == ("sumc" in gradient)


FRAME = """
library cml, cmlmt; cmlset; __output = 0; struct cmlmtControl c; c = cmlmtControlCreate(); struct cmlmtResults out;
d = asdf((1|2|3|6)~exp(0|1|1|2)~(0|1|1|2), "y", "x", "w"); call saved(d, "d.csv");
proc named(b,z); retp(-0.5*(z[.,"y"] - b)^2); endp;
proc second(b,z); retp(-0.5*(z[.,2] - b)^2); endp;
proc lm(b,z,ind); struct modelResults mm; mm.function = named(b,z); retp(mm); endp;
proc ds(b,struct DS s,ind); retp(lm(b,s.dataMatrix,ind)); endp;
"""


@pytest.mark.parametrize(
    ("call", "mean"),
    [
        ("{ b,f,g,v,rc } = cml(d,0,&named,0);", 3),
        ('__row = 1; __weight = "w"; { b,f,g,v,rc } = cml(d,"x"$|"y",&named,0);', 17 / 4),
        ('{ b,f,g,v,rc } = cml(d,"y ~ ln(x)",&second,0);', 1),
        ('__weight = "w"; { b,f,g,v,rc } = cml("d.csv","y + ln(x)",&second,0);', 6 / 4),
        ('c.weights = "w"; out = cmlmt(&lm,0,d,c); b = pvGetParVector(out.par);', 17 / 4),
        ('c.weights = d[.,"w"]; out = cmlmt(&lm,0,d,c); b = pvGetParVector(out.par);', 17 / 4),
        ('s = dsCreate(); s.dname = "d.csv"; s.vnames = "x + y"; out = cmlmt(&ds,0,s); b = out.par.np;', 3),
    ],
)
def test_dataframes_and_formulas_as_data(gauss, call, mean):
    gauss.run(FRAME + call)
    assert gauss["b"] == pytest.approx(mean, rel=1e-5)


def test_weights_that_name_no_column_are_an_error_code(gauss):
    gauss.run(FRAME + 'c.weights = "freq"; out = cmlmt(&lm,0,d,c);')
    assert gauss.value("out.retcode") == 12 and re.search(r"cmlmtControl.weights: .*column", gauss.notes)


@pytest.mark.parametrize(
    ("settings", "used"),
    [("_mlcovp = 3; _max_CovPar = 1;", "_mlcovp"), ("_max_CovPar = 3; _mlcovp = 1;", "_max_CovPar")],
)
def test_a_default_that_loses_to_the_other_spelling_is_told(gauss, settings, used):
    gauss.run(MEAN + settings + MAXLIK)
    assert f"are the same setting, and {used} is used" in gauss.notes


@pytest.mark.parametrize(
    ("between", "is_told"),
    [("", False), ("cmlset; _cml_Bounds = { 4 9 };", False), ("cmlset;", True), ("_cml_C = 1; _cml_D = 2;", True)],
)
def test_limits_under_other_constraints_than_the_fits_are_told(gauss, between, is_told):
    gauss.run(MEAN + "_cml_Bounds = { 4 9 };" + CML + between + "cl = cmlclimits(b,v);")
    assert ("the constraints have changed" in gauss.notes) == is_told
