"""What a fit says of itself on standard error."""

import pytest

START = "library cml; cmlset; y = { 1, 2, 4 };\n"
MEAN = "proc ll(b,y); retp(-0.5*(y - b[1])^2); endp;"
LOGIT = (
    "proc ll(b,z); local p; p = 1/(1 + exp(-b[1] - b[2]*z[.,2])); retp(ln(z[.,1].*p + (1 - z[.,1]).*(1 - p))); endp;"
)


@pytest.fixture(params=[True, False], ids=["exact", "numeric"])
def told(request, gauss):
    """The notes of a fit from these start values, which must print nothing."""
    gauss.ws.options.exact_derivatives = request.param

    def run(program, start):
        assert gauss.run(f"{START}{program} {{ b,f,g,v,rc }} = cml(y,0,&ll,{start});") == ""
        return gauss.notes

    return run


def test_a_sound_fit_says_nothing(told):
    assert "CML" not in told(MEAN, 0)


def test_confounded_and_idle_parameters_are_named(told):
    program = "_cml_ParNames = { a, b, c, d }; proc ll(b,y); retp(-(y - b[1] - b[3])^2 - b[4]^2); endp;"
    notes = told(program, "zeros(4,1)")
    assert "A and C are confounded" in notes and "does not change with B;" in notes


def test_separation(told, gauss):
    assert "2 outcomes are predicted perfectly as P02 grows" in told(LOGIT + "y = { 0 0, 1 0, 0 0, 1 1, 1 1 };", "0|0")
    assert gauss["rc"] == 20


def test_binding_constraints(told):
    assert "P01 is at its upper bound of 2; a parameter on a bound" in told(MEAN + "_cml_Bounds = { 0 2 };", 1)
    assert "linear inequality 2 binds" in told(MEAN + "_cml_C = { 1, 1 }; _cml_D = { 0, 5 };", 1)


def test_conflicting_constraints(told):
    notes = told(MEAN + "_cml_C = { 1 0, 0 1 }; _cml_D = { 5, 0 }; _cml_Bounds = { -1 1 };", "0|0")
    assert "no point satisfies linear inequality 1 and the upper bound of parameter 1 together" in notes
    notes = told(MEAN + "fn c(b) = (b - 2)|(1 - b^2); _cml_IneqProc = &c;", 0)
    assert "nonlinear inequality 1 and nonlinear inequality 2 together" in notes


def test_a_complex_trial_names_its_line(told, gauss):
    notes = told("y = 0.01|-0.02|0.015; proc ll(v,y);\nretp(-0.5*(ln(v) + y^2/v)); endp;", 0.5)
    assert "was complex at the trial values -" in notes and "line 3, in ln(v)" in notes
    assert gauss["rc"] == 0


def test_a_bad_start_names_its_observations(told):
    assert "missing at the start values 0.5, for observation 2;" in told(MEAN + "y[2] = miss(0,0);", 0.5)


def test_an_error_names_the_parameters(gauss):
    message = gauss.error(START + "proc ll(b,y); retp(y*det(inv(b[1]*ones(2,2)))); endp; call cml(y,0,&ll,3|0.5);")
    assert "G0048" in message and "the parameters were 3 0.5" in message


def test_bad_scaling(told):
    assert "scaling is bad: a change in P02" in told(LOGIT + "y = { 0 1e6, 1 2e6, 0 3e6, 1 4e6, 1 5e6 };", "0|0")


def test_an_unfinished_run(told):
    assert "short of a solution after 1 iteration" in told("fn ll(b,y) = y*b - exp(b); _cml_MaxIters = 1;", 3)


def test_misspelt_globals(told):
    notes = told(MEAN + "_cml_Algoritm = 1; cml_MaxIters = 5; cml_b = 0; _cml_EqJacobian = &ll;", 0)
    assert "_cml_algoritm is not a global of CML, and has no effect; did you mean _cml_Algorithm?" in notes
    assert "did you mean _cml_MaxIters?" in notes and "cml_b " not in notes
    assert "_cml_EqJacobian is set without _cml_EqProc" in notes


def test_a_simulation_is_not_flooded(gauss):
    gauss.run(START + MEAN + "for i (1, 10, 1); _cml_Bounds = (2 + i)~20; call cml(y,0,&ll,0); endfor;")
    assert gauss.notes.count("lower bound") == 3 and "no more notes on binding constraints" in gauss.notes


@pytest.mark.parametrize(
    ("gradient", "hessian", "is_wrong"),
    [("y - b", "", False), ("y - b", "-3", False), ("y - b", "-1", True), ("(y - b)/3", "", True)],
)
def test_derivative_procedures_that_spoil_the_standard_errors(told, gauss, gradient, hessian, is_wrong):
    program = f"{MEAN} proc gr(b,y); retp({gradient}); endp; _cml_GradProc = &gr;"
    notes = told(program + f"proc hs(b,y); retp({hessian}); endp; _cml_HessProc = &hs;" * bool(hessian), 0)
    assert gauss["rc"] == 0 and ("procedure disagrees with the likelihood along P01" in notes) == is_wrong
    assert (gauss["v"] != pytest.approx(1 / 3)) == is_wrong
