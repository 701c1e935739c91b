"""A large file gives the same values, notes and refusals through the fast readers as through the careful ones."""

import random

import numpy as np
import pytest

from gausscompat.errors import GaussError
from gausscompat.formats import ascii, bulk, delimited
from gausscompat.formats.dispatch import read_table
from gausscompat.formats.options import DEFAULTS

ROWS = 300
ODD_CELLS = ["", "NA", "n.a.", "nAn", "oops", "007", "37833E10", "9007199254740993", '"5"', '"1,5"', "1,5", "1d3",
             "1_0", "inf", " 4 ", "1e400", ".", "-", "True", '"a\nb"', '"', "é", "'=x", "1 000", "0x10"]  # fmt: skip
ODD_LINES = ["", "   ", "Source: made up", "# remark", "1", "Total{0}1{0}2{0}3", "{0}{0}{0}", "1{0}2{0}3{0}4{0}5"]


def regular_rows(chance, with_text=True):
    kinds = [lambda: repr(chance.gauss(0, 1)), lambda: str(chance.randrange(100)), lambda: f"{chance.random():.3e}"]
    if with_text:
        kinds += [
            lambda: chance.choice(["oak", '"a, b"', "elm"]),
            lambda: f'"{chance.randrange(999):04d}"',
            lambda: f"2001-03-{chance.randrange(10, 29)}",
        ]
    columns = chance.choices(kinds, k=4)
    return [[draw() for draw in columns] for _ in range(ROWS)]


def sample_file(path, seed, with_text=True):
    chance = random.Random(seed)
    delimiter = chance.choice(",,,;\t ")
    rows = regular_rows(chance, with_text)
    if with_text and chance.random() < 0.8:
        rows[0] = list("abcd")
    if delimiter == ";" and chance.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    place = chance.choice([1, 60, 270, 280, ROWS - 1])
    if chance.random() < 0.6:
        rows[place][chance.randrange(4)] = chance.choice(ODD_CELLS)
    lines = [delimiter.join(row) + delimiter * (seed % 11 == 0) for row in rows]
    if chance.random() < 0.25:
        lines.insert(chance.choice([0, place, ROWS]), chance.choice(ODD_LINES).format(delimiter))
    ending = chance.choice(["\n", "\n", "\r\n", "\r"])
    text = ending.join(lines) + ending * chance.randrange(3)
    path.write_bytes(text.encode(chance.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def as_table(path, note):
    table = read_table(path, note)
    return table.names, table.columns, [details.date_format for details in table.details]


def as_block(rows, columns):
    def read(path, note):
        matrix = bulk.read_block(path, note, DEFAULTS, rows, columns)
        return delimited.read_grid(path, note).matrix(rows, columns) if matrix is None else matrix

    return read


def as_elements(path, note):
    return ascii.read_elements(path, note=note)


def outcome(read, path):
    notes = []
    try:
        return read(path, notes.append), notes
    except GaussError as error:
        return str(error), notes


READERS = {
    "table": as_table,
    "matrix": as_block(slice(None), slice(None)),
    "block": as_block(slice(1, 290), slice(1, 3)),
    "elements": as_elements,
}


def compare(path, monkeypatch, name, seed):
    sample_file(path, seed, with_text=name != "elements")
    monkeypatch.setattr(bulk, "LEAST_BYTES", 1 << 40)
    careful = outcome(READERS[name], path)
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    monkeypatch.setattr(bulk, "_BLOCK_BYTES", 3000)
    np.testing.assert_equal(outcome(READERS[name], path), careful, err_msg=f"seed {seed}")


@pytest.mark.parametrize("name", READERS)
def test_fast_equals_careful(tmp_path, monkeypatch, name):
    for seed in range(30):
        compare(tmp_path / "t.csv", monkeypatch, name, seed)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_regular_file_takes_the_fast_way(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    rows = [[repr(n / 7), str(n), "." if n % 9 == 5 else "1e-3"] for n in range(ROWS)]
    expected = [[n / 7, n, np.nan if n % 9 == 5 else 1e-3] for n in range(ROWS)]
    path = tmp_path / "t.csv"
    path.write_text("".join(delimiter.join(row) + "\n" for row in rows))
    np.testing.assert_equal(np.column_stack(bulk.read_table(path, print, DEFAULTS).columns), expected)
    np.testing.assert_equal(bulk.read_block(path, print, DEFAULTS, slice(None), slice(None)), expected)
    if delimiter != ";":
        np.testing.assert_equal(ascii._read_large_and_plain(path, ".")[0], np.ravel(expected))
