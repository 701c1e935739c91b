"""Problems that are hard for a solver, and random ones whose solutions can be checked."""

import numpy as np
import pytest
import scipy

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import estimate
from gausscompat.engine.likelihood.function import function_model
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.engine.solver.problem import Algorithm, Code, Constraints, Linear, LineSearch, Nonlinear, Settings

GENERAL = [algorithm for algorithm in Algorithm if algorithm is not Algorithm.BHHH]


def minimize(function, start, constraints=None, **settings):
    constraints = constraints or Constraints.none(len(start))
    model = function_model(function)
    return estimate(model, np.array(start, float), constraints, Settings(**settings), Method.NONE).solution


def fit(contributions, start, **settings):
    return estimate(Model(contributions), np.array(start, float), Constraints.none(len(start)), Settings(**settings))


@pytest.mark.parametrize("seed", range(56))
def test_random_convex_problems_meet_the_optimality_conditions(seed):
    """The seeds cover every pair of algorithm and line search. The start is infeasible, and the units are mixed."""
    random = np.random.default_rng(seed)
    size = random.integers(2, 7)
    units, inside = 10 ** random.uniform(-3, 3, size), random.normal(size=size)
    terms, target = random.normal(size=(size + 2, size)), 3 * random.normal(size=size)
    equal, above = random.normal(size=(random.integers(2), size)), random.normal(size=(3, size))
    lower, upper = inside - random.exponential(size=size), inside + random.exponential(size=size)
    floors, radius = above @ inside - random.exponential(size=3), random.uniform(0.5, 2)

    def function(x):
        assert (lower * units <= x).all() and (x <= upper * units).all()
        return np.logaddexp(0, terms @ (x / units)).sum() + ((x / units - target) ** 2).sum() / 4

    constraints = Constraints(
        lower * units,
        upper * units,
        Linear(equal / units, equal @ inside) if len(equal) else None,
        Linear(above / units, floors),
        nonlinear_above=Nonlinear(lambda x: radius**2 - ((x / units - inside) ** 2).sum(keepdims=True)),
    )
    methods = {"algorithm": GENERAL[seed % 8], "line_search": list(LineSearch)[seed % 7]}
    solution = minimize(function, 5 * random.normal(size=size) * units, constraints, **methods)

    u, found = solution.x / units, solution.multipliers
    gradient = terms.T @ scipy.special.expit(terms @ u) + (u - target) / 2
    slacks = np.concatenate([above @ u - floors, [radius**2 - (u - inside) @ (u - inside)], u - lower, upper - u])
    multipliers = np.concatenate([found.linear_above, found.nonlinear_above, *(found.bounds.T * units)])
    normals = np.vstack([above, -2 * (u - inside), np.eye(size), -np.eye(size)])
    assert solution.code is Code.CONVERGED
    assert slacks.min() > -1e-7 and multipliers.min() >= 0 and multipliers @ slacks < 1e-6
    np.testing.assert_allclose(equal @ u, equal @ inside, atol=1e-7)
    np.testing.assert_allclose(gradient, found.linear_equal @ equal + multipliers @ normals, atol=1e-3)


@pytest.mark.parametrize("algorithm", [Algorithm.NEWTON, Algorithm.BFGS, Algorithm.BHHH])
def test_a_quadratic_trend_in_calendar_years_has_its_standard_errors(algorithm):
    years = np.arange(1950.0, 2010)
    y = 3 + 0.01 * (years - 1980) + 0.001 * (years - 1980) ** 2 + np.random.default_rng(0).normal(0, 0.3, 60)
    x = years[:, None] ** np.arange(3)
    found = fit(lambda p: -0.5 * ((y - x @ p[:3]) ** 2 / p[3] + np.log(p[3])), [0, 0, 0, 1], algorithm=algorithm)
    q, r = np.linalg.qr(x)
    slopes = np.linalg.solve(r, q.T @ y)
    variances = np.mean((y - x @ slopes) ** 2) * (np.linalg.inv(r) ** 2).sum(1)
    assert found.solution.code is Code.CONVERGED
    np.testing.assert_allclose(found.solution.x[:3], slopes, rtol=1e-4)
    np.testing.assert_allclose(found.covariance.matrix.diagonal()[:3], variances, rtol=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_ridge_has_no_covariance_whether_straight_or_bent(seed):
    random = np.random.default_rng(seed)
    x, noise = random.normal(size=(2, 200))
    y = 1 + 1.5 * x + noise
    for contributions in (
        lambda p: -((y - p[0] - p[1] * x - p[2] * (1 + x)) ** 2),
        lambda p: -((y - p[0] - p[1] * p[2] * x) ** 2),
        lambda p: scipy.special.log_ndtr(np.sign(y) * (p[0] + p[1] * x) / p[2]),
    ):
        found = fit(contributions, [0, 0.5, 1], algorithm=[Algorithm.NEWTON, Algorithm.BFGS][seed % 2])
        assert (found.solution.code, found.covariance.matrix) == (Code.SINGULAR_HESSIAN, None)


@pytest.mark.parametrize("algorithm", GENERAL)
def test_a_saddle_is_left(algorithm):
    solution = minimize(lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, [1, 0], algorithm=algorithm)
    assert (solution.code, solution.value) == (Code.CONVERGED, pytest.approx(0, abs=1e-10))


def test_a_saddle_of_the_third_order_on_its_bounds_is_left():
    assert minimize(lambda x: -x.prod(), [0, 0, 0], Constraints(np.zeros(3), np.ones(3))).value == -1


def test_a_maximum_along_a_curved_constraint_is_left():
    circle = Constraints.none(2)
    circle.nonlinear_equal = Nonlinear(lambda x: np.array([x @ x - 1]))
    np.testing.assert_allclose(minimize(lambda x: x[0], [1, 0], circle).x, [-1, 0], atol=1e-5)


def test_a_plateau_is_crossed():
    assert minimize(lambda x: (np.exp(-x[0]) - 0.5) ** 2, [60.0]).x == pytest.approx(np.log(2))


def test_an_asymptote_is_not_convergence():
    solution = minimize(lambda x: np.exp(-x[0]) + (x[1] - 1) ** 2, [0, 0])
    assert solution.code is Code.SINGULAR_HESSIAN
    assert solution.asymptote[0] > 1e3 * abs(solution.asymptote[1])


def test_a_linear_program():
    constraints = Constraints(np.zeros(3), np.full(3, np.inf))
    constraints.linear_above = Linear(-np.array([[1.0, 1, 1], [10, 4, 5], [2, 2, 6]]), -np.array([100.0, 600, 300]))
    solution = minimize(lambda x: -x @ [10, 6, 4], [0, 0, 0], constraints)
    np.testing.assert_allclose(solution.x, [100 / 3, 200 / 3, 0], atol=1e-8)


def test_a_function_that_is_tiny_everywhere():
    solution = minimize(lambda x: 1e-14 * (100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2), [-1.2, 1])
    np.testing.assert_allclose(solution.x, 1, atol=1e-5)


@pytest.mark.parametrize("algorithm", [Algorithm.NEWTON, Algorithm.BFGS, Algorithm.DFP, Algorithm.BHHH])
def test_data_in_dollars_from_a_start_of_one(algorithm):
    y = np.random.default_rng(1).normal(4e4, 2e4, 200)
    found = fit(lambda p: -0.5 * ((y - p[0]) ** 2 / p[1] + np.log(p[1])), [1, 1], algorithm=algorithm)
    np.testing.assert_allclose(found.solution.x, [y.mean(), y.var()], rtol=1e-5)
    assert found.solution.iterations < 200


def test_a_growing_trust_region_reaches_far():
    solution = minimize(lambda x: (x[0] - 1e4) ** 2, [0], trust_radius=0.1, trust_grows=True)
    assert solution.x == pytest.approx(1e4) and 10 < solution.iterations < 25


def test_missing_elements_of_derivatives_are_differenced():
    model = function_model(
        lambda x: (x[0] - 1) ** 2 + x[0] * x[1] + np.cosh(x[1]),
        lambda x: np.array([2 * (x[0] - 1) + x[1], np.nan]),
        lambda x: np.array([[2, 1], [1, np.nan]]),
    )
    found = estimate(model, np.zeros(2), Constraints.none(2), Settings())
    a, b = found.solution.x
    np.testing.assert_allclose([2 * (a - 1) + b, a + np.sinh(b)], 0, atol=1e-7)
    np.testing.assert_allclose(found.covariance.information, [[2, 1], [1, np.cosh(b)]], rtol=1e-5)


def test_more_points_make_a_difference_more_exact():
    def error(order, lower):
        differences = Differences(np.array([lower]), np.array([np.inf]), step=0.05)
        differences.order = order
        return abs(differences.jacobian(np.exp, np.zeros(1))[0, 0] - 1)

    for lower in (-np.inf, 0.0):
        assert error(2, lower) > 20 * error(4, lower) > 400 * error(6, lower)


def test_exact_derivatives_need_one_value_for_each_iteration():
    class Exact:
        def gradient(self, x, weights):
            return np.array([3.0, 2.0]) - np.exp(x)

        def hessian(self, x, weights):
            return -np.diag(np.exp(x))

    points = []
    model = Model(lambda x: points.append(x) or np.array([x @ [3, 2] - np.exp(x).sum()]), exact=Exact())
    solution = estimate(model, np.ones(2), Constraints.none(2), Settings(), Method.NONE).solution
    np.testing.assert_allclose(np.exp(solution.x), [3, 2])
    assert len(points) <= solution.iterations + 2


def test_parameters_that_run_away_together_are_not_convergence():
    solution = minimize(lambda x: (x[0] / x[1] - 2) ** 2 + 1 / np.hypot(*x), [1, 1], algorithm=Algorithm.BFGS)
    assert solution.code is not Code.CONVERGED


def test_a_function_without_a_minimum():
    solution = minimize(lambda x: x[0] + x[1] ** 2, [0, 1])
    assert (solution.code, solution.reason) == (Code.LINE_SEARCH_FAILED, "the function improves without limit")


def test_a_mixture_that_collapses_is_tried_again():
    random = np.random.default_rng(0)
    y = np.concatenate([random.normal(0, 1, 300), random.normal(3, 0.7, 150)])[:, None]
    model = Model(lambda p: np.log(np.exp(-0.5 * ((y - p[2:4]) / p[4:]) ** 2) / p[4:] @ p[:2]))
    lower, upper = np.array([0, 0, -np.inf, -np.inf, 0.05, 0.05]), np.array([1, 1, *[np.inf] * 4])
    constraints = Constraints(lower, upper, Linear(np.array([[1.0, 1, 0, 0, 0, 0]]), np.ones(1)))
    for algorithm in (Algorithm.NEWTON, Algorithm.BFGS, Algorithm.BHHH):
        solution = estimate(model, np.array([0.3, 0.3, -2, 5, 2, 2]), constraints, Settings(algorithm)).solution
        assert solution.code is Code.CONVERGED
        np.testing.assert_allclose(sorted(solution.x[2:4]), [0, 3], atol=0.2)


@pytest.mark.parametrize("algorithm", [Algorithm.NEWTON, Algorithm.BFGS])
def test_a_rational_curve_whose_parameters_run_away_does_not_converge(algorithm):
    """The data follow the limit of the curve as its first and last parameters grow together."""
    x = np.linspace(0.2, 4, 12)
    y = x / (1 + 2 * x) + x**3 / 500

    def contributions(p):
        residuals = y - p[0] * x / (x**2 + p[1] * x + p[2])
        return -0.5 * (residuals**2 / np.mean(residuals**2) + np.log(np.mean(residuals**2)))

    settings = Settings(algorithm, max_iterations=300)
    solution = estimate(
        Model(contributions), np.array([1e4, 2e4, 1e4]), Constraints.none(3), settings, Method.NONE
    ).solution
    assert solution.code is not Code.CONVERGED or solution.x[0] < 0
