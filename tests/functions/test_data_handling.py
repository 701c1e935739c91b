"""Rearranging, sorting, sets, categories, series and statistics."""

import numpy as np
import pytest
from scipy import stats

M = np.nan
SETUP = """
x = { 3 10, 1 40, 3 20, 2 30 }; v = { 5, ., -2, 5, 9 }; names = "pear"|"Fig"|"apple"; s = "b"$|"a"$|"b";
"""


@pytest.mark.parametrize(
    ("expression", "want"),
    [
        ("sortc(v|__INFN, 1)'", [[M, -np.inf, -2, 5, 5, 9]]),
        ("sortc(x, 1, -1)", [[3, 10], [3, 20], [2, 30], [1, 40]]),
        ("sortmc(rev(x), 1|2)", [[1, 40], [2, 30], [3, 10], [3, 20]]),
        ("submat(sortmc(names~(1|2|3), -1), 0, 2)'", [[2, 3, 1]]),
        ("sortr(x', 2)", [[3, 3, 2, 1], [10, 20, 30, 40]]),
        ("rankindx(v, 1)' ~ rankindx(names, 0)'", [[3, 1, 2, 4, 5, 3, 1, 2]]),
        ("unique(v|__INFN)'", [[M, -np.inf, -2, 5, 9]]),
        ("union(3|1, 1|2, 1)' ~ intrsect(3|1|1, 1|2)' ~ setdif(3|1|3, 1) ~ intrsect(1, 2)", [[1, 2, 3, 1, 3, M]]),
        ('rows(setdif(names, "FIG", 2)) ~ rows(setdif(names, "FIG", 0)) ~ rows(unionsa(s, "c"))', [[2, 3, 3]]),
        ('indnv(9|4|5, v)\' ~ indsav("b"$|"B", s)\' ~ indcv("FIG", names) ~ indnv(1, {})', [[5, M, 1, 1, M, 2, M]]),
        ("ismember(x, 3|40) ~ rowcontains(x, 30)", [[1, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1]]),
        ("counts(v, 0|5)' ~ counts(v, miss()|5|__INFP)'", [[1, 2, 1, 3, 1]]),
        ("miss(0) ~ miss() ~ miss(1~2, 2)", [[M, M, 1, M]]),
        ("countwts(v, 0|5, seqa(1,1,5))'", [[3, 5]]),
        ("subscat(v, 0|5, 100|200)' | subscat(v, 5, 0)'", [[200, M, 100, 200, 9], [0, M, -2, 0, 9]]),
        ("dummy(v, 0|5) ~ dummydn(v, 0|5, 2)", [[0, 1, 0, 0, 0], [1, 0, 0, 1, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 1]]),
        ("dummybr(1|7, 0|5) ~ design(1.6|1)", [[0, 1, 0, 1], [0, 0, 1, 0]]),
        ('reclassify(s, "a"$|"b", 7|8)\' ~ reclassifycuts(v, 0|5)\'', [[8, 7, 8, 1, M, 0, 1, 2]]),
        ("maxc(v) ~ minc(v) ~ maxindc(v) ~ minindc(v) ~ median(v) ~ modec(v)", [[9, -2, 5, 3, M, 5]]),
        ("median(x)' ~ maxindc(x)' ~ stdsc(1|3)", [[2.5, 25, 1, 2, 1]]),
        ("delrows(x, 1|-1) ~ delcols(x[1:2,.], 1)", [[1, 40, 10], [3, 20, 40]]),
        ("subvec(x, 2|1|1|2)' ~ putvals(0~0, 2, 7)", [[10, 1, 3, 30, 0, 7]]),
        ("lagn(1|2|3, 1|-1|5, 7|8|9) ~ lag1(1|2|3)", [[7, 2, 9, M], [1, 3, 9, 1], [2, 8, 9, 2]]),
        ("lagtrim(1|2|3|4, 1|-1) ~ shiftr(x[1:2,.], -1|1, 0|9)", [[1, 3, 10, 0], [2, 4, 9, 1]]),
        ("recsercp(2|3|4, 1)' ~ recserrc(3725, 60|60|24)'", [[3, 10, 41, 5, 2, 1]]),
        ("recserar(ones(3,3), 0~1~2, 0.5)", [[0, 1, 2], [1, 1.5, 2], [1.5, 1.75, 2]]),
        ("recserar(ones(4,2), (0~1)|(2~2), (1~0)|(0~3))", [[0, 1], [2, 2], [3, 4], [4, 7]]),
        ("recservar(zeros(2,2), 1~2, (0~1)|(0~0))", [[1, 2], [2, 0]]),
        ("movingave(1|2|6|1, 3)'", [[M, M, 3, 3]]),
        ("toeplitz(1|2) ~ xpnd(1|2|3) ~ lowmat1(x[1:2,.])", [[1, 2, 1, 2, 1, 0], [2, 1, 2, 3, 1, 1]]),
        ("combinate(4, 3)", [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4]]),
        ('aggregate(x|(1~miss()), "mean")', [[1, 40], [2, 30], [3, 15]]),
        ("innerjoin(x, 1, (7~3)|(8~4), 2)", [[3, 10, 7], [3, 20, 7]]),
        ('outerjoin(1~5, 1, 2~6, 1, "full")', [[1, 5, M], [2, M, 6]]),
        ('(impute(v) ~ impute(v, "ffill") ~ impute(v, "bfill"))[2,.]', [[4.25, 5, -2]]),
        ("moment(v~(v*0 + 1), 1) ~ vcm(moment(ones(4,1)~x, 0)) - vcx(x)", [[135, 17, 0, 0], [17, 4, 0, 0]]),
        ("conv(1|2, 1|0|3, 2, 0)' ~ polymake(1|2)' ~ sortc(polyroot(0|1|-3|2), 1)'", [[2, 3, 6, 1, -3, 2, 1, 2]]),
        ("polyeval(2~3, (1~1)|(0~1))' ~ polymat(2, 3)", [[2, 4, 2, 4, 8]]),
        ("sortc(polymroot(eye(2)|diagmat(-2|5)), 1)'", [[-5, 2]]),
        ("nextn(97) ~ nextn(49) ~ nextnevn(45) ~ nextn(1)", [[100, 50, 48, 1]]),
    ],
)
def test_value(gauss, expression, want):
    gauss.run(SETUP)
    have = np.array(gauss.value(expression))
    assert have.shape == np.shape(want)
    np.testing.assert_allclose(have, want, atol=1e-12)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("sortc(x, 3)", "column 3"),
        ("counts(v, 2|1)", "ascending"),
        ("delrows(x, 0)", "row 0"),
        ("quantile(x, 1.5)", "from 0 to 1"),
        ("lagn(x, 1|2|3)", "3 shifts"),
        ('rescale(x, "z")', "standardize"),
        ("conv(1|2, 1|2, 1, 9)", "there are 3"),
    ],
)
def test_bad_arguments_are_explained(gauss, expression, words):
    assert words in gauss.error(f"{SETUP} y = {expression};")


METHODS = "inverted_cdf averaged_inverted_cdf closest_observation interpolated_inverted_cdf hazen weibull linear"


@pytest.mark.parametrize(
    ("kind", "method"), list(enumerate([*METHODS.split(), "median_unbiased", "normal_unbiased"], 1))
)
def test_quantiles(gauss, kind, method):
    gauss["x"] = x = np.random.default_rng(2).normal(size=(8, 2))
    gauss["p"] = p = np.array([0, 0.01, 0.25, 0.3125, 0.4375, 0.5, 0.83, 1])
    np.testing.assert_allclose(gauss.value(f"quantile(x, p, {kind})"), np.quantile(x, p, axis=0, method=method))


def test_sample_statistics(gauss):
    tsa = pytest.importorskip("statsmodels.tsa.stattools")
    gauss["y"] = y = np.random.default_rng(3).gamma(2, size=60).cumsum() % 7
    gauss.run("{ jb, p } = jarquebera(y); { c, share, a } = princomp(y~y^2~lag(y,1,0), 3);")
    want = [stats.skew(y, bias=False), stats.kurtosis(y), *stats.jarque_bera(y)]
    np.testing.assert_allclose(np.ravel(gauss.value("skewness(y, 1)|kurtosis(y, 1)|jb|p")), want)
    np.testing.assert_allclose(np.ravel(gauss.value("acf(y, 5, 1)")), tsa.acf(np.diff(y), nlags=5)[1:])
    np.testing.assert_allclose(np.ravel(gauss.value("pacf(y, 5, 0)")), tsa.pacf(y, 5, "ldb")[1:])
    np.testing.assert_allclose(gauss.value("c*a"), gauss.value("y~y^2~lag(y,1,0)"), atol=1e-10)


def test_fourier_transforms(gauss):
    gauss["x"] = x = np.random.default_rng(4).normal(size=(6, 11))
    for expression, want in [
        ("fft(x)", np.fft.fft2(x, (8, 16)) / 128),
        ("fftn(x)", np.fft.fft2(x, (6, 12)) / 72),
        ("rfftp(x[.,1])", np.fft.rfft(x[:, 0], 8)[:, None] / 8),
        ("dfft(x[1,.]')", np.fft.fft(x[0])[:, None] / 11),
        ("rfftip(rfftnp(x))", np.pad(x, ((0, 0), (0, 1)))),
        ("rfftip(rfftnp(x[.,1])) ~ ffti(fftn(x[.,1])) ~ dffti(dfft(x[.,1]))", x[:, [0, 0, 0]]),
        ("fftmi(fftm(x[.,1], 2|3), 2|4)", np.insert(x[:, :1], [3, 6], 0, 0)),
    ]:
        np.testing.assert_allclose(gauss.value(expression), want, atol=1e-12)


def test_recserar_of_second_order(gauss):
    assert gauss.value("recserar(zeros(6,1),1|1,1|1)'") == [[1, 1, 2, 3, 5, 8]]


def test_autocovariances_divide_by_the_number_of_rows(gauss):
    assert gauss.value("autocov(1|2|4, 0, 0)'") == [[7, 10 / 3, 4 / 3]]
    assert gauss.value("autocor(1|2|4, 1, 1)~autocor(1|2|4, -1, 0)") == [pytest.approx([10 / 21, 1])]
    assert "G0094" in gauss.error("autocov(1|2, 0, 2);")


@pytest.mark.parametrize("call", ["sumc(x')", "sumr(x)", "prodc(x')", "prodr(x)", "meanc(x')", "maxc(x')", "minc(x')"])
def test_the_rows_of_a_tall_matrix_reduce_as_those_of_a_short_one(gauss, call):
    gauss.run("rndseed 3; tall = rndn(900, 5); tall[2,3] = miss(0,0); tall[3,.] = -zeros(1,5); x = tall;")
    many = np.array(gauss.value(call))
    gauss.run("x = tall[1:50,.];")
    assert many.shape == (900, 1)
    assert many[:50].tobytes() == np.array(gauss.value(call)).tobytes()
