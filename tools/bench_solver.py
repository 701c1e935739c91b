"""Compare the solver with SciPy's on small problems: python tools/bench_solver.py

The first table has the CPU time of one iteration on a function so cheap that nearly all of it is overhead.
The second line counts the samples in which BFGS reaches the maximum of a mixture of three normals.
"""

from __future__ import annotations

import io
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

import gausscompat
from gausscompat.engine.likelihood.function import function_model
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Array, Constraints, Linear, Nonlinear, Settings
from gausscompat.engine.solver.sqp import minimize

REPEATS = 20
SLOPES = np.array([3.0, 2.0, 5.0, 1.0])
START = np.full(4, 3.0)
EQUALITY = np.array([[1.0, -1.0, 0.0, 0.0]])

SAMPLES = 20
MIXTURE_START = np.array([1.0, 2, 3, 0, 0, 0, 0, 0])
MIXTURE_TRUTH = np.array([0, 3, 7, *np.log([1, 0.7, 1.5]), *np.log([2.5, 1.5])])
SAME_VALUE = 1e-5
MIXTURE = """
library maxlik;
maxset;
__output = 0;
proc mixture(b, y);
    local shares, sd;
    shares = exp(b[7:8]|0);
    sd = exp(b[4:6])';
    retp(ln((pdfn((y - b[1:3]') ./ sd) ./ sd)*shares/sumc(shares)));
endp;
"""


def function(x: Array) -> float:
    return float(np.exp(x).sum() - SLOPES @ x)


def gradient(x: Array) -> Array:
    return np.exp(x) - SLOPES


def outside_ball(x: Array) -> Array:
    return np.array([x @ x - 9])


def ours(general: dict[str, Any]) -> int:
    model = function_model(function, gradient, lambda x: np.diag(np.exp(x)))
    constraints = Constraints(np.full(4, -10.0), np.full(4, 10.0), **general)
    return minimize(Likelihood(model), START, constraints, Settings()).iterations


def slsqp(general: list[dict[str, Any]]) -> int:
    options = {"bounds": [(-10, 10)] * 4, "constraints": general, "tol": 1e-12}
    return int(scipy.optimize.minimize(function, START, jac=gradient, method="SLSQP", **options).nit)


def best_time(solve: Callable[[], int]) -> tuple[float, int]:
    """The least CPU time of a whole run, and its iterations."""
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        iterations = solve()
        times.append(time.process_time() - began)
    return min(times), iterations


def compare_overhead() -> None:
    cases: dict[str, tuple[dict[str, Any], list[dict[str, Any]]]] = {
        "bounds": ({}, []),
        "linear equality": (
            {"linear_equal": Linear(EQUALITY, np.zeros(1))},
            [{"type": "eq", "fun": lambda x: EQUALITY @ x, "jac": lambda x: EQUALITY}],
        ),
        "nonlinear inequality": ({"nonlinear_above": Nonlinear(outside_ball)}, [{"type": "ineq", "fun": outside_ball}]),
    }
    print(f"{'constraints':22}{'iterations':>11}{'SLSQP':>7}{'time of one, over SLSQP':>26}{'of the run':>12}")
    for name, (our_form, their_form) in cases.items():
        seconds, iterations = best_time(partial(ours, our_form))
        their_seconds, their_iterations = best_time(partial(slsqp, their_form))
        each = (seconds / iterations) / (their_seconds / their_iterations)
        print(f"{name:22}{iterations:11}{their_iterations:7}{each:26.1f}{seconds / their_seconds:12.1f}")


def mixture_loss(b: Array, y: Array) -> float:
    shares = np.exp(np.append(b[6:], 0))
    densities = np.exp(-0.5 * ((y[:, None] - b[:3]) / np.exp(b[3:6])) ** 2 - b[3:6]) / np.sqrt(2 * np.pi)
    return float(-np.log(densities @ shares / shares.sum()).mean())


def compare_mixtures() -> None:
    workspace = gausscompat.Workspace(stdout=io.StringIO(), quiet=True)
    workspace.run(MIXTURE)
    workspace["start"] = MIXTURE_START
    found_by_maxlik = 0
    found_by_scipy = 0
    for seed in range(SAMPLES):
        generator = np.random.default_rng(seed)
        component = generator.choice(3, 400, p=[0.5, 0.3, 0.2])
        y = generator.normal(MIXTURE_TRUTH[component], np.exp(MIXTURE_TRUTH[3 + component]))
        least = scipy.optimize.minimize(mixture_loss, MIXTURE_TRUTH, args=(y,)).fun
        found_by_scipy += scipy.optimize.minimize(mixture_loss, MIXTURE_START, args=(y,)).fun < least + SAME_VALUE
        workspace["y"] = y
        workspace.run("{ b,f,g,cov,ret } = maxlik(y, 0, &mixture, start);")
        found_by_maxlik += -workspace["f"] < least + SAME_VALUE
    print(f"mixture's maximum found, of {SAMPLES} samples: MAXLIK {found_by_maxlik}, SciPy's BFGS {found_by_scipy}")


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        compare_overhead()
        compare_mixtures()
