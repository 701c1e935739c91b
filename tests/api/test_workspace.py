import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gausscompat as gc


@pytest.fixture
def ws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with gc.Workspace() as made:
        yield made


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, gausscompat.cli; print({'numpy', 'pandas', 'lark'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
    assert all(getattr(gc, name).__doc__ for name in gc.__all__)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (3, 3.0),
        (np.array([[True]]), 1.0),
        (2j, 2j),
        ("é", "é"),
        (range(2), [[0], [1]]),
        ([[1, 2]], [[1, 2]]),
        ([1, None], [[1], [np.nan]]),
        (np.ma.array([1, 2], mask=[0, 1]), [[1], [np.nan]]),
        (pd.Series([1, None], dtype="Int64"), [[1], [np.nan]]),
        (["a", "long text here"], [["a"], ["long text here"]]),
        (np.ones((2, 1, 2)), [[[1, 1]], [[1, 1]]]),
        ([], []),
    ],
)
def test_values_go_in_and_come_out(ws, given, expected):
    ws["X"] = given
    ws.run("y = x")
    np.testing.assert_equal(np.asarray(ws["y"]).tolist(), expected)
    assert isinstance(ws["y"], np.ndarray) == isinstance(expected, list)


@pytest.mark.parametrize("given", [None, {"a": 1}, [1, "a"], object(), np.datetime64("2020")])
def test_refuses_what_gauss_cannot_hold(ws, given):
    with pytest.raises(TypeError):
        ws["x"] = given
    assert "x" not in ws


def test_neither_side_changes_the_others_array(ws):
    ws["x"] = mine = np.zeros((2, 2))
    ws.run("x[1,1] = 1")
    mine[1, 1] = ws["x"][0, 1] = 5
    assert mine[0, 0] == 0 and ws["x"].tolist() == [[1, 0], [0, 0]]


def test_frames_keep_names_text_and_gaps(ws):
    ws["d"] = frame = pd.DataFrame({"town": ["Oslo", "Rome"], "size": [1.5, np.nan]})
    pd.testing.assert_frame_equal(ws.frame("d"), frame)
    assert ws.eval('d[2,1] $== "Rome" and ismiss(d)') == 1
    ws.run("d = d[.,2 1]")
    assert list(ws.frame("d")) == ["size", "town"] and list(ws.frame("d", ["a", "b"])) == ["a", "b"]
    ws.run("d = asMatrix(d)")
    assert list(ws.frame("d")) == ["X1", "X2"]


def test_a_dataframe_goes_in_and_comes_out_whole(ws):
    ws["d"] = frame = pd.DataFrame(
        {
            "firm": ["International A", "International B", None],
            "grade": pd.Categorical(["low", None, "high"], ["low", "middle", "high"]),
            "day": np.array(["1960-02-29", "NaT", "2024-01-01T12:30"], "datetime64[us]"),
            "sales": [1.0, 2.0, 3.0],
        }
    )
    pd.testing.assert_frame_equal(ws.frame("d"), frame)
    ws.run('e = selif(d, d[.,"grade"] .> "middle" .and d[.,"day"] .> "2000")')
    assert ws.frame("e").sales.tolist() == [3]
    assert ws["e"][0, 1] == 2


def test_before_dataframes_a_table_is_character_elements():
    ws = gc.Workspace(gauss_version=10)
    ws["d"] = frame = pd.DataFrame({"town": ["Oslo", "Rome"], "rain": [76.0, 80.0]})
    assert ws.eval('d[2,1] == 0 + "Rome" and not hasMetadata(d)') == 1
    pd.testing.assert_frame_equal(ws.frame("d"), frame)


def test_the_hosts_recursion_limit_is_left_alone(ws):
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(900)
    try:
        ws.run("proc depth(n); if n; retp(1 + depth(n - 1)); endif; retp(0); endp")
        assert ws.call("depth", 2000) == 2000
        with pytest.raises(gc.GaussError):
            ws.run("lost")
        assert sys.getrecursionlimit() == 900
    finally:
        sys.setrecursionlimit(usual)


def test_structs_are_dicts(ws):
    ws.run("struct p { scalar a; string s; }; struct p x;")
    ws["x"] = {"A": 2}
    assert ws["x"] == {"a": 2, "s": ""}


def test_calls_both_ways(ws, tmp_path):
    (tmp_path / "both.g").write_text("proc (2) = both(f, x); local f:proc; retp(f(x), rows(x)); endp;")
    doubled, count = ws.call("Both", lambda x: 2 * x, [1, 2])
    assert (doubled.tolist(), count, ws.call("sumc", [1, 2]), list(ws)) == ([[2], [4]], 2, 3, [])
    with pytest.raises(gc.GaussError, match="G0048"):
        ws.call("inv", np.zeros((2, 2)))
    with pytest.raises(gc.GaussError, match="G0008"):
        ws.call("sumc; x = 1")


def test_an_error_in_a_python_function_keeps_its_type(ws):
    with pytest.raises(ZeroDivisionError):
        ws.call("gradp", lambda x: 1 // 0, 1)


def test_workspaces_are_apart(ws, tmp_path):
    (tmp_path / "a.gss").write_text('x = 1; print "done";')
    other = gc.Workspace(stdout=(out := io.StringIO()))
    other.run_file(tmp_path / "a.gss")
    assert (out.getvalue(), dict(other), dict(ws)) == ("done\n", {"x": 1}, {})


def test_files(ws):
    frame = pd.DataFrame({"NAME": ["ab", "c"], "X": [1.0, np.nan]})
    gc.write_table("d.dat", frame)
    gc.write_matrix("m.fmt", [1, 2])
    ws.run("load m; n = 2*m; save n; open f = d; z = readr(f,2);")
    pd.testing.assert_frame_equal(gc.read_table("d.dat"), frame)
    assert gc.read_matrix("n.fmt").tolist() == [[2], [4]] and ws["z"][0, 1] == 1
    with pytest.raises(gc.GaussError, match="G0014"):
        gc.read_table("gone.csv")


def test_the_cell_magic(tmp_path, monkeypatch, capsys):
    interactive = pytest.importorskip("IPython.core.interactiveshell")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # which IPython replaces
    shell = interactive.InteractiveShell.instance()
    try:
        shell.run_cell("%load_ext gausscompat\nx = [1, 2]")
        shell.run_cell("%%gauss -i x -o total\ntotal = sumc(x);\nprint total")
        assert shell.user_ns["total"] == 3 and "3.0000000" in capsys.readouterr().out
        assert not shell.run_cell("%gauss lost").success
        printed = capsys.readouterr().out
        assert "G0025" in printed and "Traceback" not in printed
        assert shell.run_cell("%gauss").result["total"] == 3
        (tmp_path / "my lib").mkdir()
        (tmp_path / "my lib" / "pets.g").write_text('proc pets(); retp(asDF("guinea pig"$|"cat", "pet")); endp;')
        shell.run_cell(f'%%gauss --src-path "{tmp_path / "my lib"}" -o d, total\nd = pets();')
        assert shell.user_ns["d"].pet.tolist() == ["guinea pig", "cat"]
        shell.run_cell("%gauss --help")
        assert "--gauss-version N" in capsys.readouterr().out
        assert not shell.run_cell("%%gauss --map nothing\n1").success
        shown = []
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(shell, "kernel", None, raising=False)
        monkeypatch.setattr("IPython.display.display", shown.append)
        assert shell.run_cell("%gauss plotXY(1|2, 3|4)").success
        assert len(shown) == 1 and not list(tmp_path.rglob("*.png"))
    finally:
        interactive.InteractiveShell.clear_instance()
