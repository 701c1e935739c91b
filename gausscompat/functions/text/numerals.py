"""Numbers as text by C's formats, and text as numbers."""

from __future__ import annotations

import math
import re
import sys

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.formats.ascii import parse_elements
from gausscompat.functions.operands import real_operand, require_elements
from gausscompat.functions.text.strings import each
from gausscompat.runtime.formatting import MAX_FIELD, special_text
from gausscompat.runtime.registry import Cells, Matrix, Real, Strings, Table, builtin
from gausscompat.runtime.values import (
    MISSING,
    Array,
    Value,
    as_elements,
    as_float,
    is_text,
    size_text,
    string_array,
    to_value,
    unpack,
)
from gausscompat.runtime.workspace import Workspace

Field = tuple[float, float]  # a width and a precision

_CONVERSION = re.compile(r"%%|%([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?[lLh]{0,2}([eEfFgGsdiuoxXbc])")
_UNSIGNED = r"(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|inf)"
_COMPLEX = re.compile(rf"\(?\s*([-+]?{_UNSIGNED})(?:(i)|[\s,]*?(?:([-+])\s*|[\s,])({_UNSIGNED})i?)?\s*\)?", re.A)
_IMAGINARY_PART = re.compile(r"[\d.](?:[-+][\d.]|i\b)", re.I)
_LET_WORD = re.compile(r'"[^"\n]*"|[^\s,]+')
_C_DEFAULTS: Field = (0, -1)


def _conversions(template: str) -> list[re.Match[str]]:
    return [match for match in _CONVERSION.finditer(template) if match[0] != "%%"]


def _converted(match: re.Match[str], part: float | str, field: Field, missing: str) -> str:
    """One conversion. The field serves where it has a star or no number; a precision below 0 is C's default."""
    flags, own_width, own_precision, letter = match.groups()
    width = float(own_width) if own_width.isdigit() else field[0]
    precision = field[1] if own_precision in (None, "*") else float(own_precision or 0)
    if not (abs(width) <= MAX_FIELD and abs(precision) <= MAX_FIELD):
        raise GaussError(Fault.RANGE, f"a width or precision is at most {MAX_FIELD}")
    digits = f".{int(precision)}" if precision >= 0 else ""
    if letter == "c" and not isinstance(part, str):
        if not 0 <= part <= sys.maxunicode:
            raise GaussError(Fault.RANGE, f"no character has the code {part:g}")
        part = chr(int(part))
    if letter in "sc" or isinstance(part, str):
        text: str | None = f"%{digits}s" % (part if isinstance(part, str) else unpack(part))
    else:
        text = special_text(part, missing)
        if text is None and letter != "b":
            return f"%{flags}*{digits}{letter}" % (int(width), int(part) if letter in "diuoxX" else part)
        text = text or format(int(part), "#b" if "#" in flags else "b").zfill(int(width) if "0" in flags else 0)
    assert text is not None
    return text.ljust(int(abs(width))) if "-" in flags or width < 0 else text.rjust(int(width))


def c_format(template: str, parts: list[float | str], fields: list[Field], missing: str) -> str:
    """C's printf for doubles and texts. Each conversion takes a part and a field."""
    pending = list(zip(parts, fields, strict=True))

    def convert(match: re.Match[str]) -> str:
        if match[0] == "%%" or not pending:
            return "%" if match[0] == "%%" else ""
        return _converted(match, *pending.pop(0), missing)

    return _CONVERSION.sub(convert, template)


def number_text(template: str, x: complex, fields: list[Field], missing: str) -> str:
    """A real or complex number. The first field is for its real part, and the last for the other."""
    conversions = _conversions(template)
    if not conversions or (not x.imag and len(conversions) == 1):
        return c_format(template, [float(x.real)], fields[:1], missing)
    sign = "-" if x.imag < 0 else "+"
    first = conversions[0]
    head = template[: first.end()]
    tail = template[first.end() :]
    if len(conversions) == 1:
        tail = f" + {first[0]}i{tail}"
    signed = "+" in tail.partition("%")[0]
    parts: list[float | str] = [float(x.real), float(abs(x.imag) if signed else x.imag)]
    return c_format(head + (tail.replace("+", sign, 1) if signed else tail), parts, [fields[0], fields[-1]], missing)


def _by_column(templates: Array, x: Array) -> Array:
    return templates.reshape(1, -1) if templates.size == x.shape[1] else templates


@builtin
def ftos(ws: Workspace, x: Cells, template: str, width: Real, precision: Real) -> str:
    """A number as a string, by a C format such as "%*.*lf"."""
    if x.size != 1:
        raise GaussError(Fault.NOT_SCALAR, f"argument 1 of ftos is {size_text(x)}")
    require_elements(width, "the width")
    require_elements(precision, "the precision")
    fields = [(width.flat[0], precision.flat[0]), (width.flat[-1], precision.flat[-1])]
    return number_text(template if "%" in template else f"%{template}", x.item(), fields, ws.formats.missing)


@builtin
def ftocv(ws: Workspace, x: Real, width: int, precision: int) -> Value:
    """Numbers as character elements, padded with zeros."""
    texts = each(lambda number: c_format("%0*.*f", [number], [(width, precision)], ws.formats.missing), x)
    return as_elements(to_value(texts))


@builtin("ftostrC")
def ftostrc(ws: Workspace, x: Matrix, templates: Strings) -> Array:
    """Numbers as strings, by one C format or one for each column."""
    return each(lambda n, form: number_text(form, n, [_C_DEFAULTS], ws.formats.missing), x, _by_column(templates, x))


@builtin("satostrC")
def satostrc(s: Strings, templates: Strings) -> Array:
    """Strings laid out by one C format or one for each column."""
    return each(lambda text, form: c_format(form, [text], [_C_DEFAULTS], ""), s, _by_column(templates, s))


@builtin
def ntos(ws: Workspace, x: Matrix, digits: int = 6) -> Array:
    """Numbers as strings, with at most so many significant digits."""
    return each(lambda n: number_text("%.*g", n, [(0, digits)], ws.formats.missing), x)


@builtin
def itos(ws: Workspace, x: Real) -> Array:
    """The whole parts of numbers, as strings."""
    return each(lambda n: c_format("%d", [n], [_C_DEFAULTS], ws.formats.missing), x)


@builtin
def sprintf(ws: Workspace, template: str, *args: Table) -> Array:
    """A string for each row of the arguments, by a C format. A conversion covers all its argument's columns."""
    args = tuple(arg if is_text(arg) else real_operand(arg) for arg in args)
    count = max(map(len, args), default=1)
    if any(len(arg) not in (1, count) for arg in args):
        raise GaussError(Fault.ROWS, f"the arguments are {', '.join(map(size_text, args))}")
    wanted = sum(1 + match[0].count("*") for match in _conversions(template))
    if wanted != len(args):
        raise GaussError(Fault.PARAMETERS, f"the format takes {wanted} values, and is given {len(args)}")

    def line(row: int) -> str:
        pending = (arg[row % len(arg)].tolist() for arg in args)

        def convert(match: re.Match[str]) -> str:
            if match[0] == "%%":
                return "%"
            width = as_float(next(pending)[0]) if match[2] == "*" else _C_DEFAULTS[0]
            precision = as_float(next(pending)[0]) if match[3] == "*" else _C_DEFAULTS[1]
            return "".join(_converted(match, part, (width, precision), ws.formats.missing) for part in next(pending))

        return _CONVERSION.sub(convert, template)

    return string_array(map(line, range(count)))


@builtin
def stof(ws: Workspace, s: Strings) -> Value:
    """The numbers written in a string, as a column; or the number in each element of a matrix."""

    def numbers(text: str) -> Array:
        if not text.strip(" \t\n\r,"):
            return np.zeros(1)
        if not _IMAGINARY_PART.search(text):
            return parse_elements(text, ws.formats.missing)
        return np.array([_let_element(word, ws.formats.missing) for word in _LET_WORD.findall(text)])

    return numbers(s.item()) if s.size == 1 else np.array([numbers(text)[0] for text in s.flat]).reshape(s.shape)


def _let_element(word: str, missing: str) -> complex:
    """A word as `let` reads it: 1+2 and 1+2i are complex, and 2i is imaginary."""
    if _IMAGINARY_PART.search(word) and not math.isnan((number := _parsed(word)).real):
        return number
    return complex(parse_elements(word, missing)[0])


def _parsed(text: str) -> complex:
    match = _COMPLEX.fullmatch(text.strip().lower())
    if not match:
        return MISSING
    real, alone, sign, imaginary = (part.replace("d", "e") for part in match.groups(""))
    return complex(0, float(real)) if alone else complex(float(real), float(sign + (imaginary or "0")))


@builtin("strtof", "strtofcplx")
def strtof(s: Strings) -> Array:
    """The real or complex number in each string; missing if there is none."""
    return np.array([_parsed(text) for text in s.flat], dtype=complex).reshape(s.shape)
