import numpy as np
import pytest

from gausscompat.encoding import decode_file
from gausscompat.errors import GaussError
from gausscompat.formats.ascii import read_elements
from gausscompat.formats.dispatch import read_table, write_table
from gausscompat.formats.table import Table
from gausscompat.migrate.convert import convert

EXPECTED = [[1.5, 2000], [np.nan, -4]]


def read(tmp_path, text):
    (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    notes = []
    return read_table(tmp_path / "t.csv", notes.append), notes


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1.5,2000\nNA,-4\n",
        "a;b\r\n1,5;2.000\r\n;−4\r\n",
        "sep=|\na|b\n1.5|2000\n.|-4",
        "a\tb\n1,5\t2 000\n#N/A\t-4\n".encode("utf-16"),
        '"a" , "b"\n"1.5" , "2,000"\nn/a , -4\n\x1a',
        "a b\n1.5   2e3\n.  -4\n",
        "Survey of 1998\n\n,a,b,\n,1.5,2000,\n,,,\n,null,-4,\nSource: made up\n",
    ],
)
def test_csv_as_people_save_it(tmp_path, text):
    table, _ = read(tmp_path, text)
    assert table.names == ["a", "b"]
    np.testing.assert_array_equal(np.column_stack(table.columns), EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a;b\n1,234;5\n", "row 2: 1,234 could have a decimal mark or a thousands mark"),
        ("a;b\n1,5;2.5\n", "has a decimal comma"),
        ("a,b\n1,5,2\n3,5,4\n", "row 2: it has 3 fields, and the header has 2"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "row 3: it has 2 fields"),
        ("a,b\n1,2\n3,oops\n5,6\n", "row 3: 'oops' in the column b"),
        ("a,b\n1,5%\n2,6%\n", "'5%' in the column b"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "summary"),
        ('a,b\n1,"2\n', "quote"),
        ("\n", "no data"),
    ],
)
def test_an_ambiguous_file_is_refused(tmp_path, text, cause):
    with pytest.raises(GaussError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("suffix", [".dat", ".csv", ".tsv", ".xlsx", ".dta", ".parquet"])
@pytest.mark.parametrize("seed", range(3))
def test_tables_round_trip(tmp_path, suffix, seed):
    random = np.random.default_rng(seed)
    numbers = np.where(random.random(12) < 0.3, np.nan, random.normal(size=12) * 10.0 ** random.integers(-30, 30, 12))
    texts = random.choice(np.array(["oak", "eight ch", "a,b", 'say "x"', "é", ""], dtype=object), 12)
    write_table(tmp_path / f"t{suffix}", Table(["Amount", "kind", "n"], [numbers, texts, np.arange(12.0)]))
    convert(tmp_path / f"t{suffix}", tmp_path / "back.dat")
    table = read_table(tmp_path / "back.dat")
    assert (table.names, table.columns[1].tolist()) == (["Amount", "kind", "n"], texts.tolist())
    np.testing.assert_allclose(table.columns[0], numbers, rtol=0)


@pytest.mark.parametrize(
    "days", ["2024-02-01 2024-02-13", "1/2/2024 13/2/2024", "2.1.2024 2.13.2024", "1-Feb-2024 13-Feb-2024"]
)
def test_dates(tmp_path, days):
    table, _ = read(tmp_path, "day,n\n" + "".join(f"{day},1\n" for day in days.split()))
    assert np.datetime_as_string(table.columns[0], "D").tolist() == ["2024-02-01", "2024-02-13"]


def test_dates_that_read_two_ways_stay_text(tmp_path):
    table, notes = read(tmp_path, "day,n\n01/02/2024,1\n03/02/2024,2\n")
    assert table.columns[0][0] == "01/02/2024" and "order of day and month" in notes[0]


def test_text_is_never_a_formula(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    table = Table(["=A1"], [np.array(["=1+1"], dtype=object)])
    write_table(tmp_path / "t.xlsx", table)
    write_table(tmp_path / "t.csv", table)
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]} == {"s"}
    assert (tmp_path / "t.csv").read_text() == "'=A1\n'=1+1\n"
    back = read_table(tmp_path / "t.csv")
    assert (back.names, back.columns[0].tolist()) == (["=A1"], ["=1+1"])


def test_a_failed_conversion_leaves_the_target(tmp_path):
    (tmp_path / "t.csv").write_text("name,n\nWashington DC,1\nWashington State,2\n")
    (tmp_path / "t.dat").write_text("earlier")
    with pytest.raises(GaussError, match="8 bytes"):
        convert(tmp_path / "t.csv", tmp_path / "t.dat")
    assert sorted(path.read_text()[:7] for path in tmp_path.iterdir()) == ["earlier", "name,n\n"]


def test_loadd_selects_and_numbers_text(gauss, tmp_path):
    (tmp_path / "T.csv").write_text("day,kind,y\n1970-01-02,oak,5\n1970-01-03,elm,6\n")
    assert gauss.value('loadd("t.csv")') == [[86400, 1, 5], [172800, 0, 6]]
    assert gauss.value('loadd("t.csv", "Y + kind")') == [[5, 1], [6, 0]]
    assert gauss.value('loadd("t.csv", ". - day - kind")') == [[5], [6]]
    assert gauss.value('loaddSA("t.csv")')[0] == ["1970-01-02", "oak", "5"]
    gauss.ws.options.gauss_version = 20
    assert gauss.value('hasMetadata(loadd("t.csv"))') == 0
    assert "0 elm, 1 oak" in gauss.notes


def test_csv_and_worksheet_blocks(gauss):
    gauss.run('x = { 1 2, 3 . }; call csvWriteM(x,"m.csv",";"); call csvWriteM(5~6,"m.csv",";",15,1);')
    assert gauss.value('missrv(csvReadM("m.csv",2),0)') == [[3, 0], [5, 6]]
    gauss.run('call xlsWrite(x,"m.xlsx","B2",2); call xlsWrite("p"$~"q","m.xlsx","B1",2);')
    assert gauss.value('xlsReadM("m.xlsx",xlsMakeRange(2|3,2|3),2,-9)') == [[1, 2], [3, -9]]
    assert gauss.value('xlsReadSA("m.xlsx","B1:C2",2)') == [["p", "q"], ["1", "2"]]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("age pay\n1 2\n", "is that line a header?"),
        ("1,5 2,5\n3 4,25\n", "decimal comma"),
        ("1 2\n3\n4 5\n6 7\n", "line 2: it has 1 values"),
        ("1,,3\n4,,6\n", "empty field"),
        ("1 2 3\n4\n5 6 7\n.\n", None),
        ("1,2\n3,4\n", None),
    ],
)
def test_doubts_about_an_ascii_file(tmp_path, text, doubt):
    (tmp_path / "a.asc").write_text(text)
    notes = []
    read_elements(tmp_path / "a.asc", note=notes.append)
    assert any(doubt in note for note in notes) if doubt else not notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp437", "mac_roman"])
def test_text_in_any_encoding(encoding):
    text = 'print "Résumé für Señor Müller";\n'
    assert decode_file(text.replace("\n", "\r\n").encode(encoding)) == text


def test_an_accent_in_either_form_is_one_category():
    table = Table(["kind"], [np.array(["caf\u00e9", "cafe\u0301", "tea"], dtype=object)])
    assert table.to_numbers(lambda note: None).tolist() == [[0], [0], [1]]
