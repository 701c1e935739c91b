"""Points that pass a simple test of convergence, and are no minimum. Expected values are worked by hand."""

import numpy as np
import pytest

from gausscompat.engine.solver.problem import Algorithm, Code, Convergence, LineSearch
from gausscompat.engine.solver.solution import Stop

both = pytest.mark.parametrize("algorithm", [Algorithm.NEWTON, Algorithm.BFGS])


def distance(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


@both
@pytest.mark.parametrize(
    ("function", "start", "ge", "lower", "least"),
    [
        (lambda x: x**2 @ [3, 2, 1], [2, 0, 0], lambda x: x @ x - 1, -np.inf, 1),
        (lambda x: x**2 @ [3, 2, 1], [2, 0, 0], lambda x: x @ x - 1, 0, 1),
        (lambda x: x @ x, [0, 3], lambda x: x[1] - 1 + x[0] ** 2, -np.inf, 0.75),
        (lambda x: x[1], [0, 3], lambda x: x[1] + x[0] ** 4, -1, -1),
    ],
    ids=["sphere", "sphere and bounds", "parabola", "no curvature"],
)
def test_a_saddle_on_a_curved_inequality_is_left(solve, algorithm, function, start, ge, lower, least):
    solution = solve(function, start, lower, ge=ge, algorithm=algorithm)
    assert (solution.stop, solution.value) == (Stop.OPTIMAL, pytest.approx(least))


@both
def test_the_function_tolerance_does_not_end_a_run_at_a_saddle(solve, algorithm):
    solution = solve(lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, [1, 0], algorithm=algorithm, function_tolerance=1e-3)
    assert solution.stop is Stop.FUNCTION_TOLERANCE
    assert solution.value < 1e-3


def test_the_gradient_rule_does_not_end_a_run_at_an_inflection(solve):
    def function(x):
        return x[0] ** 5 + x[0] ** 6

    solution = solve(function, [1], algorithm=Algorithm.BFGS, convergence=Convergence.RELATIVE_GRADIENT)
    assert solution.x == pytest.approx(-5 / 6, rel=1e-4)


def test_the_gradient_rule_accepts_an_asymptote_and_names_what_drifts(solve):
    def function(x):
        return 1 / x[0] + (x[1] - 1) ** 2

    solution = solve(function, [1, 0], lower=[0.1, -np.inf], convergence=Convergence.RELATIVE_GRADIENT)
    assert (solution.stop, solution.code) == (Stop.GRADIENT_TOLERANCE, Code.CONVERGED)
    assert solution.drifting.tolist() == [True, False]


@pytest.mark.parametrize("algorithm", [Algorithm.NEWTON, Algorithm.BFGS, Algorithm.STEEPEST])
def test_unit_steps_do_not_end_above_where_they_began(solve, algorithm):
    def narrow_well(x):
        return -np.exp(-50 * x[0] ** 2) - 0.2 * np.exp(-((x[0] + 1) ** 2))

    solution = solve(narrow_well, [0.095], algorithm=algorithm, line_search=LineSearch.ONE)
    assert (solution.stop, solution.x[0]) == (Stop.OPTIMAL, pytest.approx(0, abs=0.01))


def test_one_unit_step_is_taken_as_asked_though_it_goes_uphill(solve):
    solution = solve(lambda x: np.hypot(1, x[0]), [2], line_search=LineSearch.ONE, max_iterations=1)
    assert (solution.stop, solution.x[0]) == (Stop.MAX_ITERATIONS, pytest.approx(-8, rel=1e-4))


@both
@pytest.mark.parametrize("tolerance", ["tolerance", "function_tolerance"])
def test_a_step_that_the_trust_radius_shortens_is_not_convergence(solve, algorithm, tolerance):
    solution = solve(lambda x: 100 + distance(x), [1, 1], algorithm=algorithm, trust_radius=0.05, **{tolerance: 0.2})
    assert solution.code is Code.CONVERGED
    np.testing.assert_allclose(solution.x, [2, 1], atol=0.06)


@both
@pytest.mark.parametrize("kind", ["eq", "ge"])
@pytest.mark.parametrize("start", [[0.1, 0.1], [0, 0]], ids=["wrong at the start", "right at the start"])
def test_a_wrong_jacobian_is_named_and_done_without(solve, algorithm, kind, start):
    circle = {kind: lambda x: 1 - x @ x}
    solution = solve(distance, start, jacobian=lambda x: -x * [2, 1], algorithm=algorithm, **circle)
    assert solution.stop is Stop.OPTIMAL
    np.testing.assert_allclose(solution.x, np.array([2, 1]) / 5**0.5, rtol=1e-5)
    [fault] = solution.wrong_jacobians
    assert "equality 1 by parameter 2" in fault


@pytest.mark.parametrize(
    ("ge", "jacobian"),
    [
        (lambda x: 1 - np.abs(x).sum(), lambda x: -np.where(x < 0, -1.0, 1.0)),
        (lambda x: 1 - 1e6 * (x**3).sum(), lambda x: -3e6 * x**2),
        (lambda x: 1e9 + 1 - x @ x - 1e9, lambda x: -2 * x),
    ],
    ids=["kink", "no slope", "rounding"],
)
def test_a_right_jacobian_is_not_blamed(solve, ge, jacobian):
    assert solve(distance, [0, 0], lower=0, ge=ge, jacobian=jacobian, max_iterations=30).wrong_jacobians == ()


@both
@pytest.mark.parametrize(
    ("function", "start", "constraints"),
    [
        (lambda x: (x[1] - 1) ** 2 - np.log(x[0]), [1, 0], {}),
        (lambda x: (x[0] - x[1]) ** 2 - x[0] - x[1], [1, 0], {}),
        (lambda x: -x.sum(), [1, 1], {"ge": lambda x: x[0] * x[1] - 1}),
        (lambda x: (x[1] - 1) ** 2 + np.log(x[0]), [1, 0], {"lower": 0}),
    ],
    ids=["logarithm", "valley", "cone", "pole at a bound"],
)
def test_a_function_without_a_minimum_is_called_so(solve, algorithm, function, start, constraints):
    solution = solve(function, start, algorithm=algorithm, **constraints)
    assert (solution.stop, solution.code) == (Stop.UNBOUNDED, Code.LINE_SEARCH_FAILED)


@both
def test_a_component_that_collapses_onto_one_observation_is_no_solution(solve, algorithm):
    y = np.append(np.random.default_rng(1).normal(size=60), 5.0)

    def density(mean, log_deviation):
        return np.exp(-0.5 * ((y - mean) / np.exp(log_deviation)) ** 2 - log_deviation)

    def function(x):
        return -np.log(0.9 * density(*x[:2]) + 0.1 * density(*x[2:])).mean()

    solution = solve(function, [0, 0, 4.9, -1], algorithm=algorithm)
    assert solution.stop is Stop.UNBOUNDED
    assert "singular point" in solution.reason


@both
@pytest.mark.parametrize(
    ("function", "upper", "best"),
    [
        (lambda x: x[0] * (x[0] / 1e12 - 2), np.inf, 1e12),
        (lambda x: -x[0], 1e12, 1e12),
        (lambda x: 1e30 * (x[0] - 1) ** 2, np.inf, 1),
    ],
    ids=["far", "far bound", "steep"],
)
def test_a_minimum_that_is_far_or_steep_is_one(solve, algorithm, function, upper, best):
    """The second parameter plays no part, so the Hessian proves nothing."""
    solution = solve(function, [0, 0], upper=upper, algorithm=algorithm)
    assert (solution.stop, solution.x[0]) == (Stop.OPTIMAL, pytest.approx(best))
