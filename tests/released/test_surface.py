"""What programs written against a release rely on: its Python API, commands, names and translated files."""

import argparse
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gausscompat
from gausscompat import cli
from gausscompat.errors import Fault
from gausscompat.runtime.registry import registry

HERE = Path(__file__).parent
TRANSLATED = sorted(HERE.glob("*/*.translated"))

SIGNATURES = {
    "Workspace": "*, src_path=(), path_map=None, gauss_version=None, plots='.', jobs=None, allow_shell=False, "
    "quiet=False, stdout=None, stderr=None",
    "Workspace.run": "self, code",
    "Workspace.run_file": "self, path",
    "Workspace.eval": "self, expression",
    "Workspace.call": "self, name, /, *arguments",
    "Workspace.frame": "self, name, columns=None",
    "Workspace.close": "self",
    "maximize": "log_likelihood, start, *, gradient=None, hessian=None, weights=None",
    "fit_counts": "model, data, y, *regressors, exposure=None, completed=None, truncated=False, weights=None, "
    "start=None",
    "Estimates.summary": "self",
    "Estimates.limits": "self, method='wald', alpha=0.05, jobs=1",
    "Estimates.bootstrap": "self, count=200, seed=0, jobs=1",
    "read_table": "path",
    "write_table": "path, frame",
    "read_matrix": "path",
    "write_matrix": "path, matrix",
}
HELPERS = {
    "op": """mul ediv power mod factorial kron row_kron transpose plain_transpose sequence beside stack strings_beside
        strings_stack join_text and_ or_ xor eqv not_ dot_and dot_or dot_xor dot_eqv dot_not is_true index through
        assign assign_part hold assign_local patch_member one exactly spread returning steps push pop fail member
        with_member pointer Pointer matrix column literal string_literal from_bits from_parts as_elements Characters"""
    + "".join(f" {kind}{test}" for kind in ("", "dot_", "text_", "dot_text_") for test in "eq ne lt le gt ge".split()),
    "ws": "print show divide pointer target address declare set new_struct variables structs",
    "cmd": """let format output run load_path save_path loadm loads loadarray load_ascii save save_named open create
        close_named dataloop endata"""
    + "".join(
        f" dataloop_{word}"
        for word in "assign code column delete drop keep lag listwise make outtyp recode rows select".split()
    ),
}
SOURCE_OPTIONS = "--help --src-path --map --gauss-version --allow-shell --quiet"
RUN_OPTIONS = f"{SOURCE_OPTIONS} --plots --no-plots --jobs --scheduler --derivatives --no-native --report-speed"
OPTIONS = {
    "run": f"{RUN_OPTIONS} --interactive --version -e -i",
    "check": f"{SOURCE_OPTIONS} --json",
    "translate": f"{SOURCE_OPTIONS} --output -o",
    "convert": "--help",
    "chgvar": "--help --diff",
    "script": RUN_OPTIONS,
}


def released(section):
    texts = (path.read_text() for path in HERE.glob("*/names.txt"))
    return [word for text in texts for word in re.search(rf"\[{section}\]\n([^[]*)", text)[1].split()]


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_only_gain_optional_parameters(name):
    function = gausscompat
    for part in name.split("."):
        function = getattr(function, part)
    before = list(inspect.signature(eval(f"lambda {SIGNATURES[name]}: 0")).parameters.values())
    now = [
        parameter.replace(annotation=parameter.empty) for parameter in inspect.signature(function).parameters.values()
    ]
    positional = [parameter for parameter in before if parameter.kind is not parameter.KEYWORD_ONLY]
    assert now[: len(positional)] == positional
    assert [parameter for parameter in before if parameter not in now] == []
    assert all(new.default is not new.empty or new.kind is new.VAR_KEYWORD for new in now if new not in before)


def test_the_options_and_results_of_a_fit():
    fit = gausscompat.maximize(
        lambda b: -((b[0] - [1.0, 2.0, 4.0]) ** 2) - (b[1] - 1) ** 2 - b[2] ** 2 - b[3] ** 2,
        [0.0, 0.0, 1.0, 1.0],
        bounds=[(-9, 9)] * 4,
        linear_eq=([[0, 0, 1, 0]], [1]),
        linear_ge=([[1, 0, 0, 0]], [-5]),
        eq=lambda b: b[3] - 1,
        ge=lambda b: 9 - b[1],
        tolerance=1e-7,
        max_iterations=50,
        algorithm="bfgs",
        covariance="hessian",
    )
    assert list(fit.params) == pytest.approx([7 / 3, 1, 1, 1])
    assert (fit.code, fit.converged, fit.observations) == (0, True, 3)
    assert set(fit.multipliers) >= {"bounds", "linear_eq", "linear_ge", "eq", "ge"}
    assert all(hasattr(fit, name) for name in "std_errors covariance log_likelihood iterations message".split())
    assert list(fit.limits("t").columns) == ["lower", "upper"]


def test_an_error_keeps_its_parts():
    with gausscompat.Workspace() as ws, pytest.raises(gausscompat.GaussError) as caught:
        ws.run("x = inv(zeros(2, 2));")
    assert all(hasattr(caught.value, name) for name in "fault detail span subject chain headline".split())
    assert set(released("faults")) <= set(Fault.__members__)


def test_every_built_in_takes_the_arguments_that_it_took():
    narrowed = []
    for entry in released("functions"):
        name, least, most = re.split("[:-]", entry)
        now_least, now_most = registry().functions[name.lower()].arity
        if now_least > int(least) or (now_most is not None and most and now_most < int(most)):
            narrowed.append(name)
    assert narrowed == []


def test_globals_libraries_and_members():
    known = registry()
    members = {f"{struct}.{member}" for struct, listed in known.structs.items() for member in listed}
    assert set(released("globals")) - known.globals.keys() == set()
    assert set(released("libraries")) - known.libraries.keys() == set()
    assert set(released("members")) - members == set()


def test_the_names_that_translated_programs_use():
    names = HELPERS | {"lib": " ".join(entry.partition(":")[0] for entry in released("functions"))}
    reading = ", ".join(
        f"{prefix}.{word}" + ("_" if prefix == "lib" else "") for prefix in names for word in names[prefix].split()
    )
    code = (
        f"import gausscompat.translated as gauss\nws, op, lib, cmd = gauss.start((), (), None)\nprint(len([{reading}]))"
    )
    done = subprocess.run([sys.executable, "-"], input=code, capture_output=True, text=True)
    assert (done.stderr, int(done.stdout)) == ("", reading.count(",") + 1)


@pytest.mark.parametrize("script", TRANSLATED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_translated_file_prints_what_it_did(script, tmp_path):
    (tmp_path / "program.py").write_bytes(script.read_bytes())
    done = subprocess.run([sys.executable, "program.py", "--quiet"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == script.with_suffix(".out").read_text()


class _Caught(BaseException):
    pass


@pytest.mark.parametrize("command", OPTIONS)
def test_each_option_and_each_of_its_abbreviations_means_what_it_did(command, monkeypatch):
    def catch(parser, *_):
        raise _Caught(parser)

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", catch)
    monkeypatch.setattr(argparse.ArgumentParser, "parse_intermixed_args", catch)
    with pytest.raises(_Caught) as caught:
        cli.script_options("script", []) if command == "script" else cli.main([command])
    now = caught.value.args[0]._option_string_actions
    before = OPTIONS[command].split()
    for option in before:
        assert option in now
        for start in (option[:length] for length in range(3, len(option))):
            if sum(other.startswith(start) for other in before) == 1:
                meant = [start] if start in now else [other for other in now if other.startswith(start)]
                assert {now[other].dest for other in meant} == {now[option].dest}, start
