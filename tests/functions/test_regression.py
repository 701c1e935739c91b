"""`ols`, `dstat` and their struct forms."""

import numpy as np
import pytest

OLS = "{ vnam, m, b, stb, vc, se, sigma, cx, rsq, resid, dw } = ols"
SMALL = "x = { 1 4, 2 1, 3 5, 4 2, 5 7, 6 3 }; y = { 2, 1, 5, 4, 9, 6 };"


@pytest.fixture
def sm():
    return pytest.importorskip("statsmodels.api")


@pytest.fixture
def data(gauss):
    rng = np.random.default_rng(6)
    gauss["x"] = x = rng.normal(size=(40, 3)) + 2
    gauss["y"] = y = x @ [1, -2, 0.5] + rng.normal(size=40) * x[:, 0]
    return y, x


@pytest.mark.parametrize("constant", [0, 1])
def test_ols_agrees_with_statsmodels(gauss, sm, data, constant):
    y, x = data
    fit = sm.OLS(y, sm.add_constant(x) if constant else x).fit()
    report = gauss.run(f"__con = {constant}; _olsres = 1; {OLS}(0, y, x);")
    wanted = {"b": fit.params, "vc": fit.cov_params(), "se": fit.bse, "sigma": fit.scale**0.5, "resid": fit.resid}
    for name, want in (wanted | {"rsq": fit.rsquared, "dw": sm.stats.durbin_watson(fit.resid)}).items():
        np.testing.assert_allclose(np.squeeze(gauss[name]), want)
    assert f"{fit.fvalue:.3f}" in report and f"{fit.rsquared_adj:.3f}" in report
    assert gauss["m"].shape == (5, 5) and gauss["m"][0, 0] == 40
    if constant:
        np.testing.assert_allclose(gauss["cx"], np.corrcoef(x.T, y))
        np.testing.assert_allclose(gauss["stb"].ravel(), fit.params[1:] * x.std(0) / y.std())


def test_ols_report_has_gauss_columns(gauss):
    lines = gauss.run(SMALL + 'let __altnam = one age pay spend; call ols("", y, x);').splitlines()
    assert lines[0] == "Valid cases:                     6      Dependent variable:               SPEND"
    assert lines[9] == "-" * 79
    assert lines[10].startswith("ONE ") and lines[10].endswith("       ---         ---")
    assert [len(line) for line in lines[11:]] == [79, 79]


def test_ols_on_a_data_set(gauss):
    gauss.run(SMALL + 'call saved(y~x, "d", "Y"|"A"|"B"); __output = 0; _olsres = 1;')
    assert gauss.run(f'{OLS}("d", "y", 0);') == ""
    assert gauss.value('"" $+ vnam') == [["CONSTANT"], ["A"], ["B"], ["Y"]]
    np.testing.assert_allclose(gauss.value("loadd(resid)"), gauss.value("y - (ones(6,1)~x)*(y/(ones(6,1)~x))"))
    gauss.run(f'{OLS}("d", 0, "A"|1);')
    assert gauss.value('"" $+ vnam') == [["CONSTANT"], ["A"], ["Y"], ["B"]]
    np.testing.assert_allclose(gauss.value('momentd("d", 2|1|3)'), gauss["m"])
    assert gauss.value('quantiled("d", 0.5, "A")') == 3


def test_a_column_of_ones_serves_as_the_constant(gauss):
    gauss.run(f"{SMALL} {OLS}(0, y, x); b1 = b; rsq1 = rsq; {OLS}(0, y, x~ones(6,1));")
    np.testing.assert_allclose(gauss.value("b[3 1 2] | rsq"), gauss.value("b1 | rsq1"))


@pytest.mark.parametrize("deletion", [0, 1])
def test_listwise_deletion(gauss, deletion):
    report = gauss.run(f"{SMALL} __miss = {deletion}; {OLS}(0, y|3, x|(1~miss()));")
    assert ("1 of 7" in gauss.notes) == (deletion == 0)
    assert "Missing cases:                   1      Deletion method:               Listwise" in report
    np.testing.assert_allclose(gauss["b"], gauss.value("y/(ones(6,1)~x)"))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("0, y, x~sumr(x)", 30, "X3 is a linear combination"),
        ("0, y[1:2], x[1:2,.]", 31, "from 2 rows"),
        ("0, y[1:3], x[1:3,.]", 32, "from 3 rows"),
        ("0, miss(y, y), x", 33, "no row is free"),
        ("0, y/0, x", 33, "Y has infinite"),
        ('"absent", 1, 2', 34, "absent"),
        ("0, y, x~zeros(6,1)", 35, "no variance in X3"),
    ],
)
def test_ols_failures(gauss, arguments, code, words):
    assert words in gauss.error(f"{SMALL} call ols({arguments});")
    gauss.run(f"trap 1; {OLS}({arguments});")
    assert gauss.value("scalerr(b)") == code


def test_olsmt_covariances(gauss, sm, data):
    model, groups = sm.OLS(data[0], sm.add_constant(data[1])), np.arange(40) % 7
    gauss["g"] = groups
    gauss.run("struct olsmtControl c; c = olsmtControlCreate(); c.output = 0; c.clusterID = g; struct olsmtOut o;")
    fits = {"iid": model.fit(), "robust": model.fit(cov_type="HC1")}
    for name, fit in (fits | {"cluster": model.fit(cov_type="cluster", cov_kwds={"groups": groups})}).items():
        gauss.run(f'c.cov = "{name}"; o = olsmt("", y, x, c);')
        np.testing.assert_allclose(gauss.value("o.vc"), fit.cov_params())
    weighted = sm.WLS(model.endog, model.exog, groups + 1).fit()
    gauss.run('c.cov = "iid"; c.weights = g + 1; o = olsmt("", y, x, c);')
    want = [*weighted.params, *weighted.bse, weighted.rsquared]
    np.testing.assert_allclose(np.ravel(gauss.value("o.b | o.stderr | o.rsq")), want)


@pytest.mark.parametrize(
    ("deletion", "means", "valid"), [(0, [np.nan, 30], [3, 3]), (1, [2, 15], [2, 2]), (2, [2, 30], [2, 3])]
)
def test_dstat_and_missing_values(gauss, deletion, means, valid):
    gauss.run(
        f"x = {{ 1 10, 3 20, . 60 }}; __miss = {deletion}; {{ n, mean, var, sd, lo, hi, ok, bad }} = dstat(0, x);"
    )
    np.testing.assert_array_equal(gauss.value("mean~ok~(ok + bad)~lo"), np.transpose([means, valid, [3, 3], [1, 10]]))


def test_dstat_report(gauss):
    gauss.run('call saved((1|3)~("no"|"yes"), "d", "PAY"|"ans"); struct dstatmtOut o;')
    assert gauss.run('call dstat("d", 0);').splitlines()[3:] == [
        "PAY          2.0000    1.4142      2.0000    1.0000    3.0000         2    0",
        "ans           -----     -----       -----     -----     -----         2    0",
    ]
    gauss.run('o = dstatmt("d", "pay");')
    assert (gauss.value("o.vnames"), gauss.value("o.var")) == ("PAY", 2)


def test_olsmt_gives_the_references_weighted_fit(gauss):
    gauss.run("""
        parent = seqa(0.21, -0.01, 7); progeny = { 0.1726, 0.1707, 0.1637, 0.164, 0.1613, 0.1617, 0.1598 };
        sd = { 0.01988, 0.01938, 0.01896, 0.02037, 0.01654, 0.01594, 0.01763 };
        c = olsmtControlCreate(); c.weights = 1 ./ sd^2; o = olsmt("", progeny, parent, c);
    """)
    np.testing.assert_allclose(gauss.value("o.b ~ o.stderr"), [[0.12796, 0.0068112], [0.2048, 0.038155]], rtol=5e-5)


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ("", ["CONSTANT", "X01", "X10", "Y"]),
        ("c.vpad = 0;", ["CONSTANT", "X1", "X10", "Y"]),
        ('c.altnam = "v" $+ ntos(seqa(1, 1, 11));', ["CONSTANT", "v1", "v10", "v11"]),
        ('c.altnam = "v" $+ ntos(seqa(0, 1, 12));', ["v0", "v1", "v10", "v11"]),
    ],
)
def test_the_names_in_olsmt(gauss, settings, names):
    gauss.run(f'rndseed 1; c = olsmtControlCreate(); {settings} o = olsmt("", rndn(20,1), rndn(20,10), c);')
    assert gauss.value("o.vnam[1 2 11 12]'") == [names]


def test_a_formula_obeys_the_globals_of_ols(gauss):
    gauss.run(SMALL + 'x[2,1] = miss(); call saved(y~x, "d", "y"$|"a"$|"b"); __output = 0; _olsres = 1;')
    gauss.run(f'__con = 0; __miss = 2; {OLS}("d", "y ~ .");')
    np.testing.assert_allclose(gauss["b"], gauss.value("y / missrv(x, 0)"))
    np.testing.assert_allclose(gauss["m"], gauss.value("moment(ones(6,1)~missrv(x, 0)~y, 0)"))
    gauss.run(f'__miss = 1; {OLS}("d", "y ~ 1 + a");')
    assert gauss.value("rows(b) ~ rows(resid)") == [[2, 5]]
    assert gauss.notes == ""


@pytest.mark.parametrize(
    ("table", "formula", "code"),
    [
        ("d", "y ~ a + b + twice(a)", 30),
        ("d[1:2,.]", "y ~ a + b", 31),
        ("d[1:3,.]", "y ~ a + b", 32),
        ("d", "y ~ lag(a, 6)", 33),
        ('"gone.csv"', "y ~ a", 34),
        ("d", "y ~ a + imag(b)", 35),
    ],
)
def test_the_error_codes_with_a_formula(gauss, table, formula, code):
    gauss.run(SMALL + f'fn twice(v) = 2*v; d = asDF(y~x, "y", "a", "b"); trap 1; o = olsmt({table}, "{formula}");')
    assert gauss.value("scalerr(o.b)") == code


def test_dstat_and_dstatmt_choose_columns_and_delete_rows(gauss):
    gauss.run('d = asDF((1|2|6)~(miss()|4|8), "a", "b"); call saved(d, "d"); __output = 0; c = dstatmtControlCreate();')
    for table in ("d", '"d"'):
        gauss.run(f'__miss = 1; {{ n, mean, v, s, low, high, valid, lost }} = dstat({table}, "b + ln(a)");')
        np.testing.assert_allclose(gauss.value("mean ~ valid ~ lost"), [[6, 2, 1], [np.log(12) / 2, 2, 1]])
        gauss.run(f'c.miss = 0; each = dstatmt({table}, "b"$|"a", c); c.miss = 1; listwise = dstatmt({table}, 1|2, c);')
        assert gauss.value("each.mean ~ each.missing ~ listwise.mean") == [[6, 1, 4], [3, 0, 6]]
    gauss.run('trap 1; gone = dstatmt("gone"); bare = dstatmt(d[1,.], c); c.altnames = "one"; named = dstatmt(d, c);')
    assert gauss.value("gone.errcode ~ bare.errcode ~ named.errcode") == [[2, 7, 9]]
