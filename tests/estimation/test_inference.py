"""CML's limits, resamples and pictures, and what each of their globals changes."""

import io
import re

import numpy as np
import pytest
from scipy import stats

from gausscompat.estimation import pictures

N = 60
RANDOM = np.random.default_rng(5)
X = np.c_[np.ones(N), RANDOM.normal(1, 1, N)]
Y = X @ [1, 0.5] + RANDOM.normal(size=N)
B = np.linalg.lstsq(X, Y)[0]
COVARIANCE = np.linalg.inv(X.T @ X)
ERRORS = np.sqrt(COVARIANCE.diagonal())
DRAWS = RANDOM.normal([0, 10, 20], [1, 2, 3], (200, 3))

FIT = "{ b,f,g,cov,ret } = CML(z,0,&lpr,0|0);"
BOOT = "{ b,f,g,cov,ret } = CMLBoot(z,0,&lpr,0|0);"
BAYES = BOOT.replace("Boot", "Bayes")
LIMITS = ["CMLTlimits(b,cov)", "CMLClimits(b,cov)", "CMLPflClimits(b,f,z,0,&lpr)", "CMLBlimits(draws[.,1:2])"]


@pytest.fixture
def model(gauss):
    """A regression whose errors are known to have variance 1."""
    gauss["z"] = np.c_[Y, X]
    gauss["draws"] = DRAWS
    gauss.ws.options.jobs = 1
    gauss.run("""
        library cml,pgraph; cmlset; __output = 0; _cml_NumSample = 8;
        proc lpr(b,z); retp(-(z[.,1] - z[.,2:3]*b)^2/2); endp;""")
    return gauss


def matrix(gauss, expression):
    return np.array(gauss.value(expression), ndmin=2)


def resampled(gauss, code=BOOT):
    gauss.run(code)
    return matrix(gauss, "loadd(_cml_BootFname)")


# Limits


@pytest.mark.parametrize("call", LIMITS)
def test_alpha_and_select(model, call):
    model.run(FIT)
    whole = matrix(model, call)
    model.run("_cml_Select = 2;")
    np.testing.assert_allclose(matrix(model, call), whole[1:])
    model.run("_cml_Alpha = .3;")
    assert np.ptp(matrix(model, call)) / np.ptp(whole[1]) == pytest.approx(0.53, abs=0.08)
    assert "_cml_Select" in model.error(f"_cml_Select = 3; x = {call};")
    assert "between 0 and 1" in model.error(f"_cml_Select = 0; _cml_Alpha = 95; x = {call};")


@pytest.mark.parametrize("call", LIMITS[:2])
def test_numobs_gives_the_degrees_of_freedom(model, call):
    model.run(FIT + "_cml_NumObs = 7;")
    np.testing.assert_allclose(matrix(model, call)[:, 1], B + stats.t.isf(0.025, 5) * ERRORS, rtol=1e-5)
    assert "_cml_NumObs" in model.error(f"_cml_NumObs = 0; b = b + 1e-9; x = {call};")  # which no fit gave


@pytest.mark.parametrize("constraint", ["_cml_Bounds = { -9 9, .9 9 };", "_cml_C = 0~1; _cml_D = .9;"])
@pytest.mark.parametrize("kind", [1, 3])
def test_wald_limits_of_a_parameter_at_its_bound(model, constraint, kind):
    model.run(f"{constraint} _cml_CovPar = {kind};" + FIT)
    assert model["cov"][1, 1] == 0
    x = np.asarray(X)
    scores = x * (Y - x @ model["b"].ravel())[:, None]
    bread = np.linalg.inv(x.T @ x)
    error = ERRORS[1] if kind == 1 else np.sqrt((bread @ scores.T @ scores @ bread)[1, 1])
    assert matrix(model, LIMITS[1])[1] == pytest.approx([0.9, 0.9 + stats.t.isf(0.025, N - 2) * error], rel=1e-4)
    model.run("b[1] = b[1] + 1e-9; _cml_FinalHess = 2*_cml_FinalHess;")  # as if of another fit
    assert np.isnan(matrix(model, "CMLClimits(b,cov)")[1, 1])
    assert "cannot be found" in model.notes and "limit is missing for P02" in model.notes


def test_a_fixed_parameter_is_its_own_limits(model):
    model.run("_cml_Active = 0|1;" + FIT)
    for call in LIMITS[:3]:
        found = matrix(model, call)
        assert found[0].tolist() == [0, 0]
        assert np.ptp(found[1]) == pytest.approx(2 * 1.98 / np.linalg.norm(X[:, 1]), rel=0.02)


def test_limits_of_a_failed_fit_are_missing(model):
    model.run(FIT + "cov = error(0);")
    for call in LIMITS[:2]:
        assert np.isnan(matrix(model, call)).all()
    assert "covariance is missing" in model.notes


def test_ratio_limits_check_the_maximum_that_they_are_given(model):
    model.run(FIT + "b = b + 1; f = f - 1;")
    np.testing.assert_allclose(matrix(model, LIMITS[2])[:, 0], B - 1.959964 * ERRORS, rtol=1e-4)
    assert "about the maximum" in model.notes


def test_report_puts_selected_limits_in_their_rows(model):
    printed = model.run(FIT + "_cml_Select = 2; _cml_Alpha = .1; call CMLCLPrt(b,f,g,3~4,ret);")
    assert "0.9 confidence limits" in printed
    assert re.search(rf"P01 +{B[0]:.4f} +\. +\. .*\nP02 +{B[1]:.4f} +3.0000 +4.0000", printed)


# Resamples


def test_bootstrap_returns_the_moments_of_its_data_set(model):
    draws = resampled(model, "_cml_NumSample = 150; _cml_ParNames = { a, slope };" + BOOT)
    assert draws.shape == (150, 2) and model["ret"] == 0
    assert model.value('getname(_cml_BootFname) $== ("A"$|"SLOPE")') == 1
    np.testing.assert_allclose(model["b"].ravel(), draws.mean(axis=0))
    np.testing.assert_allclose(model["cov"], np.cov(draws.T))
    scores = X * (Y - X @ B)[:, None]
    sandwich = COVARIANCE @ scores.T @ scores @ COVARIANCE
    np.testing.assert_allclose(draws.std(axis=0), np.sqrt(sandwich.diagonal()), rtol=0.2)


def test_state_repeats_and_resumes(model):
    whole = resampled(model)
    first = resampled(model, "_cml_State = 345678; _cml_NumSample = 4;" + BOOT + "s = _cml_State; save s;")
    second = resampled(model, "_cml_State = 0; load s; _cml_State = s;" + BOOT)
    np.testing.assert_array_equal(np.vstack([first, second]), whole)
    assert not np.isin(resampled(model, "_cml_State = 345679;" + BOOT), whole).any()


def test_names_of_data_sets(model, tmp_path):
    model.run(BOOT + BOOT + BAYES + '_cml_BootFname = "mine";' + BOOT + BOOT)
    assert {path.name for path in tmp_path.iterdir()} == {"BOOT0000.dat", "BOOT0001.dat", "BAYES0000.dat", "mine.dat"}


def test_maxtime_keeps_what_was_drawn(model):
    draws = resampled(model, BOOT + "_cml_NumSample = 1e9; _cml_MaxTime = .005;" + BOOT)
    assert model["ret"] == 11
    assert f"ran out after {len(draws)} of 1000000000" in model.notes


def test_failed_resamples_are_counted_and_left_out(model):
    model["wall"] = B[1] + 0.7 * ERRORS[1]
    model.run("proc walled(b,z); if b[2] > wall; retp(error(0)); endif; retp(lpr(b,z)); endp; _cml_NumSample = 12;")
    every = resampled(model)
    kept = resampled(model, "_cml_State = 345678; _cml_MaxIters = 5;" + BOOT.replace("lpr", "walled"))
    np.testing.assert_allclose(kept, every[every[:, 1] < model["wall"]], atol=1e-5)
    assert f"{12 - len(kept)} of 12 resamples failed" in model.notes
    np.testing.assert_allclose(model["b"].ravel(), kept.mean(axis=0))


def test_a_total_likelihood_cannot_be_resampled(model):
    model.run("proc total(b,z); retp(sumc(lpr(b,z))); endp;" + BOOT.replace("lpr", "total"))
    assert model["ret"] == 12 and np.isnan(model["cov"])
    assert "a value for each observation" in model.notes


def test_what_makes_resamples_misleading_is_said(model):
    model.run("proc flat(b,z); retp(lpr(b[1]|0,z)); endp; __weight = 3*ones(60,1);" + BOOT.replace("lpr", "flat"))
    assert "Hessian is singular" in model.notes and "180 observations" in model.notes


def test_progress_bar_is_for_terminals(model, monkeypatch):
    model.run(BOOT)
    assert not model.notes
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(model.ws.console, "_stderr", terminal)
    model.run(BOOT)
    assert "0/8" in terminal.getvalue()


def test_the_posterior_and_its_prior(model):
    draws = resampled(model, "_cml_NumSample = 100;" + BAYES)
    np.testing.assert_allclose(model["b"].ravel(), draws.mean(axis=0))
    np.testing.assert_allclose((draws.mean(axis=0) - B) / ERRORS, 0, atol=0.35)
    np.testing.assert_allclose(draws.std(axis=0), ERRORS, rtol=0.25)
    model.run("proc prior(b); retp(pdfn(b[2]/.1)); endp; _cml_PriorProc = &prior; _cml_NumSample = 30;" + BAYES)
    exact = np.linalg.solve(X.T @ X + np.diag([0, 100]), X.T @ Y)
    np.testing.assert_allclose((model["b"].ravel() - exact) / ERRORS, 0, atol=0.6)
    assert "not its logarithm" in model.error("proc lnp(b); retp(-b'b); endp; _cml_PriorProc = &lnp;" + BAYES)


def test_bayesalpha_spreads_the_weighted_bootstrap(model):
    """A prior that is nowhere positive leaves the bootstrap's own estimates in the data set."""
    model.run("proc none(b); retp(0); endp; _cml_PriorProc = &none;")
    narrow, wide = (resampled(model, f"_cml_State = 1; _cml_BayesAlpha = {a};" + BAYES).std(axis=0) for a in (0.2, 2))
    assert (wide > 4 * narrow).all()
    assert model["ret"] == 3 and "no probability" in model.notes


@pytest.mark.parametrize("name", ["CML", "CMLBoot", "CMLBayes", "CMLProfile"])
def test_fast_procedures_agree_and_print_nothing(model, name):
    model.ws.options.plots = None
    model.run(f"{{ b,f,g,cov,ret }} = {name}(z,0,&lpr,0|0); _cml_State = 345678; __output = 1;")
    assert not model.run(f"{{ b2,f,g,cov2,ret }} = fast{name}(z,0,&lpr,0|0);")
    np.testing.assert_allclose(np.c_[model["b2"], model["cov2"]], np.c_[model["b"], model["cov"]])


# Pictures


def test_density_defaults(model, tmp_path):
    model.run("{ px,py,h } = CMLDensity(draws,3|1);")
    np.testing.assert_allclose(model["px"], np.linspace(DRAWS.min(axis=0), DRAWS.max(axis=0), 100)[:, [2, 0]])
    expected = stats.gaussian_kde(DRAWS[:, 0], model["h"][1, 0] / DRAWS[:, 0].std(ddof=1))(model["px"][:, 1])
    np.testing.assert_allclose(model["py"][:, 1], expected)
    assert not list(tmp_path.iterdir())


def test_density_globals(model):
    model.run("""
        _cml_Kernel = { epan, biwgt, triang, rectang, normal, tnormal };
        _cml_NumPoints = 3; _cml_EndPoints = { -1 1 }; _cml_Smoothing = 2; _cml_Truncate = { 0 99 };
        { px,py,h } = CMLDensity(zeros(2,6),0);""")
    assert model["px"][:, 0].tolist() == [-1, 0, 1] and (model["h"] == 2).all()
    side, top = stats.norm.pdf([0.5, 0])
    np.testing.assert_allclose(2 * model["py"][0], [9 / 16, 135 / 256, 1 / 2, 1 / 2, side, 0])
    np.testing.assert_allclose(2 * model["py"][1], [3 / 4, 15 / 16, 1, 1 / 2, top, 2 * top])
    assert "did you mean EPAN" in model.error('_cml_Kernel = "epam"; call CMLDensity(draws,0);')


def test_histogram_globals(model):
    model.run("{ tab,cut } = CMLHist(draws,0);")
    assert model["tab"].shape == (16, 3) and (model["tab"].sum(axis=0) == 200).all()
    np.testing.assert_allclose(model["cut"][-1], DRAWS.mean(axis=0) + 2 * DRAWS.std(axis=0, ddof=1))
    model.run("_cml_Width = 1; _cml_NumCat = 4; { tab,cut } = CMLHist(draws,0);")
    np.testing.assert_allclose(np.diff(model["cut"][:2].T).ravel(), DRAWS.std(axis=0, ddof=1) / 2)
    model.run("_cml_Center = 0|9|21; _cml_Increment = 1|2|3; { tab,cut } = CMLHist(draws,2);")
    assert model["cut"].ravel().tolist() == model["_cml_CutPoint"].ravel().tolist() == [7, 9, 11, 13]
    assert model["tab"].ravel().tolist() == np.histogram(DRAWS[:, 1], [-99, 7, 9, 11, 99])[0].tolist()


def test_profile_globals(model, monkeypatch):
    drawn = []
    monkeypatch.setattr(pictures, "draw_profiles", lambda *args: drawn.append(args[-1]))
    call = "call CMLProfile(z,0,&lpr,0|0);"
    model.run(f"{call} _cml_Select = 2; _cml_NumCat = 2; _cml_Width = 3; {call}")
    model.run(f"_cml_Center = 0|1; _cml_Increment = .25; _cml_Bounds = {{ -9 9, -9 1.1 }}; {call}")
    np.testing.assert_allclose([trace.roots for trace in drawn[0]], [np.linspace(-2, 2, 17)] * 2, atol=1e-4)
    np.testing.assert_allclose([trace.roots for trace in drawn[1]], [[-3, 0, 3]], atol=1e-4)
    assert drawn[2][0].points[:, 1].tolist() == [0.75, 1, 1.1]


@pytest.mark.parametrize(
    "call, figures",
    [("CMLDensity(draws,1|2)", 2), ("CMLHist(draws[.,1:2]~ones(200,1),0)", 1), ("CMLProfile(z,0,&lpr,0|0)", 1)],
)
def test_figures_are_saved(model, tmp_path, call, figures):
    model.run(f'__output = 2; __title = "$x^$"; call {call};')
    assert [path.read_bytes()[1:4] for path in tmp_path.iterdir()] == [b"PNG"] * figures
