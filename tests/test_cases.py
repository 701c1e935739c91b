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


def endings(printed):
    """Whether each fit in a report converged. A count model has no return code, and says so under its title."""
    codes = re.findall(r"return code +=\s*(\d+)", printed, re.I)
    verdicts = re.findall(r"Regression Model\n\n(.*)", printed)
    return [code == "0" for code in codes] + [verdict == "NORMAL CONVERGENCE" for verdict in verdicts]


def test_the_cases_of_real_files_are_present(shared):
    """Skips where they are not, so that their absence shows."""
    assert any(path.is_relative_to(SHARED) for path in LABELLED)


@pytest.mark.parametrize("program", EXAMPLES, ids=name)
def test_example_runs_and_converges(gauss, program):
    printed = gauss.run(program)
    assert printed.strip() and all(endings(printed))
    if re.search(r"Prt\(", program.read_text(), re.I):
        assert endings(printed)


@pytest.mark.parametrize("stem", ["counts", "durations"])
def test_an_unfinished_count_model_would_be_noticed(gauss, stem):
    gauss.ws.options.src_path.append(EXAMPLES[0].parent)
    text = (EXAMPLES[0].parent / f"{stem}.cmd").read_text()
    assert not all(endings(gauss.run(re.sub(r"(?i)CMLCountSet;", r"\g<0> _cml_MaxIters = 1;", text))))
