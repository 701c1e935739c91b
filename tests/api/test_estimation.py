import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gausscompat as gc

Y = np.random.default_rng(1).normal(2, 3, 200)
MEAN, SPREAD, COUNT = Y.mean(), Y.std(), len(Y)


def normal(b):
    return -np.log(2 * np.pi * b[1] ** 2) / 2 - (Y - b[0]) ** 2 / (2 * b[1] ** 2)


@pytest.fixture(scope="module")
def fit():
    return gc.maximize(normal, {"mu": 0, "sigma": 1}, bounds={"sigma": (0.01, None)})


def test_matches_the_closed_forms(fit):
    assert fit.converged and fit.observations == COUNT
    np.testing.assert_allclose(fit.params[["mu", "sigma"]], [MEAN, SPREAD], rtol=1e-6)
    np.testing.assert_allclose(fit.std_errors, SPREAD / np.sqrt([COUNT, 2 * COUNT]), rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(stats.norm.logpdf(Y, MEAN, SPREAD).sum())
    assert np.log(fit.summary().p["mu"]) == pytest.approx(np.log(2 * stats.norm.sf(MEAN / SPREAD * COUNT**0.5)), 1e-3)
    assert "200 observations" in repr(fit)


def test_limits(fit):
    t = stats.t.ppf(0.95, COUNT - 2) * SPREAD / COUNT**0.5
    ratio = SPREAD * np.sqrt(np.expm1(stats.chi2.ppf(0.9, 1) / COUNT))
    for method, half in {"t": t, "wald": t, "likelihood": ratio}.items():
        np.testing.assert_allclose(fit.limits(method, 0.1).loc["mu"], [MEAN - half, MEAN + half], rtol=1e-4)


def test_bootstrap_is_seeded(fit):
    draws = fit.bootstrap(60, seed=3)
    assert draws.mu.std() == pytest.approx(fit.std_errors.mu, rel=0.3)
    pd.testing.assert_frame_equal(fit.bootstrap(5, seed=3), draws[:5])


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": [(4, None), (0.1, None)]},
        {"linear_eq": ([1, 0], 4)},
        {"linear_ge": ([[1, 0]], [4])},
        {"eq": lambda b: b[0] - 4},
        {"ge": lambda b: [b[0] - 4]},
    ],
    ids=lambda options: next(iter(options)),
)
def test_each_kind_of_constraint_and_its_multiplier(options):
    fit, variance = gc.maximize(normal, [5, 1], **options), np.mean((Y - 4) ** 2)
    np.testing.assert_allclose(fit.params.abs(), [4, variance**0.5], rtol=1e-5)
    assert fit.multipliers[next(iter(options))].flat[0] == pytest.approx((4 - MEAN) / variance, rel=1e-3)


def test_a_total_with_derivatives_and_weights_as_frequencies():
    total = gc.maximize(
        lambda b: -((Y - b) ** 2).sum() / 2, 0, gradient=lambda b: (Y - b).sum(), hessian=lambda b: -200
    )
    with pytest.warns(UserWarning, match="use the sandwich"):  # the variance is 9, and not 1
        weighted = gc.maximize(lambda b: -((Y - b) ** 2) / 2, 0, weights=np.full(COUNT, 4))
    np.testing.assert_allclose([total.params.b0, total.std_errors.b0], [MEAN, COUNT**-0.5], rtol=1e-6)
    np.testing.assert_allclose(total.limits("t").upper, MEAN + 1.959964 * COUNT**-0.5, rtol=1e-6)
    assert weighted.std_errors.b0 == pytest.approx(COUNT**-0.5 / 2, rel=1e-4)
    assert weighted.log_likelihood == pytest.approx(4 * total.log_likelihood)


def test_not_converging_is_a_warning():
    with pytest.warns(UserWarning, match="return code 2"):
        assert not gc.maximize(normal, [0, 1], max_iterations=1).converged


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (normal, {"bounds": {"tau": (0, 1)}}, "the parameters are b0, b1"),
        (normal, {"bounds": [(1, 0), (0, 1)]}, "lower bound of b0"),
        (normal, {"linear_eq": ([1, 2, 3], 0)}, "2 columns"),
        (normal, {"algorithm": "fast"}, "'bfgs'"),
        (normal, {"bound": []}, "no option 'bound'"),
        (normal, {"weights": [1, 2]}, "2 weights"),
        (lambda b: normal(b)[:, None] - Y, {}, "must return a vector"),
        (lambda b: normal(b).sum(), {"covariance": "sandwich"}, "for each observation"),
        (lambda b: np.log(b - 5), {}, "initial|start"),
    ],
)
def test_bad_input_is_named(function, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        gc.maximize(function, [0, 1], **options)


def test_counts_match_the_closed_form_for_two_groups():
    data = pd.DataFrame({"n": [1, 3, 2, 9, 7], "treated": [0, 0, 0, 1, 1], "years": [1, 1, 1, 1, 3]}, list("abcde"))
    fit = gc.fit_counts("poisson", data, "n", ["treated"], exposure="years")
    np.testing.assert_allclose(fit.params[["beta0", "treated"]], np.log([2, 2]), rtol=1e-6)
    np.testing.assert_allclose(fit.std_errors, np.sqrt([1 / 6, 1 / 6 + 1 / 16]), rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(stats.poisson.logpmf(data.n, [2, 2, 2, 4, 12]).sum())
    with pytest.raises(ValueError, match="missing or infinite in the row with index c"):
        gc.fit_counts("poisson", data.replace(2, np.nan), "n")
    with pytest.raises(ValueError, match="did you mean treated"):
        gc.fit_counts("poisson", data, "n", "treatd")
