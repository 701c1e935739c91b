"""The count and duration laws against SciPy's distributions, and their derivatives against differences."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

from gausscompat.engine.count.regression import FAMILIES, Regression, Unsuitable
from gausscompat.engine.likelihood.fit import estimate
from gausscompat.engine.solver.problem import Code, Constraints, Settings

VARIANTS = [(name, False) for name in FAMILIES] + [(n, True) for n in "poisson negbin expon expgam pareto".split()]


def simulated(name, variant=False, level=1.0, rows=300):
    """A regression on data from its own law. The variant is truncated, with an exposure, or censored."""
    rng, family = np.random.default_rng(7), FAMILIES[name]
    x = rng.normal(size=(rows, 2))
    mean, options = np.exp(level + x @ [0.3, -0.2]), {}
    if family.durations:
        y = [mean * (rng.pareto(4, rows) * 3 if name == "pareto" else rng.gamma(2, 0.5, rows))]
        if variant:
            limit = mean * rng.exponential(2, rows)
            y, options = [np.minimum(y[0], limit)], {"completed": 1.0 * (y[0] < limit)}
    elif family.outcomes == 2:
        shared = rng.poisson(np.exp(level) / 2, rows)
        y = [rng.poisson(mean) + shared, rng.poisson(mean[::-1]) + shared]
        if name == "supreme":
            y = [rng.poisson(np.exp(level) * (2 + mean / mean.max())) + shared for _ in range(2)]
    else:
        y = [rng.negative_binomial(mean / 2, 1 / 3) if name == "negbin" else rng.poisson(mean)]
        if name == "hurdlep":
            y[0][::5] = 0
        if variant:
            y, options = [np.maximum(y[0], 1)], {"truncated": True, "exposure": rng.uniform(0.9, 1.1, rows)}
    regressors = [x, x[::-1] if name == "supreme2" else x[:, :1], x[:, :0]][: family.regressions]
    return Regression(family, y, regressors, **options)


def fitted(regression):
    constraints = regression.limit(Constraints.none(regression.size))
    return estimate(regression.model(), regression.start(), constraints, Settings())


def differences(function, x, step=1e-5):
    return np.array([(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))]).T


@pytest.mark.parametrize(("name", "variant"), VARIANTS)
@pytest.mark.parametrize("level", [-1, 1, 6])
def test_derivatives(name, variant, level):
    regression = simulated(name, variant, level)
    x, weights = regression.start() + 0.01, np.arange(300) % 3 * 1.0
    scores, hessian = regression.scores(x), regression.hessian(x, weights)
    np.testing.assert_allclose(scores, differences(regression.contributions, x), rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(regression.gradient(x, weights), weights @ scores, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(regression.outer_product(x, weights), scores.T * weights @ scores, rtol=1e-9)
    np.testing.assert_allclose(hessian, differences(lambda b: regression.gradient(b, weights), x), rtol=1e-6, atol=1e-5)


def constant_only(name, outcomes, x, **options):
    outcomes = np.array(outcomes, dtype=float)
    return Regression(FAMILIES[name], outcomes, [np.zeros((outcomes.shape[1], 0))], **options), np.array(x, float)


def test_count_probabilities():
    y = np.array([0, 1, 2, 11, 12, 13, 400])
    for mean, a in [(0.01, 50), (3, 0.5), (300, 0.001)]:
        regression, x = constant_only("poisson", [y], np.log([mean]))
        np.testing.assert_allclose(regression.contributions(x), stats.poisson.logpmf(y, mean), rtol=1e-12)
        law = stats.nbinom(mean / a, 1 / (1 + a))
        regression, x = constant_only("negbin", [y], np.log([mean, a]))
        np.testing.assert_allclose(regression.contributions(x), law.logpmf(y), rtol=1e-9)
        regression, x = constant_only("negbin", [y[1:]], np.log([mean, a]), truncated=True)
        np.testing.assert_allclose(regression.contributions(x), law.logpmf(y[1:]) - law.logsf(0), rtol=1e-9)


@pytest.mark.parametrize("means", [(1, 2, 0.5), (0.01, 0.02, 30), (900, 700, 500), (50, 60, 1e-9)])
@pytest.mark.parametrize("count", [6, 8], ids=["small", "large"])
def test_bivariate_probabilities(means, count):
    pairs = np.array([(0, 0), (0, 5), (1, 1), (4, 2), (30, 30), (60, 75), (1400, 1210), (5000, 5000)])[:count]
    regression, x = constant_only("supreme2", pairs.T, np.log(means))
    wanted = []
    for a, b in pairs:
        j = np.arange(min(a, b) + 1)
        wanted.append(special.logsumexp(stats.poisson.logpmf([a - j, b - j, j], np.array(means)[:, None]).sum(0)))
    np.testing.assert_allclose(regression.contributions(x), wanted, rtol=1e-11)


def test_supreme_has_derivatives_at_a_covariance_of_zero():
    regression, x = constant_only("supreme", [[0, 1, 2, 5], [3, 1, 4, 2]], [0.7, 0.9, 0])
    near = x + [0, 0, 1e-7]
    np.testing.assert_allclose(regression.scores(x), regression.scores(near), atol=1e-5)
    np.testing.assert_allclose(regression.hessian(x, None), regression.hessian(near, None), atol=1e-5)


@pytest.mark.parametrize("shape", [0.02, 1, 7.5, 3000])
def test_gamma_survival_in_both_tails(shape):
    y = np.array([1, 0.5, 0.97, 1.0, 1.03, 2, 60, 2e3])
    regression, x = constant_only("expgam", [y], [0, -np.log(shape)], completed=np.eye(len(y))[0])
    values, law = regression.contributions(x), stats.gamma(shape, scale=1 / shape)
    wanted = np.append(law.logpdf(1), np.log(np.maximum(law.sf(y[1:]), 1e-300)))
    np.testing.assert_allclose(np.maximum(values, np.log(1e-300)), wanted, rtol=1e-10, atol=1e-15)
    np.testing.assert_allclose(regression.scores(x), differences(regression.contributions, x, 1e-6), 1e-6, 1e-7)
    np.testing.assert_allclose(
        regression.hessian(x, None), differences(lambda b: regression.gradient(b, None), x, 1e-6), rtol=1e-6
    )


@pytest.mark.parametrize("name", ["poisson", "negbin", "hurdlep", "supreme", "supreme2"])
@pytest.mark.parametrize("level", [12, 22])
def test_large_counts(name, level):
    regression = simulated(name, level=level)
    fit = fitted(regression)
    assert fit.solution.code is Code.CONVERGED
    if name != "supreme":
        block = regression.slices[name == "hurdlep"]
        assert fit.solution.x[block][1] == pytest.approx(0.3, abs=0.05 if name == "hurdlep" else 0.002)


def test_counts_that_are_not_overdispersed_are_explained():
    regression, _ = constant_only("negbin", [[2, 3, 3, 4, 2, 3, 4, 3]], [])
    x = fitted(regression).solution.x
    assert x[0] == pytest.approx(np.log(3))
    assert "not overdispersed" in regression.advice(x)


def test_a_used_regression_can_go_to_a_worker():
    regression = simulated("negbin")
    values = regression.contributions(regression.start())
    assert (pickle.loads(pickle.dumps(regression)).contributions(regression.start()) == values).all()


@pytest.mark.parametrize(
    ("name", "outcomes", "options", "message"),
    [
        ("poisson", [[1, -1]], {}, "negative in row 2"),
        ("poisson", [[1, 2, np.nan]], {}, "missing or infinite in row 3"),
        ("poisson", [[0, 0]], {}, "0 in every row"),
        ("poisson", [[2, 0]], {"truncated": True}, "the count is 0 in row 2"),
        ("poisson", [[2, 1]], {"exposure": np.array([0, 1])}, "not positive in row 1"),
        ("poisson", [[2, 1]], {"completed": np.ones(2)}, "takes no censoring"),
        ("hurdlep", [[1, 2]], {}, "some counts of 0"),
        ("hurdlep", [[1, 0]], {}, "no count is above 1"),
        ("supreme", [[1, 2], [1, 2.5]], {}, "not a whole number in row 2"),
        ("expgam", [[1, 0]], {}, "completed duration is 0 in row 2"),
        ("expon", [[1, 2]], {"completed": np.array([1, 2])}, "neither 0 nor 1 in row 2"),
        ("expon", [[1, 2]], {"completed": np.zeros(2)}, "every duration is censored"),
    ],
)
def test_unsuitable_data(name, outcomes, options, message):
    with pytest.raises(Unsuitable, match=message):
        constant_only(name, outcomes, [], **options)
