"""Different ways of asking one question get the same answer. `tools/invariance.py` tries more problems."""

import importlib.util
import sys
from contextlib import chdir
from functools import cache
from pathlib import Path

import pytest

_spec = importlib.util.spec_from_file_location("invariance", Path(__file__).parents[2] / "tools" / "invariance.py")
invariance = sys.modules["invariance"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(invariance)

PROBLEMS = [
    invariance.Problem("logit", "", 3, (1, 0)),
    invariance.Problem("poisson", "Bounds", 3, (1, 1)),
    invariance.Problem("exponential", "A", 1, (1, 2)),
    invariance.Problem("normal", "IneqProc", 2, (1, 3)),
]


def cases():
    """Each way once. The problems that it suits take turns."""
    ways = {problem: invariance.ways(problem) for problem in PROBLEMS}
    names = dict.fromkeys(name for listed in ways.values() for name in listed)
    for turn, name in enumerate(names):
        suited = [problem for problem in PROBLEMS if name in ways[problem]]
        problem = suited[turn % len(suited)]
        yield pytest.param(problem, ways[problem][name], id=name)


@cache
def solved(problem):
    ws = problem.workspace()
    return ws, invariance.answers(ws, invariance.reference(problem))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("invariance")):
        yield


@pytest.mark.parametrize(("problem", "way"), list(cases()))
def test_a_way_agrees_with_plain_cml(folder, problem, way):
    ws, expected = solved(problem)
    assert invariance.faults(invariance.answers(ws, way), expected) == []


def test_another_question_gets_another_answer(folder):
    ws, expected = solved(PROBLEMS[0])
    assert invariance.faults(invariance.answers(ws, PROBLEMS[0].cml("__weight = w;")), expected)
