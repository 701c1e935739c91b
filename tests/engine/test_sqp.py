import numpy as np
import pytest

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.fit import estimate
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import (
    Algorithm,
    Code,
    Constraints,
    Linear,
    LineSearch,
    Nonlinear,
    Settings,
    Switch,
)


def minimize(function, start, constraints=None, monitor=None, **settings):
    model = Model(lambda x: np.array([-function(x)]))
    constraints = constraints or Constraints.none(len(start))
    return estimate(model, np.array(start, float), constraints, Settings(**settings), Method.NONE, monitor).solution


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def distance(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


@pytest.mark.parametrize("search", LineSearch)
@pytest.mark.parametrize("algorithm", [Algorithm.BFGS, Algorithm.DFP, Algorithm.NEWTON])
def test_every_method_solves_rosenbrock(algorithm, search):
    solution = minimize(rosenbrock, [-1.2, 1], algorithm=algorithm, line_search=search)
    assert solution.code is Code.CONVERGED
    np.testing.assert_allclose(solution.x, 1, atol=1e-4)


def test_nothing_is_evaluated_outside_the_bounds():
    def guarded(x):
        assert (x >= 0).all() and (x <= [1, 1e-7]).all()
        return distance(x)

    solution = minimize(guarded, [5, -5], Constraints(np.zeros(2), np.array([1, 1e-7])))
    assert (solution.code, solution.x.tolist()) == (Code.CONVERGED, [1, 1e-7])
    np.testing.assert_allclose(solution.multipliers.bounds, [[0, 2], [0, 2]], rtol=1e-4)


def test_a_missing_trial_value_shortens_the_step():
    solution = minimize(lambda x: x[0] - np.log(x[0]), [30.0])
    assert (solution.code, solution.x[0]) == (Code.CONVERGED, pytest.approx(1))


def test_redundant_equalities():
    constraints = Constraints.none(2)
    constraints.linear_equal = Linear(np.array([[1.0, -1], [2, -2]]), np.zeros(2))
    constraints.nonlinear_equal = Nonlinear(lambda x: x[:1] - x[1:])
    np.testing.assert_allclose(minimize(distance, [0, 3], constraints).x, 1.5)


def test_a_start_at_which_the_linearisation_is_inconsistent():
    constraints = Constraints.none(2)
    constraints.nonlinear_equal = Nonlinear(lambda x: np.array([x @ x - 1]))
    solution = minimize(distance, [0, 0], constraints)
    np.testing.assert_allclose(solution.x, np.array([2, 1]) / 5**0.5, atol=1e-7)
    np.testing.assert_allclose(solution.gradient, solution.multipliers.nonlinear_equal * 2 * solution.x, atol=1e-6)


def test_constraints_that_nothing_satisfies_never_converge():
    constraints = Constraints.none(2)
    constraints.nonlinear_above = Nonlinear(lambda x: np.array([-1 - x @ x]))
    assert minimize(distance, [1, 1], constraints).code in (Code.QP_FAILED, Code.LINE_SEARCH_FAILED)
    constraints = Constraints(np.zeros(2), np.ones(2), linear_above=Linear(np.ones((1, 2)), np.array([3.0])))
    assert minimize(distance, [1, 1], constraints).code is Code.CONSTRAINT_ERROR


def test_the_trust_region_limits_each_step():
    steps = []
    solution = minimize(distance, [0, 0], monitor=lambda state: steps.append(state.direction), trust_radius=0.25)
    assert np.abs(steps).max() == pytest.approx(0.25)
    assert (solution.code, solution.multipliers.bounds.any()) == (Code.CONVERGED, False)


def test_two_switches_alternate():
    used = []
    switches = (Switch(Algorithm.BFGS, 0, 2, 0), Switch(Algorithm.NEWTON, 0, 2, 0))
    minimize(rosenbrock, [-1.2, 1], monitor=lambda state: used.append(state.algorithm.name), switches=switches)
    assert used[:6] == ["NEWTON", "NEWTON", "BFGS", "BFGS", "NEWTON", "NEWTON"]


def test_the_searches_escape_where_the_line_search_fails():
    def run(**radii):
        wrong_slope = Model(lambda x: -np.abs(x - 1.05), scores=lambda x: -np.ones((1, 1)))
        return estimate(wrong_slope, np.ones(1), Constraints.none(1), Settings(**radii), Method.NONE).solution

    assert run(grid_radius=0, random_radius=0).x == 1
    assert run(random_radius=0).x == pytest.approx(1.05, abs=0.01)
    assert run(grid_radius=0).x == pytest.approx(1.05, abs=0.01)
    assert run().code is Code.LINE_SEARCH_FAILED


def test_badly_scaled_parameters():
    solution = minimize(lambda x: rosenbrock(x * [1e5, 1e-5]), [-1.2e-5, 1e5])
    np.testing.assert_allclose(solution.x, [1e-5, 1e5], rtol=1e-4)
