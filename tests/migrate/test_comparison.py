import random

import numpy as np
import pytest

from gausscompat.migrate.comparison import alignment
from gausscompat.migrate.comparison.printed import numbers_in
from gausscompat.migrate.comparison.texts import compare_matrices, compare_texts


def values(text):
    return [number.value for number in numbers_in(text.split("\n"))]


def counts(record, new, tolerance=0.0):
    comparison = compare_texts(record, new, tolerance)
    return comparison.equal, comparison.numbers


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x1 PSI01 -0.25 &( 1.5e-003 )\\\\", [-0.25, 0.0015]),
        ("0.125-0.250 1.0D+02", [0.125, -0.25, 100]),
        ("1.5 - 2.0i  -INF", [1.5, -2, -np.inf]),
        (" MAXLIK Version 5.0.2      3/25/2023  11:45 pm", []),
        ("Start time:  13:12:49\nEnd date:  10/26/10\nMarch 3, 2001 2001-03-03", []),
        ("Number of iterations    31\nMinutes to convergence     0.11731", []),
        ("Elapsed time: 2.5\ndone in 12 iterations and 3.25 seconds, at 7.5", [7.5]),
        ("TIME  0.25  0.01\nHOURS 3.5 1.5\nSECONDS 2.5", [0.25, 0.01, 3.5, 1.5, 2.5]),
        (
            "iteration: 3\nalgorithm: BFGS\nfunction: 1.5  step length: 1\n---\nparam.  value  grad.\n1 0.5 0.1\n\n9",
            [9],
        ),
        ("Iteration 4   criterion 0.5\nresult 2.5", [2.5]),
    ],
)
def test_the_numbers_that_count(text, expected):
    assert values(text) == expected


def test_a_missing_value_counts_and_a_full_stop_does_not():
    assert counts("a    .   2.0\nThe end .", "a  1.0   2.0\nThe end") == (1, 2)
    assert counts("a    .   2.0", "a    .   2.0") == (2, 2)


@pytest.mark.parametrize(
    ("record", "new", "equal"),
    [
        ("0.123", "0.124", 1),
        ("0.123", "0.125", 0),
        ("0.123", "0.12349", 1),
        ("1.23e+05", "123999", 1),
        ("1.23e-05", "1.25e-05", 0),
        ("-0.000", "0.000", 1),
        ("753", "754", 0),
        ("753", "753.2", 1),
        ("+INF", "1e308", 0),
    ],
)
def test_equal_is_within_a_unit_of_the_last_digit(record, new, equal):
    assert counts(record, new) == (equal, 1)


def test_a_tolerance_is_relative():
    assert counts("100.000 1.000", "100.500 1.500", 0.01) == (1, 2)


def test_wrapping_and_added_lines_do_not_matter():
    record = "b\n1.10 2.20 3.30\n4.40 5.50\nse 0.10 0.20"
    assert counts(record, "n 7 k 5\nb\n1.10 2.20 3.30 4.40 5.50\nnote 3\nse 0.10 0.20") == (7, 7)


def test_numbers_in_another_order_are_not_equal():
    assert counts("a 1.5\nb 2.5\nc 3.5", "a 2.5\nb 3.5\nc 1.5") == (0, 3)
    assert counts("start 0\n1.5 2.5 3.5 4.5", "4.5 3.5 2.5 1.5")[0] <= 1


@pytest.mark.parametrize("window", [40, 4000])
def test_each_changed_number_is_found_in_its_place(window, monkeypatch):
    monkeypatch.setattr(alignment, "_WINDOW", window)
    draw = random.Random(1)
    for _ in range(20):
        rows = [[draw.randrange(100) / 10 for _ in range(4)] for _ in range(40)]
        new = ["a banner 1 2 3", *(" ".join(map(str, row)) for row in rows)]
        new.insert(draw.randrange(5, 35), "an added line 77.7")
        row = draw.randrange(40)
        rows[row][draw.randrange(4)] += 20
        comparison = compare_texts("\n".join(" ".join(f"{x:.1f}" for x in row) for row in rows), "\n".join(new))
        assert [difference.where for difference in comparison.differences] == [f"line {row + 1}"]


def test_matrices_are_held_to_eight_digits_and_to_their_size():
    x = np.array([[1.0, np.nan], [0.0, 4.0]])
    assert compare_matrices(x, x * (1 + 1e-9) + [[0, 0], [1e-16, 0]]).equal == 4
    assert compare_matrices(x, x + [[0, 0], [0, 1e-5]]).differences[0].where == "row 2, column 2"
    assert (compare_matrices(x, x[:1]).equal, compare_matrices(x, x.reshape(4, 1)).equal) == (2, 0)
