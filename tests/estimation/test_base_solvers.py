"""sqpSolveMT, QNewtonmt, QProgmt, eqSolvemt, minimize, and the one-sided tests."""

import numpy as np
import pytest
from scipy import stats

Y = np.array([0.3, 1.1, 2.4, 0.9, 1.7, 3.2, -0.4, 1.3, 2.0, 0.5])
START = 'struct PV p; p = pvPack(pvCreate(), 1|1, "b");'
BOWL = 'proc f(struct PV p, centre); retp(sumc((pvUnpack(p, "b") - centre)^2)); endp;'
SQP = START + "struct sqpSolveMTControl c; c = sqpSolveMTControlCreate(); struct sqpSolveMTOut out;"
QNEWTON = START + "struct QNewtonmtControl c; c = QNewtonmtControlCreate(); struct QNewtonmtOut out;"
MINIMIZE = "struct minimizeControl c; c = minimizeControlCreate(); struct minimizeOut out;"
ROSENBROCK = "fn r(x) = (1 - x[1])^2 + 100*(x[2] - x[1]^2)^2;"


def flat(gauss, expression):
    return np.ravel(gauss.value(expression))


@pytest.mark.parametrize(
    ("setting", "solution", "member", "multipliers"),
    [
        ("c.bounds = 0~2;", [2, 0], "bounds", [0, 2, 2, 0]),
        ("c.A = 1~1; c.B = 0;", [2, -2], "lineq", [-2]),
        ("c.C = 0~1; c.D = 1;", [3, 1], "linineq", [4]),
        ("c.eqProc = &circle;", [3 / 2, -1 / 2], "nlineq", [1]),
        ("c.ineqProc = &circle;", [3 / 2, -1 / 2], "nlinineq", [1]),
    ],
)
def test_each_kind_of_constraint(gauss, setting, solution, member, multipliers):
    circle = 'proc circle(struct PV p, centre); retp(2.5 - sumc(pvUnpack(p, "b")^2)); endp;'
    gauss.run(SQP + BOWL + circle + setting + "out = sqpSolveMT(&f, p, 3|-1, c);")
    assert flat(gauss, "pvGetParVector(out.par)|out.retcode") == pytest.approx([*solution, 0], abs=1e-5)
    assert flat(gauss, f"out.lagr.{member}") == pytest.approx(multipliers, abs=1e-4)
    assert gauss.value("out.fct") == pytest.approx(((np.array(solution) - [3, -1]) ** 2).sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("setup", "name", "kind"),
    [(SQP, "sqpSolveMT", 1), (SQP, "sqpSolveMT", 2), (SQP, "sqpSolveMT", 3), (QNEWTON, "QNewtonmt", 2)],
)
def test_a_vector_is_minus_a_log_likelihood(gauss, setup, name, kind):
    gauss["y"] = Y
    printed = gauss.run(f"""{setup} c.covType = {kind}; c.output = 1;
        proc f(struct PV p, y); local b; b = pvUnpack(p, "b"); retp(b[2] + ((y - b[1])/exp(b[2]))^2/2); endp;
        out = {name}(&f, p, y, c);""")
    spread = Y.std()
    z = (Y - Y.mean()) / spread
    scores = np.c_[z / spread, z**2 - 1]
    hessian = np.diag([10 / spread**2, 20])
    outer = scores.T @ scores
    inverse = np.linalg.inv(hessian)
    covariance = {1: inverse, 2: inverse @ outer @ inverse, 3: np.linalg.inv(outer)}[kind]
    np.testing.assert_allclose(gauss.value("out.moment"), covariance, atol=2e-5)
    np.testing.assert_allclose(gauss.value("out.hessian"), hessian, atol=2e-3)
    np.testing.assert_allclose(gauss.value("out.xproduct"), outer, atol=2e-3)
    assert gauss.value("out.fct") == pytest.approx(10 * np.log(spread) + 5)
    assert f"b[1,1]           1.3000        {np.sqrt(covariance[0, 0]):.4f}" in printed


def test_weights_and_supplied_derivatives(gauss):
    gauss.run(f"""{SQP} calls = 0|0;
        proc f(struct PV p, y); retp(sumr((y - pvUnpack(p, "b")')^2)); endp;
        proc g(struct PV p, y); calls[1] = 1; retp(-2*(y - pvUnpack(p, "b")')); endp;
        proc h(struct PV p, y); calls[2] = 1; retp(2*rows(y)*eye(2)); endp;
        y = {{ 0 0, 3 6, 6 3 }}; c.gradProc = &g; c.hessProc = &h; out = sqpSolveMT(&f, p, y, c);""")
    assert flat(gauss, "pvGetParVector(out.par)|calls") == pytest.approx([3, 3, 1, 1])
    gauss.run("c.weights = 0|1|2; out = sqpSolveMT(&f, p, y, c);")
    assert flat(gauss, "pvGetParVector(out.par)") == pytest.approx([5, 4], rel=1e-5)


@pytest.mark.parametrize(
    ("body", "setting", "code"),
    [
        ("sumc(exp(b) - 9*b)", "c.maxIters = 1;", 2),
        ("miss(0,0)", "", 3),
        ("b'b", "c.A = 1~1~1; c.B = 1;", 7),
        ("sumc(sqrt(-b))", "", 8),
        ("(b[1] + b[2])^2", "c.covType = 1;", 5),
    ],
)
def test_return_codes(gauss, body, setting, code):
    function = f'proc f(struct PV p); local b; b = pvUnpack(p, "b"); retp({body}); endp;'
    gauss.run(SQP + function + setting + "out = sqpSolveMT(&f, p, c);")
    assert gauss.value("out.retcode") == code


def test_qnewtonmt_needs_no_control_and_prints_nothing(gauss):
    assert gauss.run(QNEWTON + BOWL + "out = QNewtonmt(&f, p, 3|-1);") == ""
    assert flat(gauss, "pvGetParVector(out.par)|vec(out.hessian)") == pytest.approx([3, -1, 2, 0, 0, 2], abs=1e-4)
    assert gauss.value("scalmiss(out.moment)") == 1


def test_qprogmt_agrees_with_qprog(gauss):
    gauss.run("""
        struct qprogMTIn in; in = QProgmtInCreate(); struct qprogMTOut out;
        in.q = { 2 1 0, 1 2 0, 0 0 1 }; in.r = { 4, 1, 3 }; in.a = 1~1~1; in.b = 2; in.c = 0~1~0; in.d = 0.5;
        in.bounds = { -9 9, -9 9, -9 0.25 }; out = QProgmt(in);
        { x, u1, u2, u3, u4, ret } = QProg(zeros(3,1), in.q, in.r, in.a, in.b, in.c, in.d, in.bounds);
    """)
    assert flat(gauss, "out.x|out.ret") == pytest.approx([1.25, 0.5, 0.25, 0])
    found = flat(gauss, "out.lagrange.lineq|out.lagrange.linineq|vec(out.lagrange.bounds)")
    assert found == pytest.approx(flat(gauss, "u1|u2|u3|u4")) and found[:2] == pytest.approx([-1, 2.25])
    gauss.run("in.r = 1|2; out = QProgmt(in);")
    assert gauss.value("out.ret") == 3 and "QProgmt returns 3" in gauss.notes
    assert "QProgmtIn struct" in gauss.error("out = QProgmt(1);")


def test_eqsolvemt(gauss):
    printed = gauss.run(f"""{START} struct eqSolvemtControl c; c = eqSolvemtControlCreate(); struct eqSolvemtOut out;
        proc f(struct PV p, k); local b; b = pvUnpack(p, "b"); retp((b[1]^2 - k) | (b[1]*b[2] - 1)); endp;
        used = 0;
        proc j(struct PV p, k); local b; b = pvUnpack(p, "b"); used = 1; retp(((2*b[1])~0) | rev(b)'); endp;
        c.altNames = "capital" $| "consumption"; c.title = "Steady state"; c.tolerance = 1e-12; c.jacobianProc = &j;
        out = eqSolvemt(&f, p, 4, c);""")
    assert flat(gauss, "pvGetParVector(out.par)|out.fct|out.retcode|used") == pytest.approx([2, 0.5, 0, 0, 1, 1])
    assert "Steady state" in printed and "consumption     1.00000     0.5000000000" in printed
    assert gauss.run("c.output = 0; c.maxIters = 1; out = eqSolvemt(&f, p, 4, c);") == ""
    assert gauss.value("out.retcode") == 4 and "eqSolvemt returns 4" in gauss.notes


def test_minimize(gauss):
    gauss.run(MINIMIZE + ROSENBROCK + "out = minimize(&r, -1|1);")
    assert flat(gauss, "out.x|out.fval|out.retcode") == pytest.approx([1, 1, 0, 0], abs=1e-5)
    assert gauss.value("out.fnEvals") > gauss.value("out.iterations") > 5
    printed = gauss.run('c.bounds = -2~0.5; c.printSummary = 1; out = minimize(&r, asdf(9~9, "a", "b"), c);')
    assert flat(gauss, "out.x|out.gradient") == pytest.approx([0.5, 0.25, -1, 0], abs=1e-3)
    assert gauss.value("out.varNames") == [["a"], ["b"]] and "\nb   " in printed
    printed = gauss.run("c = minimizeControlCreate(); c.maxIters = 7; c.printEvery = 3; out = minimize(&r, -1|1, c);")
    assert gauss.value("out.retcode") == 1 and printed.count("iteration") == 2
    assert "returns 2 values" in gauss.error("fn two(x) = x; out = minimize(&two, 1|1);")


@pytest.mark.parametrize(("setting", "code"), [("", 0), ("c.maxIters = 1;", 1), ("c.bounds = { -2 -1 };", 3)])
def test_minimize_with_many_parameters(gauss, setting, code):
    gauss.run(f"""{MINIMIZE} c.bounds = -5~1.5; k = seqa(0.01, 0.01, 200); {setting}
        proc f(x, k); retp(sumc(x - k.*ln(x))); endp; out = minimize(&f, ones(200, 1), k, c);""")
    assert gauss.value("out.retcode") == code
    if code == 0:
        np.testing.assert_allclose(flat(gauss, "out.x"), np.minimum(np.arange(1, 201) / 100, 1.5), atol=2e-3)


def test_chi_bar_square_of_two_bounds(gauss):
    """The weights of the mixture follow from the angle of the quadrant (Kudo, 1963)."""
    correlation = 0.7
    none = np.arccos(correlation) / (2 * np.pi)
    expected = stats.chi2(1).sf(3) / 2 + (0.5 - none) * stats.chi2(2).sf(3)
    gauss["v"] = 4 * np.array([[1, correlation], [correlation, 1]])
    assert gauss.value("chiBarSquare(3, v, 0, 0, 0, 0, 0~200)") == pytest.approx(expected, abs=0.002)
    assert gauss.value("chiBarSquare(3, v, 1~-1, 0, 0, 0, 0)") == pytest.approx(stats.chi2(1).sf(3))
    assert "neither is 0" in gauss.error("p = chiBarSquare(3, v, 0, 0, 0, 0, 1~200);")


def test_the_score_test_of_one_bound(gauss):
    gauss.run("h = { 4 1, 1 2 }; { s, p } = ConScore(-h, -h, 0|3, 0, 0, 0, 0, (-1e256|0)~(1e256|1e256), 2);")
    statistic = 9 * 4 / 7
    assert [gauss["s"], gauss["p"]] == pytest.approx([statistic, stats.chi2(1).sf(statistic) / 2])
    gauss.run("{ s, p } = ConScore(h, h, 0|-3, 0, 0, 0~1, 0, 0, 2);")
    assert [gauss["s"], gauss["p"]] == [0, 1]
