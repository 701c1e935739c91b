"""A GAUSS workspace for Python programs."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO

import numpy as np

from gausscompat.api.frames import from_pandas, is_pandas_frame, to_pandas
from gausscompat.errors import Fault, GaussError
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.formats.table import Table, numbered_names
from gausscompat.functions.frames.arguments import has_dataframes
from gausscompat.runtime import workspace
from gausscompat.runtime.frames.columns import Column
from gausscompat.runtime.frames.dataframe import Dataframe, plain
from gausscompat.runtime.frames.latent import recalled, remember
from gausscompat.runtime.options import Options
from gausscompat.runtime.sparse import Sparse
from gausscompat.runtime.structs import member, with_member
from gausscompat.runtime.values import Struct, Value, as_table, empty, is_text, to_value
from gausscompat.syntax.scan import terminated

if TYPE_CHECKING:
    import pandas as pd

_RESULT = "result__"


class _PythonError(BaseException):
    """Carries the error of a Python function past the GAUSS code that called it, which would report it as its own."""


class _RecursionLimit:
    """GAUSS code raises the process's limit on recursion. The last run to end, in any thread, puts it back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._hosts = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                self._hosts = sys.getrecursionlimit()
            self._runs += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                sys.setrecursionlimit(self._hosts)


_RECURSION_LIMIT = _RecursionLimit()


@contextmanager
def _hosted() -> Iterator[None]:
    """GAUSS code runs inside this, so that Python's errors and settings are left as they were."""
    try:
        with _RECURSION_LIMIT:
            yield
    except _PythonError as carrier:
        raise carrier.__cause__ or carrier from None


class Workspace(MutableMapping[str, Any]):
    """Runs GAUSS code, and maps the names of its globals, in any letter case, to copies of their values.

    A 1x1 is a float, any other matrix a 2-D array, a string a `str`, and a struct a dict. A 1-D array,
    a list or a Series goes in as a column, a DataFrame as a dataframe, and a function as a pointer to it.
    A dataframe comes out as its array of numbers; `frame` gives it whole.
    The options are those of the command line. Errors in GAUSS code raise `GaussError`.
    """

    def __init__(
        self,
        *,
        src_path: Iterable[str | os.PathLike[str]] = (),
        path_map: Mapping[str, str] | None = None,
        gauss_version: int | None = None,
        plots: str | os.PathLike[str] | None = ".",
        jobs: int | None = None,
        lenient: bool | None = None,
        allow_shell: bool = False,
        quiet: bool = False,
        stdout: TextIO | None = None,
        stderr: TextIO | None = None,
    ) -> None:
        folders = [src_path] if isinstance(src_path, str | os.PathLike) else src_path
        options = Options(
            src_path=[Path(folder).absolute() for folder in folders],
            path_map=list((path_map or {}).items()),
            gauss_version=gauss_version,
            plots=None if plots is None else Path(plots).absolute(),
            jobs=jobs,
            lenient=lenient,
            allow_shell=allow_shell,
            quiet=quiet,
        )
        self._ws = workspace.Workspace(options, stdout, stderr)
        self._interpreter = Interpreter(self._ws)

    def run(self, code: str) -> None:
        """Run statements. The last semicolon is optional."""
        with _hosted():
            self._interpreter.run_code(terminated(code))

    def run_file(self, path: str | os.PathLike[str]) -> None:
        """Run a program."""
        with _hosted():
            self._interpreter.run_file(self._ws.files.require(os.fspath(path)))

    def eval(self, expression: str) -> Any:
        """The value of an expression."""
        try:
            self.run(f"{_RESULT} = {expression}")
            return self.get(_RESULT)
        finally:
            self._ws.delete(_RESULT)

    def call(self, name: str, /, *arguments: Any) -> Any:
        """Call a procedure or a built-in. It gives None, one value, or a tuple of several."""
        function = self._ws.target(self.eval(f"&{_checked(name)}"))
        values = [self._to_gauss(argument) for argument in arguments]
        result = None
        with _hosted(), self._interpreter.running():
            result = function(*values)
        return _to_python(result)

    def frame(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A dataframe, a matrix or a string array as a DataFrame.

        A dataframe keeps its text, categories and dates. `columns` replaces its names, or else X1, X2 ...
        """
        if name not in self:
            raise KeyError(name)
        value = self._ws.get(name)
        cells = as_table(value)
        if cells.dtype != float and not is_text(cells):
            raise TypeError(f"{name} is neither a real matrix nor text")
        named = recalled(value)
        names = named.names if type(named) is Dataframe else numbered_names("X", len(cells.T))
        if columns is not None:
            names = list(columns)
        if len(names) != cells.shape[1]:
            raise ValueError(f"{name} has {cells.shape[1]} columns, and {len(names)} names are given")
        if type(value) is Dataframe:
            return to_pandas(value).set_axis(names, axis=1)
        return (Table(names, list(cells.T)) if is_text(cells) else Table.from_cells(names, cells)).to_frame()

    def close(self) -> None:
        """Close the files that GAUSS code has left open. Leaving a `with` block does this too."""
        self._ws.open_files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return _to_python(self._ws.get(name))

    def __setitem__(self, name: str, value: Any) -> None:
        converted = self._to_gauss(value, self._ws.get(_checked(name)))
        self._ws.delete(name)
        self._ws.set(name, converted)

    def __delitem__(self, name: str) -> None:
        if name not in self:
            raise KeyError(name)
        self._ws.delete(name)

    def __contains__(self, name: object) -> bool:
        value = self._ws.get(name) if isinstance(name, str) else None
        return value is not None and not callable(value)

    def __iter__(self) -> Iterator[str]:
        return iter(self._ws.names())

    def __len__(self) -> int:
        return len(self._ws.names())

    def __repr__(self) -> str:
        return f"<GAUSS workspace: {', '.join(self) or 'empty'}>"

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def _to_gauss(self, x: Any, old: Value = None) -> Value:
        """A dict has no type of its own, so it fills the members of the struct that it replaces."""
        if isinstance(x, str):
            return str(x)
        if isinstance(x, Mapping):
            if not isinstance(old, Struct):
                raise TypeError("a dict can only be assigned to a variable that is declared as a struct")
            for key, value in x.items():
                old = with_member(old, key.lower(), self._to_gauss(value, member(old, key.lower())))
            return old
        if hasattr(x, "tocsr"):  # any sparse matrix of SciPy's
            return Sparse(x.reshape(-1, 1) if x.ndim == 1 else x)
        if callable(x):
            return self._ws.pointer(self._as_procedure(x))
        if is_pandas_frame(x):
            return self._from_frame(x)
        if hasattr(x, "to_frame"):
            cells = Table.from_frame(x.to_frame()).columns[0]
            return self._from_frame(x.to_frame()) if cells.dtype.kind == "M" else _from_array(cells)
        return _from_array(x)

    def _from_frame(self, x: pd.DataFrame) -> Value:
        """Before dataframes, GAUSS held a table as a matrix, with text as character elements."""
        if any(name is not None and name not in x.columns for name in x.index.names):
            self._ws.note("a DataFrame's index is left out; reset_index() makes it a column")
        if has_dataframes(self._ws):
            return from_pandas(x)
        table = Table.from_frame(x)
        return remember(to_value(table.to_cells(self._ws.note)), [Column(name) for name in table.names])

    def _as_procedure(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def procedure(*arguments: Value) -> Any:
            try:
                result = function(*map(_to_python, arguments))
            except GaussError:
                raise
            except Exception as error:
                raise _PythonError from error
            if isinstance(result, tuple):
                return tuple(map(self._to_gauss, result))
            return None if result is None else self._to_gauss(result)

        return procedure


def _checked(name: str) -> str:
    if not name.isascii() or not name.isidentifier():
        raise GaussError(Fault.SYNTAX, "a name is letters, digits and underscores", subject=name)
    return name


def _from_array(x: Any) -> Value:
    array = np.ma.filled(x.astype(float), np.nan) if np.ma.isMaskedArray(x) else np.array(x)
    if array.dtype.kind == "U" and not isinstance(x, np.ndarray):
        array = np.array(x, dtype=object)  # NumPy would turn the numbers among strings into text
    if array.dtype == object and array.ndim and not any(isinstance(cell, str) for cell in array.flat):
        array = array.astype(float)
    textual = array.dtype.kind == "U" or (array.dtype == object and all(isinstance(cell, str) for cell in array.flat))
    if array.dtype.kind not in "biufc" and not textual:
        raise TypeError(f"GAUSS has no value for this {type(x).__name__}; it takes all numbers, or all strings")
    return to_value(array.copy()) if array.size else empty()


def _to_python(x: Value) -> Any:
    x = plain(x)
    if type(x) is tuple:
        return tuple(map(_to_python, x))
    if isinstance(x, Struct):
        return {name: _to_python(value) for name, value in x.members.items()}
    if type(x) is Sparse:
        return x.stored.copy()
    if isinstance(x, np.ndarray):
        return np.frompyfunc(_to_python, 1, 1)(x) if x.dtype == object else np.array(x)
    return x
