from pathlib import Path

import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from gausscompat.repl.completion import WorkspaceCompleter
from gausscompat.repl.highlighting import GaussLexer
from gausscompat.repl.shell import Shell


@pytest.fixture
def shell(gauss):
    return Shell(gauss.interpreter)


@pytest.fixture
def enter(shell):
    def run(text):
        out = shell.ws.console.stdout
        start = out.tell()
        shell.execute(text)
        return out.getvalue()[start:]

    return run


@pytest.mark.parametrize(
    "text",
    ["proc f(x);", "if 1; for i (1,2,1);\nendfor", "x = { 1 2,", "x = (1 +", "x = 1 |", 'print "a', "/* a", "#ifdef A"],
)
def test_waits_for_more(shell, text):
    assert shell.open_blocks(text) is not None


@pytest.mark.parametrize(
    "text",
    [
        "",
        "x = 1",
        "x = 1 // so (",
        "if 1; endif",
        "x = )",
        "x = (\n",
        "endo",
        "help if",
        "x'",
        "show *",
        "chdir a/",
        "#define A (",
    ],
)
def test_runs_at_once(shell, text):
    assert shell.open_blocks(text) is None


def test_the_last_semicolon_is_optional(enter):
    assert enter('print "a" @ no more @') == enter('print "a";') == enter('print "a";;') == "a\n"


def test_workspace_commands(enter, gauss):
    Path("a.gss").write_text("y = 2;")
    enter("x = 1")
    enter("run a.gss")
    assert enter("show").split().count("MATRIX") == 2
    enter("delete x")
    assert (gauss["x"], gauss["y"]) == (None, 2)
    enter("new")
    assert enter("show") == ""


def test_a_variable_hides_a_command(enter, shell):
    enter("exit = 3")
    assert enter("exit").split() == ["3.0000000"] and not shell.finished


def test_help(enter):
    assert enter("help SUMC").startswith("y = sumc(x);\n    The sum of each column.")
    enter("_cml_CovPar = 3; proc (2) = Both(a, b); retp(a, b); endp")
    assert "sandwich.\n    Default: 1\n    Now: 3" in enter("help _cml_covpar")
    assert enter("help both").startswith("proc (2) = Both(a, b)")
    enter("proc smooth(x, span = 3, w = { 1, 2 }); retp(x); endp")
    assert enter("help smooth").startswith("proc (1) = smooth(x, span = 3, w = { 1, 2 })")
    assert "Arguments by name: start, inc, n" in enter("help seqa")
    assert "do until" in enter("help do") and "run FILE" in enter("help")
    assert "does not implement" in enter("help dbopen") and "did you mean" in enter("help summc")


def test_the_locals_of_a_failed_procedure(enter, shell, gauss):
    enter("""m = 100; fn outside(x) = m;
        proc inner(a); local m, later; m = 2*a; for k (7,8,1); later = inv(zeros(2,2)); endfor; retp(m); endp;
        proc outer(b); retp(inner(b + 1)); endp;""")
    enter("x = outer(1)")
    assert "G0048" in gauss.notes and "'locals' lists the variables of inner" in gauss.notes
    assert enter("locals").splitlines()[1:] == ["  a      2", "  k      7", "  later  not assigned", "  m      4"]
    enter("debug")
    assert shell.prompt == "inner>> "
    enter("m = m + 1; kept = m")
    assert enter("m~outside(0)").split() == ["5.0000000", "100.00000"]
    enter("m + lost")
    assert ", line 1\n\t    m + lost;\n\t        ^^^^" in gauss.notes
    enter("up")
    assert enter("b").split() == ["1.0000000"]
    enter("quit")
    assert (shell.prompt, shell.finished, gauss["m"], gauss["kept"]) == (">> ", False, 100, 5)


def test_large_matrices_are_abridged_on_the_screen_only(enter):
    enter("x = reshape(seqa(1,1,5000),100,50); output file = all.txt reset")
    shown = enter('print "x is" x')
    assert shown.startswith("x is\n") and "a 100x50 matrix" in shown and len(shown.splitlines()) == 19
    assert shown.split()[2] == "1.0000000" and "5000.0000" in shown
    enter("output off")
    assert len(Path("all.txt").read_text().split()) == 5002
    Path("a.gss").write_text("print x;")
    assert len(enter("run a.gss").split()) == 5000
    enter("abridge off")
    assert len(enter("x").split()) == 5000


def test_a_large_dataframe_is_abridged_under_its_names(enter):
    lines = enter('asDF(reshape("a"$|"b", 100, 1), "kind") ~ seqa(1, 1, 100)').strip().splitlines()
    assert [line.split() for line in (*lines[:2], lines[-2])] == [
        ["kind", "X2"],
        ["a", "1.0000000"],
        ["b", "100.00000"],
    ]
    assert len(lines) == 19 and "a 100x2 dataframe" in lines[-1]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("y = 2*myva", ["myvalue"]),
        ("_CML_bou", ["_cml_Bounds"]),
        ("call cmlpr", ["CMLProfile", "CMLPrt"]),
        ("p.inside.", ["alpha", "beta"]),
        ("p.in", ["inside"]),
        ("run mo", ["model.gss", "more/"]),
        ('x = loadd("more/d', ["data.csv"]),
        ("load x[] = more/", ["data.csv"]),
        ("/* myva", []),
    ],
)
def test_completes(enter, shell, typed, offered):
    Path("more").mkdir()
    for name in ("model.gss", "more/data.csv"):
        Path(name).touch()
    enter("myvalue = 1; struct a { scalar alpha; matrix beta; }; struct b { struct a inside; }; struct b p")
    found = WorkspaceCompleter(shell).get_completions(Document(typed), CompleteEvent())
    assert [completion.text for completion in found] == offered


def test_highlights_across_lines():
    line = GaussLexer().lex_document(Document('/* a\nif */ if sumc(x) "s'))(1)
    assert [part for part in line if part[0]] == [
        ("class:comment", "if */"),
        ("class:keyword", "if"),
        ("class:builtin", "sumc"),
        ("class:string", '"s'),
    ]
