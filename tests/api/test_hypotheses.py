"""Criteria, tests and clustered errors. The expected values are statsmodels', or closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import gausscompat as gc

RANDOM = np.random.default_rng(4)
FIRM = np.repeat(np.arange(30), 8)
X = np.c_[np.ones(240), RANDOM.normal(size=240), RANDOM.normal(size=30)[FIRM]]
Y = 1.0 * (X @ [0.2, 0.7, -0.4] + RANDOM.normal(size=30)[FIRM] + RANDOM.logistic(size=240) > 0)
START = {"const": 0, "size": 0, "age": 0}


def logit(b):
    return Y * (X @ b) - np.logaddexp(0, X @ b)


@pytest.fixture(scope="module")
def ours():
    return gc.maximize(logit, START)


@pytest.fixture(scope="module")
def theirs():
    return sm.Logit(Y, X).fit(disp=0)


def test_criteria(ours, theirs):
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic))
    smaller = sm.Logit(Y, X[:, :2]).fit(disp=0)
    for held in ({"bounds": {"age": (0, 0)}}, {"linear_eq": ([[0, 0, 1], [0, 0, 2]], 0)}, {"eq": lambda b: b[2]}):
        fit = gc.maximize(logit, START, **held)
        assert (fit.aic, fit.bic) == pytest.approx((smaller.aic, smaller.bic))
    assert np.isnan(gc.maximize(lambda b: logit(b).sum(), START).bic)


@pytest.mark.parametrize(
    ("restrictions", "matrix", "constant"),
    [
        ("size", [[0, 1, 0]], [0]),
        (["size", "age"], [[0, 1, 0], [0, 0, 1]], [0, 0]),
        ({"age": -1}, [[0, 0, 1]], [-1]),
        (([0, 1, 1], 0.5), [[0, 1, 1]], [0.5]),
        (([[0, 1, 1], [0, 2, 2]], [0.5, 1]), [[0, 1, 1]], [0.5]),
        (lambda b: b[1] + b[2] - 0.5, [[0, 1, 1]], [0.5]),
    ],
)
def test_wald(ours, theirs, restrictions, matrix, constant):
    expected = theirs.wald_test((matrix, constant), scalar=True)
    assert ours.wald_test(restrictions) == pytest.approx((expected.statistic, len(matrix), expected.pvalue), rel=1e-4)


def test_a_nonlinear_restriction_follows_the_delta_method(ours, theirs):
    b = theirs.params
    slopes = np.array([0, 1 / b[2], -b[1] / b[2] ** 2])
    expected = (b[1] / b[2] + 1) ** 2 / (slopes @ theirs.cov_params() @ slopes)
    assert ours.wald_test(lambda b: b[1] / b[2] + 1).statistic == pytest.approx(expected, rel=1e-4)


def test_likelihood_ratio(ours, theirs):
    constant = gc.maximize(logit, START, bounds={"size": (0, 0), "age": (0, 0)})
    assert ours.lr_test(constant) == pytest.approx((theirs.llr, 2, theirs.llr_pvalue), rel=1e-5)
    with pytest.raises(ValueError, match="must be the restricted fit"):
        constant.lr_test(ours)
    with pytest.raises(ValueError, match="no variance"):
        constant.wald_test("age")
    with pytest.warns(UserWarning, match="only if the model is right"):
        gc.maximize(logit, START, clusters=FIRM).lr_test(constant)


@pytest.mark.parametrize(
    ("restrictions", "words"),
    [
        ("sise", "no parameter 'sise'"),
        ([], "no restriction"),
        (([1, 2], 0), "3 columns"),
        (([[0, 1, 0]] * 2, [0, 1]), "contradict"),
    ],
)
def test_bad_restrictions_are_named(ours, restrictions, words):
    with pytest.raises(ValueError, match=words):
        ours.wald_test(restrictions)


def test_clustered_errors():
    fit = gc.maximize(logit, START, clusters=[f"firm {n}" for n in FIRM])
    expected = sm.Logit(Y, X).fit(disp=0, cov_type="cluster", cov_kwds={"groups": FIRM})
    np.testing.assert_allclose(fit.covariance, expected.cov_params(), rtol=1e-4)
    np.testing.assert_allclose(fit.limits("t").upper, expected.params + stats.t.ppf(0.975, 29) * expected.bse, 1e-4)
    assert fit.bootstrap(40).age.std() == pytest.approx(fit.std_errors.age, rel=0.3)


def test_clustered_counts_with_weights_are_those_of_repeated_rows():
    data = pd.DataFrame({"y": np.random.default_rng(0).poisson(2, 240), "x": X[:, 1], "firm": FIRM, "w": FIRM % 3})
    rows = data.loc[data.index.repeat(data.w)]
    expected = sm.Poisson(rows.y, sm.add_constant(rows.x)).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": rows.firm.factorize()[0]}
    )
    fit = gc.fit_counts("poisson", data, "y", ["x"], weights="w", clusters="firm")
    np.testing.assert_allclose([*fit.std_errors, fit.aic, fit.bic], [*expected.bse, expected.aic, expected.bic], 1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clusters": FIRM[:5]}, "5 labels"),
        ({"clusters": 0 * FIRM}, "at least 2"),
        ({"clusters": np.where(FIRM == 1, np.nan, FIRM)}, "observation 8"),
        ({"clusters": FIRM, "covariance": "hessian"}, "sandwich"),
    ],
)
def test_bad_clusters_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        gc.maximize(logit, START, **options)


def test_wald_limits_keep_the_sandwich_at_a_bound():
    z = 3 * (-1.0) ** np.arange(100) - 0.001
    fit = gc.maximize(lambda b: -((z - b) ** 2) / 2, 1, bounds=[(0, None)], covariance="sandwich")
    np.testing.assert_allclose(fit.limits(), [[0, 0.3 * stats.t.ppf(0.975, 99)]], rtol=1e-3)


def test_a_wrong_hessian_is_a_warning():
    with pytest.warns(UserWarning, match="disagrees with the likelihood"):
        gc.maximize(logit, START, hessian=lambda b: -X.T @ X)
