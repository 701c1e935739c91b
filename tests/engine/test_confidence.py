import numpy as np
import pytest
from scipy import optimize, stats

from gausscompat.engine.inference.confidence import likelihood_limits, percentile_limits, wald_limits
from gausscompat.engine.inference.profiles import Fitted, traces
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Constraints, Linear, Nonlinear, Settings

Z = stats.norm.isf(0.025)
MANY = 1e9  # degrees of freedom


def box(lower, upper, **others):
    return Constraints(np.array(lower, float), np.array(upper, float), **others)


def fit(contributions, start, constraints=None):
    fitted = Fitted(
        Model(contributions), np.array(start, float), constraints or Constraints.none(len(start)), Settings()
    )
    fitted.x = fitted.solve().x
    return fitted


def ratio(seen, lower=0.0, upper=np.inf):
    """Limits for the mean of one standard normal observation."""
    return likelihood_limits(fit(lambda x: -((seen - x) ** 2) / 2, [lower], box([lower], [upper])), 0.05)[0]


def wald(seen, lower=0.0, upper=np.inf):
    return wald_limits(np.clip([seen], lower, upper), np.eye(1), box([lower], [upper]), MANY, 0.05)[0]


@pytest.mark.parametrize("truth, upper", [(0.3, np.inf), (1.0, np.inf), (1.8, np.inf), (3.0, np.inf), (0.7, 2.5)])
def test_ratio_limits_cover_exactly_95_percent_near_a_bound(truth, upper):
    least = optimize.brentq(lambda seen: ratio(seen, 0, upper)[1] - truth, -12, truth, xtol=1e-5)
    most = optimize.brentq(lambda seen: ratio(seen, 0, upper)[0] - truth, truth, 12, xtol=1e-5)
    assert stats.norm.cdf(most - truth) - stats.norm.cdf(least - truth) == pytest.approx(0.95, abs=1e-4)


@pytest.mark.parametrize("limits", [ratio, wald])
def test_the_bound_is_rejected_by_a_one_sided_test(limits):
    assert limits(1.64)[0] == 0 < limits(1.65)[0]
    assert limits(0.0) == pytest.approx([0, Z], abs=1e-4)
    assert limits(6.0) == pytest.approx([6 - Z, 6 + Z], abs=1e-4)


@pytest.mark.parametrize("seen, lower", [(2.5, 2.5 - 1.644854), (3.6, 1.8), (4.0, 4 - Z)])
def test_wald_critical_value_moves_from_one_sided_to_two_sided(seen, lower):
    assert wald(seen) == pytest.approx([lower, seen + Z], abs=1e-4)


@pytest.mark.parametrize(
    "constraints",
    [
        box([-np.inf] * 2, [np.inf] * 2, linear_above=Linear(np.array([[2.0, 0]]), np.zeros(1))),
        box([-np.inf] * 2, [np.inf] * 2, nonlinear_above=Nonlinear(lambda x: np.exp(x[:1] / 9) - 1)),
    ],
)
@pytest.mark.parametrize("seen", [-1.0, 1.0, 2.5])
def test_a_bound_may_be_written_as_any_inequality(constraints, seen):
    fitted = fit(lambda x: -((x - [seen, 1]) ** 2) / 2, [1, 0], constraints)
    assert likelihood_limits(fitted, 0.05, [0])[0] == pytest.approx(ratio(seen), abs=1e-4)
    assert wald_limits(fitted.x, np.eye(2), constraints, MANY, 0.05, [0])[0] == pytest.approx(wald(seen), abs=1e-4)


def test_wald_limits_obey_another_parameters_bound():
    covariance = np.array([[1, 0.8], [0.8, 1]])
    found = wald_limits(np.zeros(2), covariance, box([-np.inf, 0], [np.inf, np.inf]), MANY, 0.05)
    assert found[0] == pytest.approx([-0.6 * Z, Z], abs=1e-4)


def test_limits_follow_a_curved_equality():
    circle = box([-2, -2], [2, 2], nonlinear_equal=Nonlinear(lambda x: np.array([x @ x - 1])))
    centre, angle, error = np.array([0.6, 0.8]), np.arctan2(0.8, 0.6), 0.05
    turn = 2 * np.arcsin(Z * error / 2)
    expected = [np.cos([angle + turn, angle - turn]), np.sin([angle - turn, angle + turn])]
    fitted = fit(lambda x: -(((x - centre) / error) ** 2) / 2, centre, circle)
    np.testing.assert_allclose(likelihood_limits(fitted, 0.05), expected, atol=1e-5)
    tangent = error * np.array([-0.8, 0.6])
    found = wald_limits(centre, np.outer(tangent, tangent), circle, MANY, 0.05)
    np.testing.assert_allclose(found, expected, atol=1e-4)
    np.testing.assert_allclose(np.hypot(found[0], found[1, ::-1]), 1, atol=1e-6)


def test_limits_reach_the_pole_of_a_sphere():
    circle = box([-2, -2], [2, 2], nonlinear_equal=Nonlinear(lambda x: np.array([x @ x - 1])))
    angle, error = 0.05, 0.05
    centre, tangent = np.array([np.sin(angle), np.cos(angle)]), error * np.array([np.cos(angle), -np.sin(angle)])
    expected = [np.sin([angle - Z * error, angle + Z * error]), [np.cos(angle + Z * error), 1]]
    np.testing.assert_allclose(wald_limits(centre, np.outer(tangent, tangent), circle, MANY, 0.05), expected, atol=1e-3)


def test_a_direction_without_variance_stays_fixed():
    found = wald_limits(
        np.ones(3), np.diag([1.0, 1, 0]) + np.pad([[0, 1], [1, 0]], (0, 1)), box([-9] * 3, [9, 1, 9]), MANY, 0.05
    )
    np.testing.assert_allclose(found, [[1 - Z, 1], [1 - Z, 1], [1, 1]], atol=1e-4)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_a_skewed_likelihood_with_an_undeclared_domain(scale):
    def deviance(rate):
        return 2 * (rate - 1 - np.log(rate)) - Z**2

    with np.errstate(all="ignore"):
        found = likelihood_limits(fit(lambda x: np.log(x / scale) - x / scale, [scale]), 0.05)[0] / scale
    assert found == pytest.approx([optimize.brentq(deviance, 1e-9, 1), optimize.brentq(deviance, 1, 99)], rel=1e-4)


def test_a_likelihood_that_never_falls_enough_has_no_limit():
    assert likelihood_limits(fit(lambda x: -(x**2) / (1 + x**2), [0.1]), 0.05).tolist() == [[-np.inf, np.inf]]


def test_limits_are_missing_at_a_lower_maximum():
    fitted = fit(lambda x: np.log(np.exp(-(x**2) / 2) + 5 * np.exp(-2 * (x - 2.5) ** 2)), [0.0])
    assert np.isnan(likelihood_limits(fitted, 0.05)).all()


def test_percentiles_are_measured_back_from_each_end():
    assert percentile_limits(np.arange(100.0, 0, -1)[:, None], 0.05).tolist() == [[2.5, 98.5]]


def test_a_linear_models_profile_t_has_unit_slope():
    random = np.random.default_rng(1)
    x, y = random.normal(1, 1, (30, 2)), random.normal(size=30)
    fitted, covariance = fit(lambda b: -((y - x @ b) ** 2) / 2, [0, 0]), np.linalg.inv(x.T @ x)
    steps = np.linspace(-2, 2, 5)
    (trace,) = traces(fitted, None, {0: fitted.x[0] + steps * np.sqrt(covariance[0, 0])})
    np.testing.assert_allclose(trace.roots, steps, atol=1e-5)
    np.testing.assert_allclose(
        np.divide(*np.diff(trace.points.T)[::-1]), covariance[0, 1] / covariance[0, 0], rtol=1e-4
    )


def test_a_covariance_that_holds_a_curved_inequality_gives_limits_along_its_tangent():
    constraints = Constraints.none(2)
    constraints.nonlinear_above = Nonlinear(lambda x: np.array([1 - x @ x]))
    x = np.array([0.6, 0.8])
    tangent = np.array([0.08, -0.06])
    found = wald_limits(x, np.outer(tangent, tangent), constraints, MANY, 0.05)
    np.testing.assert_allclose(found, x[:, None] + np.outer(np.abs(tangent), [-Z, Z]), atol=1e-5)
