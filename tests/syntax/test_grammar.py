import logging
import os
import pickle

import lark
import platformdirs
import pytest

from gausscompat.syntax import cache
from gausscompat.syntax.grammar import StatementParser, grammar_text

RELATIONS = ["==", "/=", "<", "<=", ">", ">="]
TIGHTER_THAN_NOT = {
    *(prefix + relation for prefix in ("", "$", ".", ".$") for relation in RELATIONS),
    *".eqv .xor .or .and | $| ~ $~ + - $+ % * .* / ./ .*. *~ ^".split(),
}
posix_only = pytest.mark.skipif(os.name == "nt", reason="modes are POSIX's")


def test_the_only_conflicts_are_those_of_a_prefix_operator_after_a_binary_one(caplog):
    with caplog.at_level(logging.WARNING, logger="lark"):
        parser = lark.Lark(grammar_text(), parser="lalr", lexer="basic", debug=True)
    symbols = {terminal.name: terminal.pattern.value for terminal in parser.terminals}
    conflicts = [record.args[0] for record in caplog.records if "Shift/Reduce" in record.msg]
    assert len(conflicts) == 125
    assert {symbols.get(name, name) for name in conflicts} == TIGHTER_THAN_NOT


@pytest.mark.parametrize(
    ("expression", "value"),
    [("3 * not 1 - 1", 3), ("2 * .not 1 .< 0", 2), ("2^-1*4", 2), ("-2^2", -4), ("2 * not 0 and 0", 0)],
)
def test_conflicts_are_resolved_by_shifting(gauss, expression, value):
    assert gauss.value(expression) == value


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "home" / "cache"
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: folder)
    return folder


def written_cache():
    file = cache.cache_file("grammar")
    file.write_bytes(b"tables")
    assert cache.cache_file("grammar") == file
    return file


@posix_only
@pytest.mark.parametrize("levels_up", [0, 1, 2], ids=["file", "folder", "parent"])
def test_no_cache_is_used_that_others_could_have_written(folder, levels_up):
    file = written_cache()
    [file, *file.parents][levels_up].chmod(0o777)
    assert cache.cache_file("grammar") is None


@posix_only
def test_a_cache_that_is_a_link_is_not_followed(folder, tmp_path):
    file = written_cache()
    file.rename(tmp_path / "elsewhere")
    file.symlink_to(tmp_path / "elsewhere")
    assert cache.cache_file("grammar") is None


def test_only_one_run_writes_the_cache_unless_it_gives_up(folder):
    file = cache.cache_file("grammar")
    assert cache.cache_file("grammar") is None
    os.utime(file, (0, 0))
    assert cache.cache_file("grammar") == file


def test_a_damaged_cache_is_rebuilt_in_silence(tmp_path, monkeypatch, capsys):
    file = tmp_path / "tables"
    file.write_bytes(b"sum\n" + pickle.dumps({})[:-1])
    monkeypatch.setattr("gausscompat.syntax.grammar.cache_file", lambda contents: file)
    StatementParser()
    rebuilt = file.stat()
    StatementParser()
    assert rebuilt.st_size > 10_000
    assert file.stat().st_mtime_ns == rebuilt.st_mtime_ns
    assert capsys.readouterr().err == ""
