import numpy as np
import pytest
from scipy import stats

from gausscompat.engine.inference import densities
from gausscompat.engine.inference.bootstrap import resamples
from gausscompat.engine.inference.densities import Kernel
from gausscompat.engine.inference.posterior import posterior
from gausscompat.engine.inference.profiles import Fitted, quadratic
from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Constraints, Failure, Linear, Nonlinear, Settings

Y = np.random.default_rng(0).normal(1, 2, 40)


def mean_of(y, **fields):
    model = Model(lambda x: -((y - x[0]) ** 2) / 2, lambda x: (y - x[0])[:, None], **fields)
    return Fitted(model, np.array([np.average(y, weights=model.weights)]), Constraints.none(1), Settings())


def draws(fitted, count, exponent=None):
    return np.array([resample.x for resample in resamples(fitted, count, 1, exponent)])


@pytest.mark.parametrize("exponent", [None, 1.0])
def test_weights_are_frequencies(exponent):
    found = draws(mean_of(Y, weights=np.full(40, 9.0)), 200, exponent)
    assert found.std() == pytest.approx(Y.std() / np.sqrt(360), rel=0.15)


def test_summed_derivatives_are_not_used_with_new_weights():
    summed = mean_of(Y, hessian=lambda x: np.array([[-1e9]]))
    summed.model.scores = lambda x: np.array([[(Y - x[0]).sum()]])
    np.testing.assert_allclose(draws(summed, 3), draws(mean_of(Y), 3), atol=1e-6)


@pytest.mark.parametrize("spread", [0.3, 1.0, 4.0])
def test_the_posterior_does_not_depend_on_the_spread_of_the_draws(spread):
    fitted, given = (
        quadratic(np.zeros(4), np.eye(4), Constraints.none(4)),
        np.random.default_rng(2).normal(size=(300, 4)),
    )
    found = posterior(fitted, spread * given, lambda x: np.exp(-((x[0] - 3) ** 2) * 4.5), 1).draws
    np.testing.assert_allclose(found.mean(axis=0), [2.7, 0, 0, 0], atol=0.2)
    np.testing.assert_allclose(found.std(axis=0), [0.1**0.5, 1, 1, 1], rtol=0.15)


def test_the_posterior_has_a_tail_that_no_resample_reaches():
    y = Y[:10]
    model = Model(lambda x: -((y - x[0]) ** 2 / x[1] + np.log(x[1])) / 2)
    fitted = Fitted(
        model, np.array([y.mean(), y.var()]), Constraints(np.array([-99, 0.01]), np.full(2, 1e4)), Settings()
    )
    weights = np.random.default_rng(1).dirichlet(np.ones(10), 600)
    given = np.c_[weights @ y, weights @ y**2 - (weights @ y) ** 2]
    variances = posterior(fitted, given, None, 1).draws[:, 1]
    far = stats.invgamma(3.5, scale=5 * y.var()).ppf(0.95)
    assert given[:, 1].max() < far and (variances > far).mean() == pytest.approx(0.05, abs=0.02)


def test_the_posterior_keeps_every_constraint():
    constraints = Constraints(
        np.array([0, -9, -9, -9, 5.0]),
        np.array([9, 9, 9, 9, 5.0]),
        linear_equal=Linear(np.array([[0, 1.0, -1, 0, 0]]), np.zeros(1)),
        nonlinear_equal=Nonlinear(lambda x: np.array([x[3] - 0.1 * x[1] ** 2])),
    )
    a, b = np.random.default_rng(3).normal(size=(2, 400))
    given = np.column_stack([np.maximum(a, 0), b, b, 0.1 * b**2, np.full(400, 5)])
    found = posterior(quadratic(np.array([0, 0, 0, 0, 5.0]), np.eye(5), constraints), given, None, 1).draws
    np.testing.assert_allclose(found[:, 2:], np.c_[found[:, 1], 0.1 * found[:, 1] ** 2, given[:, 4]], atol=1e-8)
    assert stats.kstest(found[:, 0], "halfnorm").pvalue > 0.01


def test_the_posterior_leaves_a_bound_that_holds_every_resample():
    fitted = quadratic(np.array([-5.0]), np.eye(1), Constraints(np.zeros(1), np.full(1, np.inf)))
    fitted.x = np.zeros(1)
    found = posterior(fitted, np.zeros((200, 1)), None, 1).draws
    assert found.mean() == pytest.approx(stats.truncnorm(5, np.inf, -5).mean(), rel=0.2)


def test_fewer_draws_than_parameters_need_a_hessian():
    found = posterior(quadratic(np.zeros(4), np.eye(4), Constraints.none(4)), np.eye(4)[:3], None, 1)
    assert found.draws.shape == (3, 4) and found.draws[:, 3].all() and found.effective > 300
    with pytest.raises(Failure, match="too few"):
        posterior(quadratic(np.zeros(3), np.ones((3, 3)), Constraints.none(3)), np.eye(3), None, 1)


@pytest.mark.parametrize("kernel", Kernel)
def test_each_kernel_has_unit_mass_and_the_same_variance(kernel):
    points = np.linspace(-15, 15, 3001)
    heights = densities.density(Y, points, densities.bandwidth(Y, kernel), kernel)
    assert heights.sum() * 0.01 == pytest.approx(1, abs=2e-3)
    variance = np.average((points - Y.mean()) ** 2, weights=heights)
    assert variance - Y.var() == pytest.approx(densities.bandwidth(Y) ** 2, rel=0.02)


def test_the_normal_kernel_agrees_with_scipy():
    expected = stats.gaussian_kde(Y, 0.5 / Y.std(ddof=1))(Y)
    np.testing.assert_allclose(densities.density(Y, Y, 0.5), expected)


@pytest.mark.parametrize("count", [8, 200])
def test_the_posterior_does_not_turn_on_the_last_bits_of_the_resamples(count):
    """Those differ between platforms. With few resamples, the normal approximation has its part too."""
    constraints = Constraints.none(4)
    constraints.linear_equal = Linear(np.array([[1.0, 1, 1, 0]]), np.zeros(1))
    fitted = quadratic(np.zeros(4), np.eye(4), constraints)
    random = np.random.default_rng(5)
    given = random.normal(size=(count, 4))
    given[:, :3] -= given[:, :3].mean(axis=1, keepdims=True)
    first, second = (posterior(fitted, given + 1e-12 * random.normal(size=given.shape), None, 1) for _ in range(2))
    np.testing.assert_allclose(first.draws, second.draws, atol=1e-6)
