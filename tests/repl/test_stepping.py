"""Breakpoints, stepping, the profile, and the shell's other commands."""

import re
import sys

import pytest

from gausscompat.repl import topics
from gausscompat.repl.shell import Shell

PROGRAM = """\
proc twice(x);
    local y;
    y = 2 * x;
    retp(y);
endp;
total = 0;
for i (1, 3, 1);
    total = total + twice(i);
endfor;
print total;
"""


@pytest.fixture
def talk(gauss, tmp_path):
    """Types each input in turn, and returns the lines that are printed."""
    (tmp_path / "sum.gss").write_text(PROGRAM)
    shell = Shell(gauss.interpreter)

    def run(*inputs):
        pending = iter(inputs)

        def read():
            if (text := next(pending, None)) is None:
                raise EOFError
            return text

        out = gauss.ws.console.stdout
        start = out.tell()
        shell.read = read
        shell.finished = False
        shell.converse(lambda: shell.finished)
        return [line.strip() for line in out.getvalue()[start:].splitlines()]

    return run


def stops(lines):
    return [int(found[1]) for line in lines if (found := re.match(r"sum.gss, line (\d+):", line))]


def test_stepping_goes_into_procedures_and_next_over_them(talk):
    assert stops(talk("debug sum.gss", "next", "next", "step", "step", "finish", "next", "continue")) == [
        6,
        7,
        8,
        3,
        4,
        7,
        8,
    ]


def test_a_breakpoint_pauses_each_time_and_locals_can_be_assigned(talk, gauss):
    printed = talk("break sum.gss:4", "run sum.gss", "print y", "continue", "y = 100", "continue", "continue")
    assert (stops(printed), printed[2], gauss["total"]) == ([4, 4, 4], "2.0000000", 108)


def test_a_condition_and_the_chain_of_calls(talk):
    printed = talk("break twice if x == 3", "run sum.gss", "where", "up", "print i total", "continue")
    assert stops(printed) == [3]
    assert "> twice, at sum.gss, line 3" in printed and "the main program, at sum.gss, line 8" in printed
    assert printed[-2].split() == ["3.0000000", "6.0000000"]


def test_quit_gives_up_the_run_and_keeps_the_workspace(talk, gauss):
    printed = talk("break sum.gss:10", "run sum.gss", "nosuch(1)", "quit", "unbreak", "print total + 1")
    assert printed[-1] == "13.000000" and "12.000000" not in printed
    assert gauss.ws.options.native and sys.gettrace() is None


def test_a_breakpoint_in_a_likelihood_is_reached_and_can_be_left(talk, gauss):
    talk("library cml; proc lpr(b, z); retp(-(z - b)^2); endp;", "break lpr")
    assert "b  0" in talk("{ b, f, g, c, r } = cml(1|2|3, 0, &lpr, 0)", "locals", "quit")
    assert gauss["r"] is None


def test_a_breakpoint_in_a_loop_that_was_compiled(talk):
    talk("proc f(n); local s; s = 0;\nfor i (1, n, 1);\ns = s + sqrt(i);\nendfor; retp(s); endp;", "x = f(2e6)")
    assert "i  3000" in talk("break <input 1>:3 if i == 3000", "x = f(3000)", "locals", "continue")


def test_a_breakpoint_that_is_never_reached_is_named(talk, gauss):
    talk("break sum.gss:2", "run sum.gss")
    assert "never came to the breakpoint at sum.gss, line 2" in gauss.notes


def test_the_profile_names_the_slow_line(talk, gauss, tmp_path):
    (tmp_path / "slow.gss").write_text("proc nap;\n call sleep(0.3);\n retp(1);\nendp;\nx = nap;\n")
    talk("profile slow.gss")
    procedures, lines = gauss.notes.split("  line\n")
    assert "nap" in procedures and "slow.gss, line 2:  call sleep(0.3);" in lines.splitlines()[0]


def test_files_and_history(talk, tmp_path):
    assert talk("pwd") == [str(tmp_path)]
    assert talk("ls *.GSS")[0].endswith("sum.gss")
    assert talk("x = 1|2", "history 2") == ["ls *.GSS", "x = 1|2"]
    assert talk("who")[0].split()[2:] == ["x", "MATRIX", "2,1"]
    assert talk("ls = 5", "ls") == ["5.0000000"]


def test_edit_opens_a_procedure_s_file(talk, tmp_path, monkeypatch):
    (tmp_path / "editor.py").write_text("import sys; open(sys.argv[-1], 'a').write('@ edited @')")
    monkeypatch.setenv("VISUAL", f'"{sys.executable}" editor.py')
    talk("run sum.gss", "edit twice")
    assert (tmp_path / "sum.gss").read_text().endswith("@ edited @")


@pytest.mark.parametrize("topic", topics.topics(), ids=lambda topic: topic.name)
def test_each_topic_lists_functions_and_its_example_runs(gauss, topic):
    gauss.ws.options.plots = None
    gauss.run("rndseed 1;" + topic.example)
    assert all(topic._replace(modules=module).functions() for module in topic.modules.split())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("regression", "ols(dataset"),
        ("maximum likelihood", "CMLPrt(CML("),
        ("hessenberg", "hess(x)"),
        ("corrx", "print corrx(x);"),
        ("trimr", "top: a whole number"),
        ("debug", "break FILE:LINE"),
    ],
)
def test_help(talk, words, expected):
    assert expected in "\n".join(talk(f"help {words}"))
