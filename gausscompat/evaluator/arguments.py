"""Puts arguments that are given by name in their positions.

As in GAUSS, this is done when the program is compiled, so every later pass sees a positional call. Arguments are
therefore evaluated in the order of the parameters, whatever order they are written in.

A procedure has one list of parameters. A built-in may have several, and their names are those of the vendor's
reference; the names that `help` shows serve where the reference has none that fit.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from inspect import Parameter
from itertools import takewhile
from typing import NamedTuple

from gausscompat.errors import Fault, GaussError, Span, suggestion
from gausscompat.evaluator.vendor import documented_forms
from gausscompat.runtime.binding import Builtin
from gausscompat.syntax import tree


class Slot(NamedTuple):
    """A parameter. `filler` is passed for it if it is left out and a later one is given; None if nothing can be."""

    name: str
    is_optional: bool = False
    filler: tree.Expr | None = None


class Arrangement(NamedTuple):
    """From `least` to `most` positional arguments may come first. `rest` is what follows the least of them."""

    least: int
    most: int
    rest: list[tree.Expr]


def is_constant(node: tree.Expr) -> bool:
    return not any(isinstance(part, tree.Name | tree.Rest) for part in tree.walk([node]))


def arrange_for_procedure(definition: tree.Proc, count: int | None, named: list[tree.Named]) -> Arrangement:
    """`count` is the number of positional arguments, if that is known before the program runs."""
    slots = []
    for parameter in definition.parameters:
        default = definition.default_of(parameter.name)
        if default is None:
            slots.append(Slot(parameter.span.text))
        else:  # the procedure itself works out a default that is not constant
            filler = default if is_constant(default) else tree.Omitted(parameter.span)
            slots.append(Slot(parameter.span.text, is_optional=True, filler=filler))
    return _arrange(definition.name.span.text, slots, count, named)


def arrange_for_builtin(builtin: Builtin, count: int | None, named: list[tree.Named]) -> Arrangement:
    wanted = {argument.name for argument in named}
    span = named[0].span
    documented = [form for text in documented_forms(builtin.name) for form in _documented(text)]
    fixed = takewhile(lambda parameter: parameter.kind != parameter.VAR_POSITIONAL, builtin.parameters)
    own = [Slot(parameter.name.removesuffix("_"), parameter.default is not parameter.empty) for parameter in fixed]
    # Our own names are a last resort, and never for a name that the reference gives another position.
    forms = [form for form in documented if wanted <= _names(form)]
    if not forms and all(_agrees(name, own, documented) for name in wanted) and wanted <= _names(own):
        forms = [own]
    if not forms:
        forms = [max(documented, key=lambda form: (len(wanted & _names(form)), len(form)), default=own)]
    found = []
    errors = []
    for form in forms:
        slots = [slot._replace(filler=_filler(builtin, position, span)) for position, slot in enumerate(form)]
        try:
            found.append(_arrange(builtin.name, slots, count, named))
        except GaussError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    if len({(other.least, other.most, len(other.rest)) for other in found}) > 1:
        detail = f"{builtin.name} has several forms that take these names; give the arguments by position"
        raise GaussError(Fault.PARAMETERS, detail, span)
    return found[0]


def _arrange(callee: str, slots: list[Slot], count: int | None, named: list[tree.Named]) -> Arrangement:
    positions = {slot.name.lower(): position for position, slot in enumerate(slots)}
    given: dict[int, tree.Named] = {}
    for argument in named:
        position = positions.get(argument.name)
        if position is None:
            raise _unknown(callee, slots, argument)
        if position in given or position < (count or 0):
            raise GaussError(Fault.PARAMETERS, f"{callee} is given {slots[position].name} twice", argument.span)
        given[position] = argument
    most = min(given)
    last = max(given)
    unfilled = [position for position, slot in enumerate(slots[:most]) if not (slot.is_optional and slot.filler)]
    least = max(unfilled, default=-1) + 1 if count is None else count
    rest = []
    for position, slot in list(enumerate(slots))[least:]:
        if position in given:
            rest.append(given[position].value)
        elif not slot.is_optional:
            raise GaussError(Fault.PARAMETERS, f"{callee} needs its argument {slot.name}", named[0].span)
        elif position < last and slot.filler:
            rest.append(slot.filler)
        elif position < last:
            detail = f"{callee} takes {slots[last].name} only if {slot.name} is given too"
            raise GaussError(Fault.PARAMETERS, detail, given[last].span)
    return Arrangement(least, most, rest)


def _unknown(callee: str, slots: list[Slot], argument: tree.Named) -> GaussError:
    spellings = [slot.name for slot in slots]
    hint = suggestion(argument.name, spellings)
    hint = hint or f"it takes {', '.join(spellings) or 'none by name'}, and equality is tested with '=='"
    return GaussError(Fault.PARAMETERS, f"{callee} has no parameter {argument.name}; {hint}", argument.span)


def _names(form: list[Slot]) -> set[str]:
    return {slot.name.lower() for slot in form}


def _agrees(name: str, own: list[Slot], documented: list[list[Slot]]) -> bool:
    """Whether the reference either lacks a name of ours or has it in the same position."""
    theirs = {position for form in documented for position, slot in enumerate(form) if slot.name.lower() == name}
    return not theirs or any(slot.name.lower() == name and position in theirs for position, slot in enumerate(own))


def _documented(text: str) -> Iterator[list[Slot]]:
    """The forms of `x,t[,fill]`. One such as `[plot,]x,y`, with an optional parameter ahead, stands for two."""
    slots = []
    depth = 0
    for word in re.findall(r"[\[\]]|\w+", text.partition("..")[0]):
        if word in "[]":
            depth += 1 if word == "[" else -1
        else:
            slots.append(Slot(word, depth > 0))
    end = max((position + 1 for position, slot in enumerate(slots) if not slot.is_optional), default=0)
    required = [slot for slot in slots[:end] if not slot.is_optional]
    yield required + slots[end:]
    if len(required) < end:
        yield [Slot(slot.name) for slot in slots[:end]] + slots[end:]


def _filler(builtin: Builtin, position: int, span: Span) -> tree.Expr | None:
    """The default of a built-in's parameter, as a program would write it."""
    default = builtin.parameters[position].default if position < len(builtin.parameters) else Parameter.empty
    if default is None:
        return tree.Omitted(span)
    if isinstance(default, str):
        return tree.String(span, default)
    return tree.Number(span, float(default)) if isinstance(default, int | float) else None
