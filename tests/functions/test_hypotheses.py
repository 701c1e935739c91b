import numpy as np
import pytest
from pytest import approx
from scipy import stats

A = [23.0, 25, 28, 22, 24, 31]
B = [30.0, 32, 29, 45, 31, 27, 38]
TABLE = np.array([[20.0, 7, 3], [9, 15, 11], [2, 8, 25]])


def members(gauss, call):
    gauss.run(f"out = {call};")
    return gauss["out"].members


@pytest.mark.parametrize(("side", "alternative"), [(0, "two-sided"), (1, "greater"), (-1, "less")])
def test_t_tests_agree_with_scipy(gauss, side, alternative):
    gauss["a"] = A
    gauss["b"] = B
    gauss.run(f"c = ttestControlCreate(); c.alternative = {side}; c.mu = -2; c.confLevel = 0.9;")
    out = members(gauss, "ttest(a, b, c)")
    for suffix, is_pooled in (("eq", True), ("welch", False)):
        wanted = stats.ttest_ind(np.add(A, 2), B, equal_var=is_pooled, alternative=alternative)
        assert [out[f"t{suffix}"], out[f"df{suffix}"], out[f"p{suffix}"]] == approx([wanted[0], wanted.df, wanted[1]])
    assert out["ci"].ravel() == approx(list(stats.ttest_ind(A, B, equal_var=False).confidence_interval(0.9)))
    ratio = np.var(B, ddof=1) / np.var(A, ddof=1)
    assert [out["fstat"], out["pf"]] == approx([ratio, 2 * stats.f.sf(ratio, 6, 5)])


def test_paired_samples_drop_whole_pairs(gauss):
    gauss["a"] = [*A, np.nan]
    gauss["b"] = B
    gauss.run("c = ttestControlCreate(); c.paired = 1; c.output = 0;")
    assert "row 7 has a missing value" in gauss.error("out = ttest(a, b, c);")
    assert gauss.run("c.miss = 1; out = ttest(a, b, c);") == ""
    assert gauss["out"].members["peq"] == approx(stats.ttest_rel(A, B[:6]).pvalue)


def test_a_formula_names_the_groups(gauss):
    gauss["x"] = np.column_stack([A + B, [4] * 6 + [9] * 7])
    printed = gauss.run('out = ttest(asdf(x, "pay", "firm"), "pay ~ firm");')
    assert gauss["out"].members["twelch"] == approx(stats.ttest_ind(A, B, equal_var=False).statistic)
    assert gauss["out"].members["groups"].ravel().tolist() == ["4", "9"]
    assert "Welch" in printed


def test_normality_as_gauss_prints_it(gauss):
    """The figures are those of the vendor's reference for these seeds."""
    gauss.run("rndseed 42;")
    out = members(gauss, "shapiroWilk(rndn(100, 1) | error(0))")
    assert [out["w"], out["p"], out["n"]] == approx([0.97879310, 0.10700545, 100])
    gauss.run('rndseed 42; c = mvnTestControlCreate(); c.method = "all";')
    out = members(gauss, "mvnTest(rndn(100, 3), c)")
    wanted = {"skewstat": -0.66, "skewp": 0.74538, "kurtstat": -0.7006, "kurtp": 0.75822, "hzstat": 0.621}
    wanted |= {"hzp": 0.74283, "dhstat": 3.3778, "dhp": 0.76015, "roystat": 1.4209, "royp": 0.70081}
    assert {name: out[name] for name in wanted} == approx(wanted, abs=6e-5)
    assert np.isnan(out["combp"]) and "combP" in gauss.notes


def test_three_observations_have_an_exact_p_value(gauss):
    assert members(gauss, "shapiroWilk(1|2|7)")["p"] == approx(stats.shapiro([1, 2, 7]).pvalue, abs=1e-5)


def observations(table):
    rows, columns = np.indices(table.shape)
    return [np.repeat(codes.ravel(), table.ravel().astype(int)) for codes in (rows, columns)]


def test_a_table_agrees_with_scipy_and_statsmodels(gauss):
    from statsmodels.stats.inter_rater import cohens_kappa

    gauss["x"], gauss["y"] = observations(TABLE)
    out = members(gauss, "contingency(x, y)")
    x, y = observations(TABLE)
    assert out["table"].tolist() == TABLE.tolist()
    assert out["chisqp"] == approx(stats.chi2_contingency(TABLE).pvalue)
    assert out["lrchisq"] == approx(stats.chi2_contingency(TABLE, lambda_="log-likelihood").statistic)
    assert out["cramersv"] == approx(stats.contingency.association(TABLE.astype(int)))
    assert out["spearmanrho"] == approx(stats.spearmanr(x, y).statistic)
    assert [out["taub"], out["tauc"]] == approx([stats.kendalltau(x, y, variant=v).statistic for v in "bc"])
    assert out["somersd"] == approx(stats.somersd(x, y).statistic)
    assert [out["kappa"], out["kappaase"]] == approx([cohens_kappa(TABLE).kappa, cohens_kappa(TABLE).std_kappa])
    assert out["mcnemarchisq"] == approx(4 / 16 + 1 / 5 + 9 / 19)
    assert out["lambda"] == approx((60 - 39) / (100 - 39))


def test_each_error_is_that_of_the_delta_method(gauss):
    gauss.run("c = contingencyControlCreate(); c.output = 0;")
    names = ["gamma", "taub", "tauc", "somersd", "lambda", "uncertainty"]

    def measures(table):
        gauss["t"] = table
        return members(gauss, "contingency(t, c)")

    out = measures(TABLE)
    nudged = [measures(TABLE + 1e-5 * step.reshape(3, 3)) for step in np.eye(9)]
    for name in names:
        slopes = np.array([(each[name] - out[name]) / 1e-5 for each in nudged])
        assert out[f"{name}ase"] == approx(np.sqrt(TABLE.ravel() @ slopes**2), rel=1e-4), name


def test_a_small_two_by_two_table(gauss):
    printed = gauss.run("t = { 3 1, 2 6 }; out = contingency(t);")
    out = gauss["out"].members
    assert out["fisherp"] == approx(stats.hypergeom.pmf([0, 3, 4], 12, 4, 5).sum())
    assert out["yatesp"] == approx(stats.chi2_contingency([[3, 1], [2, 6]]).pvalue)
    risk = stats.contingency.relative_risk(3, 4, 2, 8)
    assert [out["relrisk"], out["relrisklo"], out["relriskhi"]] == approx([3, *risk.confidence_interval()])
    assert [out["oddsratio"], out["yulesq"], out["yulesy"]] == approx([9, 0.8, 0.5])
    assert "expected counts are below 5" in printed
