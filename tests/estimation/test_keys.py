"""The run-time keys."""

import io
import subprocess
import sys

import pytest

from gausscompat.estimation import keys, progress

PROGRAM = """
library cml; cmlset; __output = 0; y = { 1, 2, 3, 6 };
proc ll(b,y); retp(-ln(b[2]) - 0.5*((y - b[1])/b[2])^2); endp;
"""
FIT = "{ b,f,g,v,rc } = cml(y,0,&ll,1|1); steps = _cml_IterData[1];"


@pytest.fixture
def press(gauss, monkeypatch):
    """Fit with a key pressed at each of the first iterations, and these answers to the prompts."""

    def run(pressed, answers="", settings=""):
        waiting = iter(pressed)
        monkeypatch.setattr(keys, "pressed_key", lambda: next(waiting, ""))
        monkeypatch.setattr(progress, "_PATIENCE", 0.0)
        monkeypatch.setattr(gauss.ws.console.stderr, "isatty", lambda: True)
        monkeypatch.setattr("sys.stdin", io.StringIO(answers))
        return gauss.run(PROGRAM + settings + FIT)

    return run


def test_c_forces_an_exit_unless_keys_are_off(press, gauss):
    press(" c")
    assert (gauss["rc"], gauss["steps"]) == (1, 2)
    press("C", settings="_cml_Key = 0;")
    assert gauss["rc"] == 0


def test_the_algorithm_and_the_log(press, gauss):
    printed = press("o1a", "bhhh\n")
    assert [line.split()[3] for line in printed.splitlines() if "algorithm" in line][:3] == ["NEWTON", "BFGS", "BHHH"]
    assert gauss["rc"] == 0


def test_editing_moves_the_parameters(press, gauss):
    press("e", "7\n\n", "_cml_MaxIters = 1;")
    assert gauss["b"][0, 0] == 7


def test_the_covariance_and_the_trust_radius(press, gauss):
    press("ru", "0\n1e-6\n", "_cml_MaxIters = 30;")
    assert (gauss["rc"], gauss.value("scalmiss(v)")) == (2, 1)


@pytest.mark.parametrize("key", sorted({*keys.CLASSIC_KEYS, *"123456!@#$%?"} - {"C"}))
def test_no_key_spoils_a_fit_when_its_answer_is_nonsense(press, gauss, key):
    press(key + key, "what\n-1\n" * 2 if key != "E" else "what\n")
    assert gauss["rc"] == 0 and gauss["b"].ravel() == pytest.approx([3, 3.5**0.5])


def test_a_terminal_shows_progress_and_help(press, gauss):
    assert press("h", settings="__output = 2;") == ""
    assert "iteration 1 " in gauss.notes and "V  Set the convergence tolerance" in gauss.notes


@pytest.mark.skipif(sys.platform != "linux", reason="it uses a Linux pseudo-terminal")
def test_a_real_terminal_gives_one_key_and_keeps_a_typed_line(root):
    script = """
import os, pty, sys, termios, time
from gausscompat.estimation.keys import pressed_key
os.setsid()
outer, inner = pty.openpty()
sys.stdin = open(os.open(os.ttyname(inner), os.O_RDWR))
before = termios.tcgetattr(inner)
for typed in (b"", b"c", b"\\x1bh", b"cd work\\n"):
    os.write(outer, typed)
    time.sleep(0.1)
    print(repr(pressed_key()))
print(sys.stdin.readline().strip(), termios.tcgetattr(inner) == before, flush=True)
os._exit(0)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True, timeout=60)
    assert done.stdout.splitlines() == ["''", "'c'", "'h'", "''", "cd work True"]
