"""The first cases of tools/fuzz.py."""

import random
import runpy

import pytest


@pytest.mark.parametrize(("name", "count"), [("readers", 200), ("programs", 30), ("records", 60), ("formulas", 40)])
def test_a_damaged_file_is_read_or_refused(name, count, root, tmp_path):
    fuzz = runpy.run_path(str(root / "tools/fuzz.py"))
    target, draw = fuzz["TARGETS"][name], random.Random(1)
    # Other packages' readers are tried only under the tool's cap on memory.
    samples = [path for path in target.samples(tmp_path) if path.suffix not in (".dta", ".parquet")]
    outcomes = {fuzz["outcome"](target, fuzz["write_case"](target, samples, draw, tmp_path)) for _ in range(count)}
    assert outcomes == {"read", "refused"}
