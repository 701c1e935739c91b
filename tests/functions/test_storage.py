"""Saving and loading values, and the data set commands beyond plain reading and writing."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

PEOPLE = """
    names = { NAME, AGE, PAY }; rows_ = { "Ann" 31 2.5, "Bo" . 4, "Cy" 58 1.25 };
    create h = people with ^names, 0, 8, 0|1|1; call writer(h, rows_); h = close(h);
"""


@pytest.mark.parametrize(
    ("value", "extension"),
    [
        ("(1~2i)|(error(3)~4)", "fmt"),
        ("areshape(seqa(1, 1, 8), 2|2|2)", "fmt"),
        ('"long text"', "fst"),
        ('("a b"$~"")$|("é"$~"=1")', "fst"),
    ],
)
def test_datasave_chooses_the_extension(gauss, value, extension):
    gauss.run(f'x = {value}; code = datasave("kept.txt", x); y = dataload("kept.{extension}");')
    assert gauss["code"] == 0
    np.testing.assert_array_equal(gauss["y"], gauss["x"])
    assert type(gauss["y"]) is type(gauss["x"])


def test_a_name_with_another_extension_loads_what_was_saved_under_it(gauss):
    gauss.run("x = 1; save run = x;")
    Path("run.fmt").rename("run.out")
    gauss.run("load stale = run.out; x = 2; save run.out = x; load fresh = run.out;")
    assert gauss.value("stale ~ fresh") == [[1, 2]]
    assert "run.out is saved as run.fmt" in gauss.notes


def test_failures_to_write_are_results(gauss):
    Path("taken.fmt").mkdir()
    Path("taken.dat").mkdir()
    assert gauss.value('datasave("taken", 1) ~ datacreate("taken", "x", 2, 8, 1)') == [[-1, -1]]
    assert "taken is not saved" in gauss.notes


def test_structs_go_to_files_and_back(gauss):
    gauss.run("""
        struct town { string name; matrix sizes; struct DS data; }; struct town t, back;
        t.name = "Leeds"; t.sizes = 1 | error(7); t.data.dataArray = areshape(5, 2|1|2);
        t = t | t; t[2].name = "York";
        saved_ = saveStruct(t, "towns"); { back, code } = loadStruct("towns", "town");
        { other, wrong } = loadStruct("towns", "DS"); { other, absent } = loadStruct("nowhere", "DS");
    """)
    assert gauss.value("saved_ ~ code ~ wrong ~ absent ~ scalerr(back[2].sizes[2])") == [[0, 0, 1, 1, 7]]
    assert gauss.value("back[1].name $+ back[2].name") == "LeedsYork"
    assert gauss.value("back[1].data.dataArray") == [[[5, 5]], [[5, 5]]]


@pytest.mark.parametrize("change", [(b'"shape"', b'"shaqe"'), (b"[2, 1]", b"[3, 1]"), (b"{", b"[")])
def test_a_damaged_container_is_refused(gauss, change):
    gauss.run('s = "a" $| "b"; save s;')
    Path("s.fst").write_bytes(Path("s.fst").read_bytes().replace(*change))
    assert "is damaged" in gauss.error("loads s;")


def test_asciiload(gauss):
    Path("numbers.asc").write_text("1, 2\n. 4\n")
    np.testing.assert_array_equal(gauss.value('asciiload("numbers.asc")'), [[1], [2], [np.nan], [4]])


@pytest.mark.parametrize(
    ("layout", "names", "size"),
    [
        ("numvar 10 xx; /* a remark */", [f"XX{n:02d}" for n in range(1, 11)], 4),
        ("OUTVAR x1, zed\n pay; outtyp D;", ["X1", "ZED", "PAY"], 8),
        ("numvar 2; outtyp i", ["X1", "X2"], 2),
    ],
)
def test_create_using_a_layout(gauss, layout, names, size):
    Path("layout.gcf").write_text(layout)
    gauss.run("create h = made using layout;")
    assert gauss.value("getnamef(h)'") == [names]
    assert gauss.value("typef(h)") == size


@pytest.mark.parametrize(("layout", "message"), [("numvar many;", "'numvar many'"), ("outtyp 8;", "names no columns")])
def test_a_bad_layout_creates_nothing(gauss, layout, message):
    Path("layout.gcf").write_text(layout)
    assert message in gauss.error("create h = made using layout;")
    assert not Path("made.dat").exists()


@pytest.mark.parametrize(
    "making", ['h = datacreatecomplex("waves", "w", 2, 8, 1)', "create -complex h = waves with w, 2, 4"]
)
def test_complex_data_sets(gauss, making):
    gauss.run(f"z = (1+2i ~ 3) | (-4i ~ 5); {making}; call writer(h, z); call writer(h, 6~7); h = close(h);")
    gauss.run('h = dataopen("waves", "read"); call seekr(h, 2);')
    assert gauss.value("iscplxf(h) ~ rowsf(h) ~ colsf(h)") == [[1, 3, 2]]
    assert gauss.value("readr(h, 5)") == [[-4j, 5], [6, 7]]
    assert "complex" in gauss.error('x = loadd("waves");')
    assert "complex" in gauss.error('h = datacreate("plain", "w", 2, 8, 1); call writer(h, z);')


def test_a_matrix_file_opens_for_reading_only(gauss):
    gauss.run("x = reshape(seqa(1, 1, 6), 3, 2); save x; open h = x.fmt; call seekr(h, 3);")
    assert gauss.value("readr(h, 2) ~ eof(h) ~ typef(h) ~ iscplxf(h)") == [[5, 6, 1, 8, 0]]
    assert "only for read" in gauss.error("open g = x.fmt for append;")


def test_variables_by_name_or_number(gauss):
    gauss.run(
        PEOPLE + '{ a, i } = indicesfn("people", "pay" $| "Name", 0); open h = people; { b, j } = indicesf(h, "", 2);'
    )
    assert [gauss.value("(a $| b)'"), gauss.value("(i | j)'")] == [[["PAY", "NAME", "AGE"]], [[3, 1, 2]]]
    for arguments, code in (('"nowhere", "", 0', 1), ('"people", "tax", 0', 2), ('"people", 0, 4', 3)):
        gauss.run(f"{{ a, i }} = indicesfn({arguments});")
        assert gauss.value("scalerr(i)") == code
    gauss.run('{ a, i, b, j } = indices2("people", "", 0);')
    assert gauss.value("(i | j)'") == [[3, 1, 2]]


def test_datalist(gauss):
    gauss.run(PEOPLE)
    assert gauss.run("datalist people pay name;").split() == "Row PAY NAME 1 2.500 Ann 2 4.000 Bo 3 1.250 Cy".split()
    listed = gauss.run("__range = 2|0; __miss = 1; __prec = 0; datalist people;")
    assert listed.split() == "Row NAME AGE PAY 3 Cy 58 1".split()


def test_exctsmpl_draws_rows_with_replacement(gauss):
    gauss.run('call saved(seqa(1, 1, 200) .* (1~2), "all", 0); rndseed 1; n = exctsmpl("all", "some", 50);')
    rows = np.array(gauss.value('loadd("some")'))
    assert gauss["n"] == len(rows) == 100
    assert (rows[:, 1] == 2 * rows[:, 0]).all() and 60 < len(set(rows[:, 0])) < 100
    gauss.run("trap 1;")
    assert gauss.value('exctsmpl("nowhere", "some", 50)') == -1


def test_intrleavsa(gauss):
    gauss.run('string a = { "x" "Al", "y" "Cy" }; string b = { "z" "Bo" };')
    assert gauss.value("intrleavsa(a, b, 2)[., 1]'") == [["x", "z", "y"]]


def test_a_compiled_program_runs_without_its_source(gauss):
    Path("job.gss").write_text("print twice(4);\nproc twice(x); retp(2 * x); endp;")
    gauss.run("compile job.gss;")
    Path("job.gss").unlink()
    assert float(gauss.run("run job;")) == 8


def test_the_flags_of_lib_may_be_cut_short(gauss):
    Path("tools.src").write_text("proc twice(x); retp(2 * x); endp;")
    assert gauss.run("lib mine tools.src -b; lib mine -li;") == "tools.src\n"
    assert "-list, -leavepath" in gauss.error("lib mine -l;")


def test_a_workbook_under_each_name_of_its_functions(gauss):
    gauss.run("""
        call xlsWriteSA("left" $~ "right", "book.xlsx", "A1", 1);
        call xlsWriteM((1~2)|(3~4), "book.xlsx", "A2", 1);
        call spreadsheetWrite(7, "book.xlsx", "C1", 2);
        { r, c } = xlsGetSheetSize("book.xlsx", 1);
    """)
    assert gauss.value('r ~ c ~ xlsGetSheetCount("book.xlsx")') == [[3, 2, 2]]
    assert gauss.value('spreadsheetReadM("book.xlsx", "A2:B3", 1)') == [[1, 2], [3, 4]]
    assert gauss.value('spreadsheetReadM("book.xlsx", "C1:C1", 2)') == 7
    assert gauss.value('spreadsheetReadSA("book.xlsx", "A1:B1", 1)') == [["left", "right"]]


def test_the_text_and_headers_of_a_csv_file(gauss, tmp_path):
    (tmp_path / "towns.csv").write_text("town,rain\nOslo,76\n")
    assert gauss.value('csvReadSA("towns.csv")') == [["town", "rain"], ["Oslo", "76"]]
    assert gauss.value('getHeaders("towns.csv")') == [["town"], ["rain"]]


SAVED = """
    proc (2) = both(a, b); retp(a + b, a * b); endp;
    fn half(x) = x / 2;
    fn twice(x) = x * 2;
    keyword shout(s); print upper(s); endp;
    save both, half, twice, shout;
"""


def test_saved_procedures_replace_their_dummies(gauss):
    gauss.run(SAVED)
    printed = gauss.run("""
        new; proc both; endp; fn half =; keyword say(s); endp;
        loadp both; loadf half; loadk say = shout;
        { s, p } = both(2, 5); h = half(9);
        say hello;
    """)
    assert gauss.value("s ~ p ~ h") == [[7, 10, 4.5]]
    assert printed.strip() == "HELLO"


def test_a_hot_loop_calls_the_procedure_that_was_loaded_last(gauss):
    gauss.run(SAVED)
    gauss.run("""
        new; fn f(x) = x;
        proc total(n); local s; s = 0; for i (1, n, 1); s = s + f(i); endfor; retp(s); endp;
        a = total(400000); loadf f = half; b = total(400000); name = "twice"; loadf f = ^name; c = total(400000);
    """)
    assert gauss.value("(b ~ c) / a") == [[0.5, 2]]


def test_loadp_has_a_path_of_its_own(gauss):
    Path("procs").mkdir()
    gauss.run("fn half(x) = x / 2; save path = procs half;")
    gauss.run("new; fn half =; loadp path = procs; loadf half; h = half(3);")
    assert gauss["h"] == 1.5


def test_loadp_refuses_compiled_code_and_needs_a_dummy(gauss):
    Path("old.fcg").write_bytes(bytes(range(64)))
    assert "compiled code cannot be read" in gauss.error("proc old; endp; loadp old;")
    assert "a dummy such as `proc other; endp;`" in gauss.error("loadp other = old;")


def test_the_types_of_a_worksheets_cells(gauss):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["day", "price", "volume", "note"])
    book.active.append([datetime(2017, 6, 13), 65.1, 158])
    book.save("prices.xlsx")
    assert gauss.value('xlsGetSheetTypes("prices", 1, 1) | xlsGetSheetTypes("prices", 1, 2)') == [[0] * 4, [2, 1, 1, 0]]
    assert "there are 2" in gauss.error('xlsGetSheetTypes("prices", 1, 3);')


@pytest.mark.parametrize(
    "statement",
    [
        'x = xlsReadM("absent");',
        'x = spreadsheetReadSA("absent");',
        'x = xlsGetSheetCount("absent");',
        '{ r, x } = xlsGetSheetSize("absent");',
        'x = xlsGetSheetTypes("absent", 1, 1);',
        'x = xlsWrite(1, "out", "no cell");',
        "x = xlsMakeRange(0, 1);",
    ],
)
def test_spreadsheet_functions_obey_trap(gauss, statement):
    pytest.importorskip("openpyxl")
    assert gauss.error(statement).startswith("error G")
    gauss.run("trap 1;" + statement)
    assert gauss.value("scalerr(x) ~ scalmiss(x)") == [[10, 1]]
