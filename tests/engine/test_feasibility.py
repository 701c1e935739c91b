"""Reaching the constraints, keeping within them, and inequalities with kinks."""

import math

import numpy as np
import pytest

import gausscompat
from gausscompat.engine.solver.problem import Algorithm, LineSearch
from gausscompat.engine.solver.solution import Stop

both = pytest.mark.parametrize("algorithm", [Algorithm.NEWTON, Algorithm.BFGS])


def distance(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


def disc(x):
    return 1 - x[:2] @ x[:2]


@pytest.mark.parametrize("feasible_start", [True, False])
def test_a_stationary_point_of_the_infeasibility_is_left(solve, feasible_start):
    """Lootsma's problem, from where the constraints' slopes in the last parameter are 0."""

    def function(x):
        return x[0] ** 3 - 6 * x[0] ** 2 + 11 * x[0] + x[2]

    def ge(x):
        return [x[2] ** 2 - x[0] ** 2 - x[1] ** 2, x @ x - 4]

    solution = solve(function, [1, 1, 0], 0, [np.inf, np.inf, 5], ge=ge, feasible_start=feasible_start)
    assert (solution.stop, solution.value) == (Stop.OPTIMAL, pytest.approx(2**0.5))


@both
def test_equations_whose_linearisations_meet_far_away_are_solved(solve, algorithm):
    """Two circles, from a point that is almost on the line through their centres."""

    def circles(x):
        return [x @ x - 1, (x[0] - 1) ** 2 + x[1] ** 2 - 1]

    solution = solve(lambda x: x[0], [3, 1e-3], eq=circles, algorithm=algorithm)
    assert (solution.stop, solution.iterations < 25) == (Stop.OPTIMAL, True)
    np.testing.assert_allclose(np.abs(solution.x), [0.5, 0.75**0.5])


def test_constraints_that_cannot_be_met_end_the_run_soon(solve):
    solution = solve(distance, [3, 1], eq=lambda x: [x @ x - 1, (x[0] - 5) ** 2 + x[1] ** 2 - 1])
    assert (solution.stop, solution.iterations < 100) == (Stop.INFEASIBLE, True)


@pytest.mark.parametrize("start", [[0, -0.9], [3, -4]], ids=["inside", "outside"])
@pytest.mark.parametrize(
    ("algorithm", "search"),
    [
        (Algorithm.NEWTON, LineSearch.STEPBT),
        (Algorithm.NEWTON, LineSearch.ONE),
        (Algorithm.BFGS, LineSearch.BRENT),
        (Algorithm.DFP, LineSearch.AUGMENTED),
        (Algorithm.CONJUGATE, LineSearch.WOLFE),
    ],
)
def test_only_differences_leave_a_nonlinear_inequality(solve, start, algorithm, search):
    margins = []
    iterates = []

    def watched(x):
        margins.append(disc(x))
        return distance(x)

    settings = {"algorithm": algorithm, "line_search": search, "monitor": lambda state: iterates.append(state.x)}
    solution = solve(watched, start, ge=disc, **settings)
    np.testing.assert_allclose(solution.x, np.array([2, 1]) / 5**0.5, rtol=1e-5)
    assert min(map(disc, iterates)) >= 0
    assert min(margins) > -2e-3


def test_without_the_test_of_feasibility_the_start_is_kept(solve):
    points = []
    solve(lambda x: points.append(x) or distance(x), [3, -4], ge=disc, feasible_start=False)
    assert points[0].tolist() == [3, -4]


def test_a_likelihood_that_raises_outside_an_active_inequality_is_fitted():
    def log_likelihood(b):
        return 0 * math.sqrt(disc(b)) - distance(b)

    fit = gausscompat.maximize(log_likelihood, [5, 5], ge=disc, ge_jacobian=lambda b: -2 * b)
    assert fit.converged
    np.testing.assert_allclose(fit.params, np.array([2, 1]) / 5**0.5, rtol=1e-5)


def test_a_supplied_jacobian_spares_the_differences():
    def calls(**options):
        points = []
        gausscompat.maximize(
            lambda b: -b @ b, np.arange(8.0), eq=lambda b: points.append(b) or b[0] * b[1] - 1, **options
        )
        return len(points)

    assert calls(eq_jacobian=lambda b: [b[1], b[0], 0, 0, 0, 0, 0, 0]) < calls() / 2
    with pytest.raises(ValueError, match="ge_jacobian is given without ge"):
        calls(ge_jacobian=np.negative)


def symmetric(half):
    size = int((2 * len(half)) ** 0.5)
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = half
    return matrix + np.tril(matrix, -1).T


@pytest.mark.parametrize(
    ("eigenvalues", "unit", "settings"),
    [
        ([2, 0.02, 0.01], 1e-4, {}),
        ([2, 0.02, 0.01], 1, {"algorithm": Algorithm.BFGS}),
        ([2, 0.02, 0.01], 1, {"feasible_start": False}),
        ([2, 0.05, 0.02, 0.01], 1, {}),
        ([2, 1, 0.01], 1, {}),
    ],
)
def test_a_floor_under_the_eigenvalues_of_a_covariance(solve, eigenvalues, unit, settings):
    """The estimate keeps the sample's eigenvectors. With r eigenvalues at the floor, r(r+1)/2 directions are fixed."""
    size = len(eigenvalues)
    vectors = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    sample = unit * (vectors * eigenvalues) @ vectors.T
    expected = unit * (vectors * np.maximum(eigenvalues, 0.1)) @ vectors.T

    def function(half):
        matrix = symmetric(half)
        return np.log(np.linalg.eigvalsh(matrix)).sum() + np.trace(np.linalg.solve(matrix, sample))

    def floor(half):
        return np.linalg.eigvalsh(symmetric(half))[0] - 0.1 * unit

    solution = solve(function, unit * np.eye(size)[np.tril_indices(size)], ge=floor, **settings)
    binding = sum(value < 0.1 for value in eigenvalues)
    assert solution.stop is Stop.OPTIMAL
    np.testing.assert_allclose(symmetric(solution.x), expected, atol=2e-3 * unit)
    assert len(solution.binding.values) == binding * (binding + 1) / 2


@both
@pytest.mark.parametrize(
    ("target", "ge", "start", "expected"),
    [
        ([3, 1, 0.2, -2.5], lambda x: 2 - np.abs(x).sum(), [0, 0, 0, 0], [1.25, 0, 0, -0.75]),
        ([0, 1.5], lambda x: 0.9 - np.abs(np.roots([1, *-x])).max(), [0.1, 0.1], [0, 0.81]),
        ([0, 0], lambda x: min(np.hypot(x[0], x[1] + side) for side in (0.6, -0.6)) - 1, [2, 0.3], [0.8, 0]),
    ],
    ids=["lasso", "largest root", "outside two discs"],
)
def test_the_nearest_point_lies_on_a_kink(solve, algorithm, target, ge, start, expected):
    solution = solve(lambda x: ((x - target) ** 2).sum(), start, ge=ge, algorithm=algorithm)
    assert solution.stop is Stop.OPTIMAL
    np.testing.assert_allclose(solution.x, expected, atol=1e-4)


def test_a_coefficient_that_a_kink_holds_at_zero_has_no_variance():
    """On the lasso's edge the other two move as one, so each has half its free variance, which is 1/100."""
    target = np.array([3, 0.2, -2.5])
    fit = gausscompat.maximize(lambda b: -50 * ((b - target) ** 2).sum(), np.zeros(3), ge=lambda b: 2 - np.abs(b).sum())
    np.testing.assert_allclose(fit.std_errors, [0.005**0.5, 0, 0.005**0.5], atol=1e-4)
    assert fit.multipliers["ge"] == pytest.approx(175, rel=1e-3)
