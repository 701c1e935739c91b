"""`loadd` with formula strings and its control struct, and `saved`."""

import numpy as np
import pytest

SALES = """\
code,Sale Month,kind,price,1-year
007,Jan-99,oak,4,1
010,Feb-99,elm,1,2
9,Mar-99,,9,3
"""


@pytest.fixture(autouse=True)
def sales(gauss, tmp_path):
    (tmp_path / "s.csv").write_text(SALES)
    gauss.run('proc twice(x); retp(2 * x); endp; proc is_oak(s); retp(s .$== "oak"); endp;')


@pytest.mark.parametrize(
    ("formula", "names", "first", "types"),
    [
        ("PRICE + kind", "PRICE kind", "4 oak", "number category"),
        ("str(code) + 1-year", "code 1-year", "007 1", "string number"),
        ("code - 1", "code", "7", "number"),
        ("date($Sale Month, '%b-%y') + price", "Sale Month price", "Jan-99 4", "date number"),
        ("date(Sale Month, %b-%y)", "Sale Month", "Jan-99", "date"),
        (". - code - Sale Month + cat(price)", "kind price 1-year", "oak 4 1", "category category number"),
        ("sqrt(price) + twice(twice(price))", "sqrt_price_ twice_twice_price__", "2 16", "number number"),
        ("is_oak($kind) + lag(price, 1)", "is_oak_kind_ lag_price_1_", "1 .", "number number"),
        ("price*code", "price code price_code", "4 7 28", "number number number"),
        ("(price + code):'1-year'", "price_1-year code_1-year", "4 7", "number number"),
        ("1 + price", "intercept price", "1 4", "number number"),
        ("price ~ . - Sale Month - kind - 1-year", "price code", "4 7", "number number"),
    ],
)
def test_formulas(gauss, table, formula, names, first, types):
    gauss.run(f'd = loadd("s.csv", "{formula}");')
    assert table("d")[:2] == [names, first]
    assert " ".join(table("getColTypes(d)")[1:]) == types


def test_numbers_behind_labels_and_dates(gauss):
    loaded = gauss.value("""loadd("s.csv", "cat(code) + cat(kind, 'oak') + date($Sale Month, '%b-%y')")""")
    np.testing.assert_array_equal(loaded, [[0, 0, 915148800], [2, 1, 917827200], [1, np.nan, 920246400]])


@pytest.mark.parametrize(
    ("number", "date"), [(1990, "1990-01-01"), (199012, "1990-12-01"), (19901231, "1990-12-31"), (86400, "1970-01-02")]
)
def test_numbers_that_spell_dates(table, number, date):
    assert table(f'asDate(loadd(asDF({number}, "t"), "date(t)"))') == ["t", date]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("prize", "did you mean price?"),
        ("price +", "a name is expected at its end"),
        ("ln(price", "a closing bracket is expected"),
        ("ln(price + 1)", "a closing bracket is expected before '+ 1)'"),
        ("nowhere(price)", "external proc"),
        ("sumc(price)", "a column of 3 rows"),
        ("date(kind)", "not a date"),
        ("cat(kind, 'ash')", "no such label"),
        ("price - price", "leaves no columns"),
        ("price + by(kind)", "by()"),
    ],
)
def test_a_bad_formula_is_explained(gauss, formula, message):
    assert message in gauss.error(f'd = loadd("s.csv", "{formula}");')


def test_a_year_of_two_digits_in_the_far_future_gets_a_note(gauss):
    gauss.run("""d = loadd(asDF("Jan-99"$|"Jan-20", "t"), "date(t, '%b-%y')");""")
    assert gauss.notes == ""
    assert gauss.value("""dtYear(loadd(asDF("Jan-47", "t"), "date(t, '%b-%y')"))""") == 2047
    assert "is 1900 to 1968 meant?" in gauss.notes


def test_texts_in_braces_name_missing_values_whole(gauss, table, tmp_path):
    (tmp_path / "t.csv").write_text("n\n1\nnot recorded\n")
    gauss.run('struct loadFileControl c; c = loadFileControlCreate(); c.missing_vals_str = { "?" "not recorded" };')
    assert table('loadd("t.csv", ".", c)') == ["n", "1", "."]


def test_the_control_struct(gauss, table, tmp_path):
    (tmp_path / "t.txt").write_text("a remark\n'full name'|n\n'x|y'|1\nnone|2\nz|3\nw|4\n")
    gauss.run("""
        struct loadFileControl c; c = loadFileControlCreate();
        c.header_row = 2; c.csv.delimiter = "|"; c.csv.quotechar = "'"; c.missing_vals_str = "none";
    """)
    assert table('loadd("t.txt", ".", c)') == ["full name n", "x|y 1", ". 2", "z 3", "w 4"]
    gauss.run("c.row_range.first = 4; c.row_range.last = 5;")
    assert table('loadd("t.txt", "n", c)') == ["n", "2", "3"]
    assert "rows 4 to 3" in gauss.error('c.row_range.last = 3; d = loadd("t.txt", "n", c);')


def test_the_sheet(gauss, table):
    pytest.importorskip("openpyxl")
    gauss.run("""
        call saved(1|2, "b.xlsx", "first"); call xlsWrite("second", "b.xlsx", "A1", 2);
        call xlsWrite(7, "b.xlsx", "A2", 2);
        struct loadFileControl c; c = loadFileControlCreate(); c.xls.sheet = 2;
    """)
    assert table('loadd("b.xlsx", ".", c)') == ["second", "7"]


@pytest.mark.parametrize("suffix", ["gdat", "csv", "xlsx", "dta", "parquet"])
def test_a_saved_dataframe_comes_back(shop, table, suffix):
    for package in ("h5py", "openpyxl", "pyarrow"):
        pytest.importorskip(package)
    shop.run(f'call saved(d, "d.{suffix}"); e = loadd("d.{suffix}");')
    assert table("e") == table("d")
    if suffix == "gdat":
        assert shop["e"].columns == shop["d"].columns


def test_a_matrix_file_keeps_the_numbers_with_a_note(shop):
    shop.run("save d; load e = d;")
    assert shop.value("e == d") == 1
    assert "without its names and labels" in shop.notes


def test_a_gdat_file_holds_many_labels(gauss):
    pytest.importorskip("h5py")
    gauss.run('d = asDF("a rather long label " $+ ntos(seqa(1, 1, 9000))); call saved(d, "d.gdat");')
    assert gauss.value('loadd("d.gdat") == d') == 1


def test_a_data_set_without_a_formula_is_a_matrix_whose_names_still_serve(gauss, table):
    gauss.run('x = { 3 1, . 5, 2 4 }; call saved(x, "x", "a"$|"b"); d = loadd("x"); e = d;')
    assert gauss.run("print d;") == gauss.run("print x;")
    gauss.run('d[1,"b"] = 9; d = sortc(packr(d), "a");')
    assert gauss.value('d[.,"b"]|e[1,"b"]') == [[4], [9], [1]]
    assert gauss.value("getColNames(d)") == [["a"], ["b"]]
    assert gauss.value("hasMetadata(d)") == 0
    assert gauss.value('missrv(e, "none") == missrv(x, "none")') == 1
    gauss.run('o = olsmt(missrv(e, 0), "b", "a");')
    assert gauss.value("o.vnam'") == [["CONSTANT", "a", "b"]]
    assert table('loadd("x", ".")')[0] == "a b"


def test_text_in_a_data_set(gauss, table):
    gauss.run('call saved(("ab"|"c")~(1|2), "x", "name"$|"N");')
    assert table('loadd("x", "name")') == ["name", "ab", "c"]
    assert gauss.value('loaddSA("x", "upper(name) + N")') == [["AB", "1"], ["C", "2"]]
    gauss.ws.options.gauss_version = 20
    assert gauss.value('loadd("x", "name") == ("ab"|"c")') == 1
