"""Whole fits with exact derivatives on and off: the same answers, output and errors."""

import io

import numpy as np
import pytest

from gausscompat.autodiff import kernels, replay
from gausscompat.errors import GaussError
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace


def fit(body, data, start, on, settings=""):
    out, err = io.StringIO(), io.StringIO()
    ws = Workspace(Options(exact_derivatives=on, report_speed=True), out, err)
    ws.set("data", data)
    ws.set("start", np.array(start, float))
    Interpreter(ws).run_code(f"""
        library cml; cmlset; __output = 0; rndseed 1; calls = 0;
        proc f(b,z); local y,d,x,m,s,u,v,t; y = z[.,1]; d = z[.,2]; x = z[.,3:5]; {body} endp;
        {settings}
        {{ b, mean, g, cov, code }} = CML(data, 0, &f, start);
        next = rndu(1,1);
    """)
    return (
        {name: ws.get(name) for name in ("b", "mean", "cov", "code", "calls", "next")},
        out.getvalue(),
        err.getvalue(),
    )


def both(body, data, start, settings=""):
    """The report of the fit with exact derivatives, once it is found to match the one without."""
    (on, printed, report), (off, expected, _) = (fit(body, data, start, switch, settings) for switch in (True, False))
    assert (printed, on["code"], on["calls"], on["next"]) == (expected, off["code"], off["calls"], off["next"])
    np.testing.assert_allclose(on["b"], off["b"], rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(on["mean"], off["mean"], rtol=1e-10)
    np.testing.assert_allclose(on["cov"], off["cov"], rtol=1e-3, atol=1e-5 * np.max(off["cov"]))
    return report


SQUARES = "retp(-(y - x*b)^2/2);"


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (f'print "here"; {SQUARES}', "it prints"),
        (f"calls = calls + 1; {SQUARES}", "it writes the global calls"),
        (f"calls[1] = calls + 1; {SQUARES}", "it writes the global calls"),
        (f'call varput(calls + 1, "calls"); {SQUARES}', "it calls varput"),
        (f"y = y + 0*rndn(1,1); {SQUARES}", "it draws random numbers"),
        (f"y = y + 0*hsec; {SQUARES}", "it calls hsec"),
        ("retp(-(y - x*b)^2/2 + 0*sortc(x*b,1));", "no derivative of sortc is known"),
        ("retp(-(y - x*b)^2/2 + ln(cdftc(1, 5 + b[1]^2)));", "argument 2 of cdftc depends on the parameters"),
        ("retp(real(sqrt(-1 - b[1]^2)) - (y - x*b)^2/2);", "it works with complex or undefined numbers"),
        ("v = 1|2; retp(-(y - x*b)^2/2/v[1 + b[1]/100 + 0.5]);", "a parameter is used as an index"),
    ],
)
def test_what_cannot_be_recorded_is_differenced_with_no_extra_effect(table, body, reason):
    assert f"speed: f: differences, because {reason}" in both(body, table(100), [0, 0, 0])


def test_a_constraint_that_prints_is_not_run_more_often(table):
    settings = "proc c(b); calls = calls + 1; retp(b[1]*b[2] - 0.1); endp; _cml_EqProc = &c;"
    assert "speed: c: differences" in both(f"call rndu(1,1); {SQUARES}", table(50), [1, 1, 0], settings)


def test_constraints_are_differentiated(table):
    settings = "proc c(b); retp((b[1]*b[2] - 0.1)|(b[3]^2 - 0.2)); endp; _cml_EqProc = &c;"
    assert "speed: c: exact derivatives" in both(SQUARES, table(50), [1, 1, -1], settings)


def test_a_branch_that_changes_is_recorded_again(table):
    body = "if b[2] > 0.2; s = 2*b[2] - 0.2; else; s = b[2]; endif; retp(-(y - x*(b[1]|s|b[3]))^2/2);"
    assert "differences" not in both(body, table(3000), [0, 0, 0])


def test_an_effect_in_a_later_branch_happens(table):
    on, printed, report = fit(f'if b[2] > 0.2; print "far"; endif; {SQUARES}', table(3000), [0, 0, 0], on=True)
    assert "far" in printed and "differences at some points, because it prints" in report
    np.testing.assert_allclose(on["b"].ravel(), np.linalg.lstsq(table(3000)[:, 2:5], table(3000)[:, 0])[0], atol=1e-6)


@pytest.mark.parametrize(
    "slope",
    ["if b[2] == 0; s = 0; else; s = b[2]; endif;", "s = abs(b[2]);", "s = maxc(0|b[2]);", "s = b[2]*(b[2] > 0);"],
)
def test_a_start_at_a_special_value_or_a_corner_does_not_stick(table, slope):
    body = f"{slope} retp(-(y - x*(b[1]|s|b[3]))^2/2);"
    report = both(body, table(100), [0, 0, 0], "_cml_Bounds = { -9 9, 0 9, -9 9 };")
    assert "where it is not smooth" in report and "exact derivatives" in report


@pytest.mark.parametrize("rows", [100, 600])
def test_a_trial_point_outside_the_domain_only_shortens_the_step(table, rows, monkeypatch):
    monkeypatch.setattr(replay, "BLOCK_ROWS", 100)
    monkeypatch.setattr(kernels, "BLOCK_ROWS", 100)
    assert "exact" in both("retp(lnpdfmvn(y - x*b[1:3], b[4]));", table(rows), [0, 0, 0, 9])
    assert "exact" in both("retp(-ln(b[4])/2 - (y - x*b[1:3])^2/2/b[4]);", table(rows), [0, 0, 0, 9])


@pytest.mark.parametrize(
    "settings",
    [
        "_cml_Algorithm = 1;",
        "_cml_Algorithm = 4; _cml_CovPar = 2; _cml_DirTol = 1e-8;",
        "_cml_CovPar = 3; __weight = seqa(0,1,rows(data)) % 3;",
        "_cml_Active = 1|0|1;",
        "__row = 70;",
    ],
)
def test_settings(table, settings):
    assert "exact derivatives" in both("retp(lncdfn((2*d - 1).*(x*b)));", table(200), [0, 0.1, 0], settings)


@pytest.mark.parametrize("settings", ["_cml_GradMethod = 0;", "_cml_GradStep = 1e-7;"])
def test_a_numerical_method_that_is_asked_for_is_used(table, settings):
    assert "exact" not in both(SQUARES, table(3000), [0, 0, 0], settings)


@pytest.mark.parametrize("body", ["retp(x*b[1:2]);", "retp(y - b[4]);", "retp(x.*b');", "retp(y + inv(b*b'));"])
def test_errors_are_the_same(table, body):
    messages = []
    for on in (True, False):
        with pytest.raises(GaussError) as caught:
            fit(body, table(50), [1, 1, 1], on)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_work_without_parameters_is_done_once(gauss, subject, table):
    made, runs = subject("retp(y.*(x*b) - lnfact(z[.,6]));", table(5000), 3), []
    real = gauss.ws.helpers["lib.lnfact"]
    gauss.ws.helpers["lib.lnfact"] = lambda x: runs.append(x) or real(x)
    for n in range(10):
        made.model.contributions(np.full(3, n / 10))
    assert len(runs) == 2  # to record it, and to compare


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["y", "(x*b[1:3])", "(x[.,2:3]*b[3:4])", "b[4]", "(b[1] + b[2]*y + b[4]*d)", "d", "0.7"])
    a, b = random_expression(rng, depth - 1), random_expression(rng, rng.integers(depth))
    form = rng.choice([
        "({a} + {b})", "({a} - {b})", "({a}.*{b})", "({a}./(1 + {b}^2))", "sin({a})", "cdfn({a})", "ln(1 + {a}^2)",
        "exp(-{a}^2)", "sqrt(2 + cos({a}))", "atan({a})", "lncdfn(tanh({a}))", "(2 + sin({a}))^tanh({b})",
        "({a} - meanc({b}))", "sumc(({a} + 0*y~{b} + 0*y)')", "recserar({a} + 0*y, b[1], tanh(b[2])/2)",
        "rev({a} + 0*y)", "(d.*{a} + (1 - d).*{b})",
    ])  # fmt: skip
    return form.replace("{a} + 0*y~{b} + 0*y", "({a} + 0*y)~({b} + 0*y)").format(a=a, b=b)


@pytest.mark.parametrize("seed", range(30))
def test_random_likelihoods(subject, table, seed):
    rng = np.random.default_rng(seed)
    data = table(int(rng.choice([25, 80, 700])), seed)
    body = f"retp(-(y - x*b[1:3])^2/2 - (b[4] - d)^2/2 + sin({random_expression(rng, 3)})/20);"
    subject(body, data, 4).agrees_at(rng.uniform(-0.5, 0.5, 4), weighted=True)
    assert "differences" not in both(body, data, [0, 0, 0, 0], f"_cml_CovPar = {rng.choice([1, 3])};")
