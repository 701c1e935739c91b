"""A bug inside a built-in is never reported as one of GAUSS's errors."""

import numpy as np
import pytest

from gausscompat.runtime.binding import Builtin
from gausscompat.runtime.registry import registry


def runaway():
    runaway()


BUGS = {
    "index": lambda: [][0],
    "truth": lambda: bool(np.ones(2)),
    "shapes": lambda: np.ones((2, 3)) + np.ones((3, 2)),
    "type": lambda: len(3.0),
    "none": lambda: None + 1,
    "name": lambda: eval("absent"),
    "zero": lambda: 1 // 0,
    "call": lambda: runaway(1),
    "recursion": runaway,
}


def install(monkeypatch, bug, annotation):
    def faulty(x):
        bug()

    faulty.__annotations__ = {"x": annotation, "return": "None"}
    monkeypatch.setitem(registry().functions, "faulty", Builtin("faulty", faulty))


@pytest.mark.parametrize("argument", ["1|2", '"a data set"'])
@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_has_no_number_of_gauss(gauss, monkeypatch, bug, argument):
    install(monkeypatch, BUGS[bug], "Value")
    headline, place, *_ = gauss.error(f"faulty({argument});").splitlines()
    assert headline.startswith("error : ")
    assert "gausscompat" in headline
    assert "line 1" in place


def test_an_estimators_own_singular_matrix_is_not_the_programs(gauss, monkeypatch):
    install(monkeypatch, lambda: np.linalg.inv(np.zeros((2, 2))), "Function")
    assert "G0048" not in gauss.error("fn f(x) = x; faulty(&f);")


@pytest.mark.parametrize(
    ("code", "number"),
    [
        ("x = ones(2,3) + ones(3,2);", "G0036"),
        ("x = ones(2,3) ./ ones(3,2);", "G0036"),
        ("x = cdfchic(1|2|3, 1|2);", "G0036"),
        ("struct DS d; x = d + 1;", "G0071"),
        ("proc f(x); retp(x + ones(3,1)); endp; x = gradp(&f, 1|2);", "G0036"),
    ],
)
def test_the_programs_own_errors_keep_their_numbers(gauss, code, number):
    assert number in gauss.error(code)
