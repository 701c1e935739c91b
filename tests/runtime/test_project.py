"""`gausscompat.toml`."""

import pytest

from gausscompat.cli import main

SETTINGS = "src-path = 'procs'\ngauss-version = 6\nlenient = true\n[map]\n'c:\\data' = 'inputs'\n"
PROGRAM = r"load x[] = c:\data\x.asc; y = half(x); if 0; lost(1); endif; v = sysstate(1, 0); version = v[1];"


@pytest.fixture
def program(tmp_path):
    files = {
        "gausscompat.toml": SETTINGS,
        "code/main.g": PROGRAM,
        "procs/a.src": "fn half(x) = x/2;",
        "inputs/x.asc": "8",
        "other/x.asc": "2",
    }
    for name, text in files.items():
        (tmp_path / "paper" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "paper" / name).write_text(text)
    return tmp_path / "paper/code/main.g"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_above_a_program_gives_its_options(gauss, program, encoding):
    (program.parents[1] / "gausscompat.toml").write_text(SETTINGS.replace("\n", "\r\n"), encoding=encoding)
    gauss.run(program)
    assert (gauss["y"], gauss["version"]) == (4, 6)
    assert "the options in paper/gausscompat.toml are used" in gauss.notes


def test_flags_win(gauss, program):
    gauss.ws.options.gauss_version = 10
    gauss.ws.options.path_map = [("c:", "paper/other/..")]
    assert "paper/data/x.asc" in gauss.error(program)
    assert gauss.ws.options.gauss_version == 10
    assert main(["check", str(program)]) == 0
    assert main(["check", str(program), "--no-lenient"]) == 1


def test_the_next_program_does_not_inherit_them(gauss, program, tmp_path):
    gauss.run(program)
    gauss.ws.options.src_path.append(tmp_path)
    (tmp_path / "next.g").write_text("v = sysstate(1, 0); version = v[1];")
    gauss.run(tmp_path / "next.g")
    assert gauss["version"] == 26
    assert gauss.ws.options.src_path == [tmp_path]


def test_a_program_that_is_run_keeps_them(gauss, program, tmp_path):
    (tmp_path / "next.g").write_text("v = sysstate(1, 0); version = v[1];")
    program.write_text("run next.g;")
    gauss.run(program)
    assert gauss["version"] == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("allow-shell = true", "only on the command line"),
        ("scheduler = 'tcp://host:1'", "only on the command line"),
        ("src_path = 'a'", "did you mean src-path?"),
        ("src-path = 3", "paths in quotes"),
        ('src-path = "c:\\temp"', "single quotes"),
        ('src-path = "c:\\work"', "single quotes"),
        ("gauss-version = true", "a version such as"),
        ("lenient = 'no'", "true or false"),
        ("map = ['c:']", "not of that form"),
        ("[map]\nlenient = true", "must come before [map]"),
        ("\nlenient yes", "line 2"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(gauss, program, text, cause):
    (program.parent / "gausscompat.toml").write_text(text)
    message = gauss.error(program)
    assert "paper/code/gausscompat.toml" in message
    assert cause in message
    assert not gauss.ws.options.allow_shell
