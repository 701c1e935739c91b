"""`chgvar`: copies programs with symbols renamed, and with every other byte as it was."""

from __future__ import annotations

import codecs
import difflib
import os
import re
import sys
from collections import Counter, defaultdict
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from gausscompat.encoding import decode_file
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.writing import replacing
from gausscompat.migrate.renamings import Numbering, Renaming, load
from gausscompat.migrate.wildcards import expand
from gausscompat.syntax.scan import Piece, statements

_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE_END = re.compile(r"\r\n?|\n")
_WHOLE = re.compile(r"(\d+)(\.0*)?")
_EQUALITIES = ("==", "/=", "!=", "eq", "ne")
_AROUND_A_TEST = ("if", "elseif", "while", "until", "and", "or", "not", "(", ")", "")


class Changed(NamedTuple):
    data: bytes
    symbols: int
    warnings: list[tuple[int, str]]  # each with its line


def change_files(control: str, target: Path, patterns: list[str], diff: bool = False) -> None:
    """Nothing is written unless every file can be read and has a place of its own."""
    renaming = load(control)
    paths = [path for path in expand(patterns) if not path.is_dir()]
    if not paths:
        raise GaussError(Fault.FILE_NOT_FOUND, "name files, as FOLDER/*.cmd does", subject=" ".join(patterns))
    if not diff:
        _check_destinations(target, paths)
    for path, data in [(path, _read(path)) for path in paths]:
        changed = change(data, renaming)
        copy = target / path.name
        for line, warning in changed.warnings:
            print(f"{path}, line {line}: {warning}", file=sys.stderr)
        if diff:
            old, new = (decode_file(version).splitlines() for version in (data, changed.data))
            sys.stdout.writelines(
                f"{line}\n" for line in difflib.unified_diff(old, new, str(path), str(copy), lineterm="")
            )
            continue
        target.mkdir(parents=True, exist_ok=True)
        with replacing(copy) as file:
            file.write(changed.data)
        print(f"{path} -> {copy}: {changed.symbols} renamed")


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise GaussError(Fault.READ, error.strerror or "", subject=str(path)) from None


def _check_destinations(target: Path, paths: list[Path]) -> None:
    if target.exists() and not target.is_dir():
        raise GaussError(Fault.WRITE, "the target must be a folder, and this is a file", subject=str(target))
    inputs = {_identity(path) for path in paths}
    for path in paths:
        copy = target / path.name
        if copy.exists() and _identity(copy) in inputs:
            raise GaussError(Fault.WRITE, "this is one of the files to change; give another folder", subject=str(copy))
    name, count = Counter(path.name.lower() for path in paths).most_common(1)[0]
    if count > 1:
        raise GaussError(Fault.WRITE, f"{count} of the files have this name, and {target} can hold one", subject=name)


def _identity(path: Path) -> tuple[int, int | str]:
    status = path.stat()
    return status.st_dev, status.st_ino or os.path.normcase(path.resolve())


def change(data: bytes, renaming: Renaming) -> Changed:
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogatepass")
        tail = b""
    except UnicodeDecodeError as error:  # a one-byte Ctrl-Z after wide characters, say
        text = data[: error.start].decode(encoding, "surrogatepass")
        tail = data[error.start :]
    editor = _Editor(text, renaming)
    if tail.strip(b"\x1a"):
        editor.warnings.append(
            (Piece("", "", len(text)), f"from here the file is not {encoding}, and is left as it is")
        )
    warnings = sorted({(len(_LINE_END.findall(text, 0, piece.start)) + 1, said) for piece, said in editor.warnings})
    return Changed(editor.result().encode(encoding, "surrogatepass") + tail, editor.renamed, warnings)


def _encoding(data: bytes) -> str:
    """One under which the bytes come back unchanged. Latin-1 serves for every encoding that extends ASCII."""
    marked = (name for mark, name in _WIDE.items() if data.startswith(mark))
    halves = {"utf-16-le": data[1::2], "utf-16-be": data[::2]}
    unmarked = (name for name, half in halves.items() if half.count(0) > 0.8 * len(half))
    return next(chain(marked, unmarked), "latin-1")


def _respelled(written: str, old: str, new: str) -> str:
    """The new name in the author's letter case, as far as that carries over."""
    if written == old:
        return new
    if written.islower() or written.isupper():
        return new.lower() if written.islower() else new.upper()
    shared = len(os.path.commonprefix([old.lower()[::-1], new.lower()[::-1]]))
    before = written[: len(written) - shared]
    head = new[: len(new) - shared]
    if len(before) == len(head) or old.islower():
        models = before.ljust(len(head), before[-1:] or " ")
        head = "".join(c.upper() if model.isupper() else c.lower() for c, model in zip(head, models, strict=False))
    return head + written[len(before) :]


class _Editor:
    def __init__(self, text: str, renaming: Renaming) -> None:
        self._text = text
        self._renaming = renaming
        self._edits: dict[Piece, str] = {}
        self.warnings: list[tuple[Piece, str]] = []
        self.renamed = 0
        self._uses: dict[str, list[tuple[list[Piece], int]]] = defaultdict(list)
        for pieces in statements(text):
            for number, piece in enumerate(pieces):
                if piece.kind == "symbol":
                    self._uses[piece.text.lower()].append((pieces, number))
                elif piece.kind == "unclosed":
                    self.warnings.append(
                        (piece, "this string or comment is never closed, so nothing after it is renamed")
                    )
        for name, uses in self._uses.items():
            if name in renaming.names:
                self._rename(name, [pieces[number] for pieces, number in uses])
            for pieces, number in uses:
                self._review(name, pieces, number)

    def result(self) -> str:
        parts = []
        position = 0
        for piece in sorted(self._edits, key=lambda piece: piece.start):
            parts += [self._text[position : piece.start], self._edits[piece]]
            position = piece.end
        return "".join([*parts, self._text[position:]])

    def _rename(self, name: str, uses: list[Piece]) -> None:
        old, new = self._renaming.names[name]
        self._edits.update((piece, _respelled(piece.text, old, new)) for piece in uses)
        self.renamed += len(uses)
        if new.lower() in self._uses and new.lower() not in self._renaming.names:
            pieces, number = self._uses[new.lower()][0]
            self.warnings.append((pieces[number], f"{new}, the new name of {old}, is already in use"))

    def _review(self, name: str, pieces: list[Piece], number: int) -> None:
        renaming = self._renaming
        piece = pieces[number]
        if name in renaming.unmatched:
            self.warnings.append((piece, f"{piece.text} has no counterpart in {renaming.target}, and is left as it is"))
        elif name in renaming.cautions:
            self.warnings.append((piece, f"{piece.text}: {renaming.cautions[name]}"))
        elif name in renaming.numberings and pieces[0].text.lower() != "external":
            self._renumber(renaming.numberings[name], pieces, number)
        elif name in renaming.unmatched_words:
            listed = " ".join(part.text.strip('"') for part in pieces[number:] if part.kind in ("word", "string"))
            for word in renaming.unmatched_words[name].intersection(listed.lower().split()):
                self.warnings.append((piece, f"the option {word} has no counterpart in {renaming.target}"))

    def _renumber(self, numbering: Numbering, pieces: list[Piece], number: int) -> None:
        piece = pieces[number]
        value = _assigned(pieces, number) or _compared(pieces, number)
        if value and value.kind == "symbol" and (source := self._only_value(value)):
            if self._convert(numbering, source, value.text):
                said = f"{piece.text} is computed from {value.text}, whose one value, {source.text}, is now"
                self.warnings.append((piece, f"{said} {self._edits[source]}; check that no other file uses it"))
        elif value and value.kind == "number":
            self._convert(numbering, value, piece.text)
        else:
            self.warnings.append((piece, f"{piece.text} is computed or read here, so check the numbers: {numbering}"))

    def _only_value(self, variable: Piece) -> Piece | None:
        """The constant in `method = 5;`, if nothing else in the file but the use at hand names the variable."""
        others = [(pieces, n) for pieces, n in self._uses[variable.text.lower()] if pieces[n] != variable]
        value = _assigned(*others[0]) if len(others) == 1 else None
        return value if value and value.kind == "number" else None

    def _convert(self, numbering: Numbering, value: Piece, name: str) -> bool:
        whole = _WHOLE.fullmatch(value.text)
        new = numbering.convert(int(whole[1])) if whole else None
        if whole and new is not None:
            self._edits[value] = f"{new}{whole[2] or ''}"
        else:
            said = f"{name} = {value.text} has no counterpart in {self._renaming.target}, and is left as it is"
            self.warnings.append((value, f"{said}; choose from {numbering.choices}"))
        return new is not None


def _assigned(pieces: list[Piece], number: int) -> Piece | None:
    """The one piece that a statement assigns to the symbol at this place, if it is that simple."""
    before = [piece.text.lower() for piece in pieces[:number]]
    after = [piece for piece in pieces[number + 1 :] if piece.text not in ("(", ")", "{", "}", "?", ":")]
    plain = set(before) <= {"let", "declare", "matrix"} and len(after) == 2 and after[0].text in ("=", "!=")
    return after[1] if plain else None


def _compared(pieces: list[Piece], number: int) -> Piece | None:
    """The constant in a test such as `if symbol == 5`."""
    before, _, relation, _, after = (
        pieces[n].text.lower() if 0 <= n < len(pieces) else "" for n in range(number - 1, number + 4)
    )
    plain = relation in _EQUALITIES and before in _AROUND_A_TEST and after in _AROUND_A_TEST
    return pieces[number + 2] if plain and number + 2 < len(pieces) and pieces[number + 2].kind == "number" else None
