import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from gausscompat.errors import GaussError
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.native.loops import Accelerator
from gausscompat.runtime.options import Options
from gausscompat.runtime.values import Struct
from gausscompat.runtime.workspace import Workspace


class Run(NamedTuple):
    ws: Workspace
    printed: str
    error: str | None
    report: str

    @property
    def native_steps(self):
        return sum(loop.native_steps for loop in self.ws.state(Accelerator).spots)


def run(code, eager=True, **options):
    out, err = io.StringIO(), io.StringIO()
    ws = Workspace(Options(report_speed=True, **options), out, err)
    ws.state(Accelerator).eager = eager
    try:
        with ws.open_files:
            Interpreter(ws).run_file(code) if isinstance(code, Path) else Interpreter(ws).run_code(code)
    except GaussError as error:
        return Run(ws, out.getvalue(), str(error), err.getvalue())
    return Run(ws, out.getvalue(), None, err.getvalue())


def assert_same(found, wanted, name):
    assert type(found) is type(wanted), name
    if isinstance(wanted, Struct):
        for member in wanted.members:
            assert_same(found.members[member], wanted.members[member], name)
    elif np.asarray(wanted).dtype.kind in "fc":
        np.testing.assert_array_equal(found, wanted, err_msg=name, strict=True)
    elif isinstance(wanted, str):
        assert found == wanted, name


def compare(code, **options):
    on, off = run(code, **options), run(code, **options, native=False)
    assert (on.error, on.printed) == (off.error, off.printed)
    assert sorted(on.ws.names()) == sorted(off.ws.names())
    for name in off.ws.names():
        assert_same(on.ws.get(name), off.ws.get(name), name)
    return on


@pytest.fixture
def both_ways():
    """Runs code with every loop compiled at once and with none, checks that all agrees, and gives the first run."""
    return compare


@pytest.fixture
def natively():
    return run
