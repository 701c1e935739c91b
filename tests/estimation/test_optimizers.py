"""OPTMUM, CO, sqpSolve, QNewton, QProg and eqSolve, on problems with known solutions."""

import re

import numpy as np
import pytest

VALLEY = """
proc f(x); last = x; retp(10*(x[2] - x[1]^2)^2 + (1 - x[1])^2 + 3); endp;
proc g(x); retp((-40*x[1]*(x[2] - x[1]^2) - 2*(1 - x[1]))~20*(x[2] - x[1]^2)); endp;
proc gcol(x); retp(g(x)'); endp;
proc h(x); retp((120*x[1]^2 - 40*x[2] + 2)~(-40*x[1])|(-40*x[1])~20); endp;
last = 0; start = { -1, 1.5 };
"""
OPTMUM = "library optmum;\n#include optmum.ext;\noptset;" + VALLEY
CIRCLE = """
proc f(x); retp(x[1] + x[2] + (x[3] - 2)^2); endp;
proc inside(x); retp(2 - x[1]^2 - x[2]^2); endp;
"""


@pytest.mark.parametrize(
    "setting",
    [
        "",
        *[f"_opalgr = {n};" for n in range(2, 7)],
        *[f"_opstep = {n};" for n in range(2, 5)],
        *[f"_opgdmd = {n};" for n in range(3)],
        "_opgdprc = &g;",
        "_opusrgd = &gradp; _opusrhs = &hessp;",
        "_opgdprc = &gcol; _ophsprc = &h; _opalgr = 5;",
        '_opstmth = "steep one"; _opmdmth = "bfgs brent"; _opditer = 3;',
    ],
)
def test_optmum(gauss, setting):
    gauss.run(f"{OPTMUM} {setting} {{ x,fx,gx,rc }} = optmum(&f,start);")
    assert gauss.value("x'~fx~rc")[0] == pytest.approx([1, 1, 3, 0], abs=1e-3)
    np.testing.assert_allclose(gauss["_opfhess"], [[82, -40], [-40, 20]], rtol=2e-3)
    assert (gauss["last"] == gauss["x"]).all()


def test_optmum_log_and_report(gauss):
    printed = gauss.run(f"{OPTMUM} __output = 1; _opalgr = 5; _opparnm = {{ a, b }}; call optprt(optmum(&f,start));")
    assert re.findall(r"algorithm (\S+) +function (\S)", printed)[-1] == ("NEWTON", "3")
    assert "Value of objective function        3.000000" in printed
    assert "\nA                1.0000      0.0000\n" in printed


def test_optmum_stops_at_its_limit_and_notes_what_it_does_not_use(gauss):
    gauss.run(f"{OPTMUM} _opmiter = 2; _opmbkst = 5; {{ x,fx,gx,rc }} = optmum(&f,start);")
    assert gauss.value("rc~_opitdta[1]") == [[2, 2]]
    assert "_opmbkst is not used" in gauss.notes


def test_optmum_uses_a_numerical_procedure_that_it_is_given(gauss):
    gauss.run(f"{OPTMUM} proc twice(p,x); retp(2*hessp(p,x)); endp; _opusrhs = &twice; call optmum(&f,start);")
    np.testing.assert_allclose(gauss["_opfhess"], [[164, -80], [-80, 40]], rtol=2e-3)


def test_the_first_hessian(gauss):
    """By default it is the identity times the function, so the first step follows the gradient."""
    bowl = "proc f(x); retp(100 + x[1]^2 + x[2]^2/10); endp; _opmiter = 1; _opstep = 1;"
    call = "{ x,fx,gx,rc } = optmum(&f,10|10);"
    gauss.run(bowl + call)
    assert gauss.value("x'")[0] == pytest.approx([10 - 20 / 210, 10 - 2 / 210])
    gauss.run("_opshess = { 4 0, 0 1 };" + call)
    assert gauss.value("x'")[0] == pytest.approx([5, 8])
    gauss.run("_opshess = 1;" + call.replace("10|10", "0.5|0.5"))
    assert gauss.value("x'")[0] == pytest.approx([0, 0], abs=1e-4)
    assert "positive definite 2x2" in gauss.error("_opshess = { 1 2, 2 1 };" + call)


def test_a_misspelt_global_is_noted(gauss):
    gauss.run(f"{OPTMUM} _opmitr = 3; _co_Bound = 0~1; call optmum(&f,start); call co(&f,start);")
    assert "did you mean _opmiter?" in gauss.notes
    assert "did you mean _co_Bounds?" in gauss.notes


def test_optmum_inside_its_own_function(gauss):
    gauss.run("""proc inner(u); retp((u - a)^2 + (a - 2)^2); endp;
        proc outer(b); local x,f,g,r; a = b; { x,f,g,r } = optmum(&inner,0); retp(f + (x - 4)^2); endp;
        a = 0; { x,f,g,rc } = optmum(&outer,0);""")
    assert gauss.value("x~f~rc")[0] == pytest.approx([3, 2, 0], abs=1e-4)


def test_a_function_must_return_one_value(gauss):
    assert "returns 2 values" in gauss.error("proc f(x); retp(x^2); endp; call optmum(&f,1|2);")


@pytest.mark.parametrize(("name", "code"), [("optmum", 7), ("co", 7), ("sqpSolve", 3), ("QNewton", 6)])
def test_each_has_its_own_code_for_a_bad_start(gauss, name, code):
    gauss.run(f"proc f(x); retp(x - ln(x)); endp; {{ x,fx,gx,rc }} = {name}(&f,-1);")
    assert gauss["rc"] == code
    assert "initial parameter values" in gauss.notes


@pytest.mark.parametrize("algorithm", range(1, 6))
def test_co(gauss, algorithm):
    printed = gauss.run(f"""library co; coset; {CIRCLE} _co_Algorithm = {algorithm};
        _co_IneqProc = &inside; _co_Bounds = {{ -5 5, -5 5, -5 1 }};
        {{ x,fx,gx,rc }} = coprt(co(&f,0.5|0|0));""")
    assert gauss.value("x'~fx~rc")[0] == pytest.approx([-1, -1, 1, -1, 0], abs=1e-4)
    assert gauss.value('vread(_co_Lagrange,"nlinineq")') == pytest.approx(0.5, abs=1e-4)
    np.testing.assert_allclose(gauss.value('vread(_co_Lagrange,"bounds")'), [[0, 0], [0, 0], [0, 2]], atol=1e-4)
    assert "P03              1.0000     -2.0000" in printed


def test_co_with_linear_constraints_and_a_fixed_parameter(gauss):
    gauss.run(f"""{CIRCLE} _co_A = {{ 1 -1 0 }}; _co_B = 1; _co_C = {{ 0 1 0 }}; _co_D = 2; _co_Active = {{ 1, 1, 0 }};
        {{ x,fx,gx,rc }} = co(&f,0|0|7);""")
    assert gauss.value("x'~rc")[0] == pytest.approx([3, 2, 7, 0])


def test_sqpsolve(gauss):
    printed = gauss.run(f"""sqpSolveSet; {CIRCLE} _sqp_EqProc = &inside; _sqp_C = {{ 0 0 1 }}; _sqp_D = 3; __output = 0;
        {{ x,fx,lagr,rc }} = sqpSolve(&f,-1|0|0);""")
    found = gauss.value("""x'~rc~vread(lagr,"nlineq")~vread(lagr,"linineq")""")
    assert (printed, found[0]) == ("", pytest.approx([-1, -1, 3, 0, 0.5, 2], abs=1e-4))
    printed = gauss.run("__output = 1; call sqpSolve(&f,-1|0|0);")
    assert "normal convergence" in printed
    assert "algorithm" not in printed
    assert "algorithm" in gauss.run("_sqp_PrintIter = 1; call sqpSolve(&f,-1|0|0);")
    printed = gauss.run("_sqp_Bounds = { 0 1 }; { x,fx,lagr,rc } = sqpSolve(&f,0|0|0);")
    assert "return code =    7\nerror with constraints" in printed


@pytest.mark.parametrize("gradient", ["", "_qn_GradProc = &g3;", "_qn_GradProc = &g1;"])
def test_qnewton_passes_extra_arguments(gauss, gradient):
    printed = gauss.run(f"""proc f(x,a,b); retp(b*(x - a)'(x - a)); endp;
        proc g3(x,a,b); retp(2*b*(x - a)); endp; proc g1(x); retp(6*(x - (4|5))); endp;
        QNewtonSet; {gradient} {{ x,fx,gx,rc }} = QNewton(&f,0|0,4|5,3);""")
    assert (printed, gauss.value("x'~rc")[0]) == ("", pytest.approx([4, 5, 0], abs=1e-5))
    assert "Value of objective" in gauss.run("_qn_PrintResults = 1; call QNewton(&f,0|0,4|5,3);")


@pytest.mark.parametrize("seed", range(12))
def test_qprog_meets_the_optimality_conditions(gauss, seed):
    """Q is definite, semidefinite or zero in turn, and some problems fix a variable."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=([6, 2, 0][seed % 3], 5))
    inside = rng.uniform(-0.5, 0.5, 5)
    q = root.T @ root
    r = 3 * rng.normal(size=5)
    a = rng.normal(size=(2, 5))
    c = rng.normal(size=(3, 5))
    bounds = np.tile([-1.0, 1.0], (5, 1))
    if seed % 4 == 0:
        bounds[0] = inside[0]
    for name, value in dict(q=q, r=r, a=a, b=a @ inside, c=c, d=c @ inside - 0.1, bounds=bounds).items():
        gauss[name] = value
    gauss.run("{ x,u1,u2,u3,u4,rc } = QProg(zeros(5,1),q,r,a,b,c,d,bounds);")
    x, u1, u2, u3, u4 = (gauss[name].ravel() for name in "x u1 u2 u3 u4".split())
    assert gauss["rc"] == 0
    np.testing.assert_allclose(q @ x - r, u1 @ a + u2 @ c + u3 - u4, atol=1e-6)
    np.testing.assert_allclose(a @ x, a @ inside, atol=1e-8)
    slack = np.concatenate([c @ (x - inside) + 0.1, x - bounds[:, 0], bounds[:, 1] - x])
    prices = np.r_[u2, u3, u4]
    assert min(slack.min(), prices.min()) > -1e-8
    assert slack @ prices < 1e-6


@pytest.mark.parametrize(
    ("arguments", "code"),
    [("eye(2),1|1,0,0,0,0,0", 0), ("eye(3),1|1,0,0,0,0,0", 3), ("eye(2),1|1,1~1,5,0,0,0~1", -1)],
)
def test_qprog_codes(gauss, arguments, code):
    gauss.run(f"{{ x,u1,u2,u3,u4,rc }} = QProg(0|0,{arguments});")
    assert gauss["rc"] == code


def test_qprog_does_not_solve_an_unbounded_problem(gauss):
    gauss.run("_qprog_maxit = 20; { x,u1,u2,u3,u4,rc } = QProg(0|0,(1~0)|(0~0),1|1,0,0,0,0,0);")
    assert gauss["rc"] in (1, 2)


SYSTEM = """
eqSolveSet;
proc f(x); retp((x'x - 25)|(x[1]*x[2] - 12)); endp;
proc j(x); retp(2*x'|x[2]~x[1]); endp;
"""


@pytest.mark.parametrize("setting", ["", "_eqs_JacobianProc = &j;", "_eqs_TypicalX = 5|5; _eqs_TypicalF = 2|1;"])
def test_eqsolve(gauss, setting):
    printed = gauss.run(f"{SYSTEM} {setting} __tol = 1e-12; __altnam = {{ a, b }}; {{ x,rc }} = eqSolve(&f,10|1);")
    assert gauss.value("x'~rc")[0] == pytest.approx([4, 3, 1], abs=1e-11)
    assert "Termination Code = 1:" in printed
    assert "\nA           10.00000        4.0000000" in printed


@pytest.mark.parametrize(
    ("equation", "setting", "code"),
    [
        ("ln(x) + 5", "", 1),
        ("x^2 - 2", "__tol = 1e-14; _eqs_StepTol = 0.1;", 2),
        ("x^2 - 2", "_eqs_MaxIters = 1;", 4),
        ("x - 1e9", "", 5),
        ("x^2 + 1", "", 6),
    ],
)
def test_eqsolve_codes(gauss, equation, setting, code):
    printed = gauss.run(f"proc f(x); retp({equation}); endp; __output = 0; {setting} {{ x,rc }} = eqSolve(&f,3);")
    assert (printed, gauss["rc"]) == ("", code)
    assert ("eqSolve returns" in gauss.notes) == (code != 1)


def test_eqsolve_refusals(gauss):
    assert "2 equations and 3 start values" in gauss.error(SYSTEM + "call eqSolve(&f,1|2|3);")
    assert "at the start values" in gauss.error("proc l(x); retp(ln(x)); endp; call eqSolve(&l,-1);")


@pytest.mark.parametrize(("name", "code"), [("optmum", 0), ("QNewton", 0), ("co", 20), ("sqpSolve", 5)])
def test_only_a_test_on_the_gradient_is_met_where_the_function_levels_off(gauss, name, code):
    gauss.run(f"proc f(x); retp(1 + (x[1] - 2)^2 + exp(x[2])); endp; {{ x,fx,gx,rc }} = {name}(&f,0|0);")
    assert gauss.value("x[1]~fx~rc")[0] == pytest.approx([2, 1, code], abs=1e-5)
    assert re.search("flat along P02,|level as P02 falls", gauss.notes)


def test_a_tiny_function_is_not_taken_to_be_flat(gauss):
    gauss.run(OPTMUM + "proc tiny(x); retp(1e-9*(f(x) - 3)); endp; { x,fx,gx,rc } = optmum(&tiny,start);")
    assert gauss.value("x'~rc")[0] == pytest.approx([1, 1, 0], abs=1e-3)
