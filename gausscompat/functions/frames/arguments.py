"""How the dataframe functions read their arguments."""

from __future__ import annotations

from collections.abc import Sequence

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.frames.columns import numbered
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.joining import text_frame
from gausscompat.runtime.frames.latent import recalled
from gausscompat.runtime.values import Value, as_real, as_strings, is_text, shape_of
from gausscompat.runtime.workspace import Workspace

FIRST_VERSION_WITH_DATAFRAMES = 21


def has_dataframes(ws: Workspace) -> bool:
    """Whether the version of GAUSS that is imitated has dataframes."""
    return (ws.options.gauss_version or FIRST_VERSION_WITH_DATAFRAMES) >= FIRST_VERSION_WITH_DATAFRAMES


def as_frame(x: Value) -> Dataframe:
    """A dataframe as it is, a matrix with the columns X1, X2 ..., and a string array as categories."""
    x = recalled(x)
    if type(x) is Dataframe:
        return x
    if 0 in shape_of(x):
        raise GaussError(Fault.ARGUMENT, "a dataframe is needed, and this matrix is empty")
    if is_text(x):
        return text_frame(x)
    matrix = as_real(x)
    return Dataframe(matrix, numbered(matrix.shape[1]))


def is_wording(x: Value) -> bool:
    """Whether a value is text, or a dataframe of labels."""
    return is_text(x) or (type(x) is Dataframe and all(column.is_labelled for column in x.columns))


def words(x: Value) -> list[str]:
    """The elements of a string, a string array, a character matrix or a dataframe."""
    return list(as_strings(x).flat)


def positions(x: Dataframe, columns: Value = None) -> list[int]:
    """The places, from 0, of columns that are given by name or by number. None and 0 mean all."""
    count = len(x.columns)
    if columns is None or (type(columns) is float and columns == 0):
        return list(range(count))
    if is_wording(columns):
        return [x.position(name) for name in words(columns)]
    numbers = as_real(columns).ravel().tolist()
    if not numbers:
        raise GaussError(Fault.ARGUMENT, "the list of columns is empty")
    for number in numbers:
        if not 1 <= number < count + 1:
            raise GaussError(Fault.INDEX, f"column {number:g} is asked for, and there are {count}")
    return [int(number) - 1 for number in numbers]


def one_position(x: Dataframe, column: Value = None) -> int:
    """The place of one column, which need not be given if there is no other."""
    chosen = positions(x, column)
    if len(chosen) != 1:
        raise GaussError(Fault.ARGUMENT, f"one column must be named, of the {len(x.columns)} that there are")
    return chosen[0]


def one_each(given: Sequence[Value], count: int, what: str) -> list[Value]:
    """A setting for each of so many columns; one may serve for all."""
    if len(given) not in (1, count):
        raise GaussError(Fault.CONFORMABLE, f"there are {len(given)} {what} for {count} columns")
    return list(given) * (count // len(given))


def choice(word: str, options: Sequence[str], what: str) -> str:
    """One of the options, which may be given in any letter case."""
    for option in options:
        if option.lower() == word.strip().lower():
            return option
    raise GaussError(Fault.ARGUMENT, f"{what} is one of {', '.join(options)}", subject=word)
