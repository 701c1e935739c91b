"""Whole programs against their expected results; see cases/README.md."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent
SHARED = HERE.parent.parent / "shared" / "conformance"
PROGRAMS = sorted(HERE.glob("cases/**/*.gss"))
# Real files written by GAUSS are not ours to publish, so their cases run only where the folder exists.
LABELLED = sorted(
    [*HERE.glob("cases/**/*.cmd"), *SHARED.glob("files*/*.cmd"), *SHARED.glob("*/cml/dataset_by_name.cmd")]
)
EXAMPLES = sorted(HERE.parent.glob("examples_gauss/*.cmd"))


def name(path):
    return f"{path.parent.name}/{path.stem}"


def tokens(text):
    return [float(word) if re.fullmatch(r"-?[\d.]*\d[\d.]*(e[-+]\d+)?", word) else word for word in text.split()]


@pytest.mark.parametrize("program", PROGRAMS, ids=name)
def test_language(gauss, program):
    if program.with_suffix(".err").exists():
        assert program.with_suffix(".err").read_text().strip() in gauss.error(program)
        return
    printed, expected = gauss.run(program), program.with_suffix(".out").read_text()
    if program.parent.name == "print-exact":
        assert [line.rstrip() for line in printed.splitlines()] == [line.rstrip() for line in expected.splitlines()]
    else:
        near = [t if isinstance(t, str) else pytest.approx(t, rel=1e-6, abs=1e-12) for t in tokens(expected)]
        assert tokens(printed) == near


@pytest.mark.parametrize("program", LABELLED, ids=name)
def test_labelled(gauss, program):
    parts = re.split(r"^@@(\w+)\s*$", gauss.run(program), flags=re.M)[1:]
    found = dict(zip(parts[::2], map(tokens, parts[1::2]), strict=True))
    for label, want in json.loads(program.with_suffix(".json").read_text())["expect"].items():
        assert len(found[label]) == len(want["value"])
        np.testing.assert_allclose(found[label], want["value"], want["rtol"], want["atol"], err_msg=label)


@pytest.mark.parametrize("program", EXAMPLES, ids=name)
def test_example_runs_and_converges(gauss, program):
    printed = gauss.run(program)
    assert printed.strip()
    assert set(re.findall(r"return code +=\s*(\d+)", printed, re.I)) <= {"0"}
    # A count model has no return code: the line under its title says how it ended.
    assert set(re.findall(r"Regression Model\n\n(.*)", printed)) <= {"NORMAL CONVERGENCE"}
    if re.search(r"Prt\(", program.read_text(), re.I):
        assert re.search(r"normal convergence", printed, re.I)
