import numpy as np
import pytest
from scipy import stats


def objective(body, extras="", more=""):
    return f"proc f(x{extras}, ind); struct modelResults mm; mm.function = {body}; {more} retp(mm); endp;"


COMT = "library comt; struct comtControl c; c = comtControlCreate(); struct comtResults out;"
BOWL = objective("(x[1] - y)^2 + (x[2] - z)^2", ", y, z")
TWO_PARABOLAS = "proc h(x, ...); retp((x[1]^2 - x[2] + 4) | ((x[1] - 2)^2 - x[2] + 3)); endp; c.ineqProc = &h;"
NORMAL = """
    library cmlmt; struct cmlmtControl c; c = cmlmtControlCreate(); struct cmlmtResults out;
    y = { 0.3, 1.1, 2.4, 0.9, 1.7, 3.2, -0.4, 1.3, 2.0, 0.5 };
    proc ll(struct PV p, y, ind);
        struct modelResults mm;
        mm.function = lnpdfmvn(y - pvUnpack(p, "mean"), pvUnpack(p, "var"));
        retp(mm);
    endp;
    p0 = pvPack(pvPack(pvCreate, 0, "mean"), 1, "var");
    c.bounds = { -10 10, 0.01 10 };
"""
VARIANCE = 1.02


def estimates(gauss):
    return np.ravel(gauss.value("pvGetParVector(out.par)"))


def test_the_report_of_comt(gauss):
    lines = gauss.run(COMT + BOWL + TWO_PARABOLAS + "out = comtPrt(comt(&f, 1|1, 1, 5, c));").splitlines()
    assert [line.split() for line in lines[5:13] if "---" not in line] == [
        line.split()
        for line in ("Return code = 0", "Function value = 0.25391", "Convergence : normal convergence", "",
                     "Parameters Estimates Gradient", "x[1,1] 0.7500 -0.5000", "x[2,1] 4.5625 -0.8750")
    ]  # fmt: skip
    assert np.ravel(gauss.value("out.lagr.nlinIneq")) == pytest.approx([0.421875, 0.453125], rel=1e-4)
    np.testing.assert_allclose(gauss.value("out.hessian"), 2 * np.eye(2), atol=1e-5)
    assert gauss.value("scalmiss(out.lagr.bounds)") == 1


def test_linear_equalities_and_their_multipliers(gauss):
    gauss.run(COMT + objective("(x[1]-x[2])^2 + (x[2]+x[3]-2)^2 + (x[4]-1)^2 + (x[5]-1)^2"))
    gauss.run("c.A = { 1 3 0 0 0, 0 0 1 1 -2, 0 1 0 0 -1 }; c.B = zeros(3,1); out = comt(&f, 2*ones(5,1), c);")
    assert 43 * estimates(gauss) == pytest.approx([-33, 11, 27, -5, 11], rel=1e-5)
    assert 43 * np.ravel(gauss.value("out.fct | out.lagr.lineq")) == pytest.approx([176, -88, -96, 256], rel=1e-4)


def test_a_quadratic(gauss):
    gauss.run("q = { .78 -.02 -.12 -.14, -.02 .86 -.04 .06, -.12 -.04 .72 -.08, -.14 .06 -.08 .74 };")
    gauss.run(COMT + objective("x'q*x/2 - x'b", ", b") + "out = comt(&f, ones(4,1), .76|.08|1.12|.68);")
    assert estimates(gauss) == pytest.approx([1.53496503, 0.12200957, 1.97515642, 1.41295547], abs=1e-5)
    assert gauss.value("out.fct") == pytest.approx(-2.174659551)


def test_least_squares(gauss):
    """NIST's BoxBOD, with its certified values."""
    gauss.run(COMT + objective("sumc((y - x[1]*(1 - exp(-x[2]*days)))^2)", ", y, days"))
    gauss.run("out = comt(&f, 100|0.75, 109|149|149|191|213|224, 1|2|3|5|7|10);")
    assert estimates(gauss) == pytest.approx([213.8094089, 0.54723749], rel=1e-5)
    assert gauss.value("out.fct") == pytest.approx(1168.008877)


@pytest.mark.parametrize("search", range(5))
@pytest.mark.parametrize("algorithm", range(4))
def test_every_algorithm_and_line_search(gauss, algorithm, search):
    gauss.run(COMT + BOWL + TWO_PARABOLAS + f"c.algorithm = {algorithm}; c.lineSearch = {search}; c.switch = error(0);")
    gauss.run("out = comt(&f, 1|1, 1, 5, c);")
    assert [*estimates(gauss), gauss.value("out.retcode")] == pytest.approx([0.75, 4.5625, 0], abs=1e-4)


def test_a_gradient_that_is_partly_analytic_is_checked_and_filled_in(gauss):
    partial = "if ind[2]; mm.gradient = k*(x[1] - 1) | miss(0,0); endif;"
    gauss.run(COMT + objective("(x[1] - 1)^2 + (x[2] - 5)^2", ", k", partial) + "c.gradCheck = 1;")
    assert "analytical gradient" in gauss.run("out = comt(&f, 3|3, 2, c);")
    assert estimates(gauss) == pytest.approx([1, 5])
    assert gauss.run("trap 4; out = comt(&f, 3|3, 3, c);") == gauss.notes == ""
    assert gauss.value("out.retcode") == 8


def test_settings(gauss):
    gauss.run(COMT + BOWL + "c.trustRadius = 0.5; c.maxIters = 3; c.active = 1|0; out = comt(&f, 0|0, 9, 9, c);")
    assert [*estimates(gauss), gauss.value("out.retcode")] == pytest.approx([1.5, 0, 2])
    gauss.run("out = comt(&f, 0|0, 5000, 9);")  # the default radius grows
    assert estimates(gauss) == pytest.approx([5000, 9]) and gauss.value("out.numIterations") < 100
    assert "comtControl.lineSearch" in gauss.error("c.lineSearch = 9; out = comt(&f, 0|0, 1, 1, c);")
    assert "did you mean maxiters" in gauss.error("c.maxIter = 9;")


def test_a_complex_function_has_its_own_code(gauss):
    gauss.run(COMT + objective("sqrt(x)") + "out = comt(&f, -1);")
    assert gauss.value("out.retcode") == 16


def test_nested_calls(gauss):
    inner = "proc g(u, a, ind); struct modelResults mm; mm.function = (u - a)^2 + (a - 3)^2; retp(mm); endp;"
    profiled = "proc least(a); struct optmtResults r; r = optmt(&g, 0, a); retp(r.fct); endp;"
    gauss.run(COMT + inner + profiled + objective("least(x)") + "out = comt(&f, 0);")
    assert estimates(gauss) == pytest.approx([3], abs=1e-4)


@pytest.mark.parametrize(("kind", "cml"), [(1, 1), (2, 3)])
def test_cmlmt_agrees_with_cml(gauss, kind, cml):
    gauss.run(NORMAL + f"c.covParType = {kind}; _cml_CovPar = {cml}; c.weights = 2|0|ones(8,1); __weight = c.weights;")
    gauss.run("""
        c.C = -1~0; c.D = -1; _cml_C = c.C; _cml_D = c.D; _cml_Bounds = c.bounds;
        out = cmlmt(&ll, p0, y, c); fn lpr(b, y) = lnpdfmvn(y - b[1], b[2]); { b, f, g, v, rc } = cml(y, 0, &lpr, 0|1);
    """)
    pairs = {"pvGetParVector(out.par)": "b", "out.covPar": "v", "out.fct": "10*f", "out.gradient": "-10*g",
             "out.lagr.linIneq": '10*vread(_cml_Lagrange,"linineq")'}  # fmt: skip
    for new, old in pairs.items():
        np.testing.assert_allclose(gauss.value(new), gauss.value(old), rtol=1e-4, atol=1e-5, err_msg=new)


def test_limits(gauss):
    printed = gauss.run(
        NORMAL
        + """
        c.select = 1; out = cmlmt(&ll, p0, y, c);
        out = cmlmtPrt(cmlmtProfileLimits(&ll, cmlmtInverseWaldLimits(out, c), y, c));
    """
    )
    wald = stats.t(8).ppf(0.975) * np.sqrt(VARIANCE / 10)
    ratio = np.sqrt(VARIANCE * np.expm1(stats.chi2(1).ppf(0.95) / 10))
    for member, half in (("wald", wald), ("inverseWald", wald), ("profile", ratio)):
        assert gauss.value(f"out.{member}Limits")[0] == pytest.approx([1.3 - half, 1.3 + half], rel=1e-3)
    assert "mean[1,1]        1.3000        0.3194       4.070   0.0000      0.0000" in printed
    assert printed.count("0.95 confidence limits") == 3


@pytest.mark.parametrize("kind", ["Boot", "Bayes"])
def test_resampling_and_densities(gauss, kind):
    gauss.ws.options.plots = None
    gauss.run(NORMAL + f'c.numSamples = 30; c.{kind}FileName = "draws"; out = cmlmt{kind}(&ll, p0, y, c);')
    assert gauss.value('meanc(loadd("draws"))') == pytest.approx(np.c_[estimates(gauss)])
    low, high = gauss.value(f"out.{kind}Limits")[0]
    means = np.array(gauss.value('loadd("draws")'))[:, 0]
    assert means.min() == low < 1.3 < high == means.max()  # 30 draws are too few to trim
    gauss.run(
        'k = cmlmtKernelDensityControlCreate; k.kernel = 2; k.endPoints = -2~5; d = cmlmtKernelDensity("draws", k);'
    )
    assert gauss.value("sumc(d.py[.,1])*(d.px[2,1] - d.px[1,1])") == pytest.approx(1, abs=0.02)


def test_profile_draws(gauss, tmp_path):
    gauss.run(NORMAL + "c.numCat = 4; out = cmlmtProfile(&ll, p0, y, c);")
    assert estimates(gauss) == pytest.approx([1.3, VARIANCE], rel=1e-4) and list(tmp_path.glob("*.png"))


def test_a_one_sided_score_test(gauss):
    gauss.run("""
        y = { 0.3, 1.1, -0.4, 0.9 }; c = cmlmtControlCreate; c.covParType = 2; c.active = 0|1;
        proc ll(b, y, ind); struct modelResults mm; mm.function = lnpdfn(y - b[1]) + lnpdfn(b[2] - y); retp(mm); endp;
        out = cmlmt(&ll, 0|0, y, c); c = cmlmtControlCreate; c.C = 1~0; c.D = 0;
        { t, p } = chiBarSq(out, y, c, 1); c.C = -c.C; { none, one } = chiBarSq(out, y, c, 1);
    """)
    statistic = 1.9**2 / (0.09 + 1.21 + 0.16 + 0.81)
    assert [gauss[name] for name in ("t", "p", "none", "one")] == pytest.approx(
        [statistic, stats.chi2(1).sf(statistic) / 2, 0, 1]
    )


def test_maxlikmt_reads_the_data_set_that_a_ds_names(gauss):
    gauss.run("""
        library maxlikmt;
        #include maxlikmt.sdf
        call saved((1|2|6)~(0|0|0), "d", "Y"|"Z"); struct DS d; d = dsCreate; d.dname = "d"; d.vnames = "y";
        proc ll(b, struct DS d, ind); struct modelResults mm; mm.function = lnpdfn(d.dataMatrix - b); retp(mm); endp;
        struct maxlikmtControl c; c = maxlikmtControlCreate; c.algorithm = 4; c.tol = 1e-7;
        out = maxlikmt(&ll, 0, d, c);
    """)
    assert [*estimates(gauss), gauss.value("out.covPar")] == pytest.approx([3, 1 / 3])
    assert "no such member" in gauss.error("c.A = 1;")


def test_a_global_that_the_function_assigns_is_left_at_the_solution(gauss):
    gauss.run(
        """library comt; seen = 0;
        proc f(b,ind); struct modelResults m; seen = b; m.function = sumc(exp(b) - 2*b); retp(m); endp;
        struct comtResults out; out = comt(&f,0|1);"""
    )
    assert gauss.value("seen") == gauss.value("pvGetParVector(out.par)")
