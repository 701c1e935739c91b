"""Ports a program and runs the port in this process, which is much quicker than the command's three processes."""

import io
import runpy
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest

from gausscompat.migrate.porting.assembly import VERDICT
from gausscompat.migrate.porting.checking import AFTER_SEARCH, PLAIN, compare_runs
from gausscompat.migrate.porting.observer import Observer
from gausscompat.migrate.porting.runs import Run
from gausscompat.migrate.porting.writer import Plan, linked, write
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace


@dataclass
class Port:
    text: str
    refusals: list
    original: str
    has_searches: bool

    def __contains__(self, code):
        return code in self.text

    def run(self, old="", new=""):
        """What the port prints, after an edit if one is given."""
        assert old in self.text
        Path("ported_program.py").write_text(self.text.replace(old, new, 1), encoding="utf-8")
        forget_session()
        arguments = sys.argv
        sys.argv = ["ported_program.py", "--no-plots", "--quiet"]
        try:
            with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit, match="^0$"):
                runpy.run_path("ported_program.py", run_name="__main__")
        finally:
            sys.argv = arguments
        return printed.getvalue()

    def difference(self):
        runs = [Run(0, text, "", Path(), []) for text in (self.original, self.run())]
        return compare_runs(*runs, AFTER_SEARCH if self.has_searches else PLAIN).difference

    def procedures(self):
        forget_session()
        exec(self.text, names := {"__name__": "ported_program"})
        return names


def forget_session():
    for name in [name for name in sys.modules if name.startswith("gausscompat.ported")]:
        del sys.modules[name]
    vars(sys.modules["gausscompat"]).pop("ported", None)


def port_in_process(program):
    if isinstance(program, str):
        Path("program.gss").write_text(program, encoding="utf-8")
        program = Path("program.gss").absolute()
    options = Options(native=False, exact_derivatives=False, plots=None, jobs=1, quiet=True)
    observer = Observer(ws := Workspace(options, stdout=(printed := io.StringIO())))
    with observer.closing(), observer.running():
        observer.load(linked(ws, program, {}, observer.linker)[0])()
    ported = write(Workspace(Options(quiet=True)), Plan(program), observer.facts)
    text = ported.modules[0].text.replace(VERDICT, "")
    return Port(text, ported.refusals, printed.getvalue(), ported.has_searches)


@pytest.fixture
def ported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return port_in_process


@pytest.fixture
def agreeing(ported):
    """A port that has been run, and has printed what the original does."""

    def check(program):
        port = ported(program)
        assert not port.refusals, port.text
        assert not port.difference(), port.text
        return port

    return check
