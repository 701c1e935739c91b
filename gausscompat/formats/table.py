"""A table of named columns, whatever file it came from."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from gausscompat.encoding import to_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.formats.binary import MISSING
from gausscompat.formats.cells import LARGEST_EXACT

Column: TypeAlias = NDArray[Any]  # of doubles, of `str` objects ("" is missing), or of datetime64[us]
Note: TypeAlias = Callable[[str], None]

DATE = "datetime64[us]"

_MOST_LISTED = 4
_LEAST_USUAL = 1e-20  # the sizes between which numbers in data lie
_MOST_USUAL = 1e20
_TEXT_CELL = re.compile(rb"[^\x00-\x08\x0b\x0e-\x1f\x7f]*\0*")  # printable, with tabs and line ends


def numbered_names(prefix: str, count: int, padded: bool = True) -> list[str]:
    """X1 to X9, or X01 to X12."""
    return [f"{prefix}{n:0{len(str(count)) if padded else 1}d}" for n in range(1, count + 1)]


def extended_names(names: list[str], count: int) -> list[str]:
    """If there are fewer than `count` names, the last, or X, is numbered for the rest."""
    if len(names) >= count:
        return names
    return names[:-1] + numbered_names(names[-1] if names else "X", count - len(names[:-1]))


@dataclass(frozen=True)
class Details:
    """What a file says of a column besides its values."""

    value_labels: dict[float, str] = field(default_factory=dict)  # the meanings of the codes in a column of doubles
    description: str = ""  # Stata's and SAS's label of a variable
    date_format: str = ""  # how the file wrote a column of dates


@dataclass
class Table:
    names: list[str]
    columns: list[Column]
    details: list[Details] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.details = self.details or [Details() for _ in self.names]

    def selected(self, positions: list[int]) -> Table:
        names = [self.names[n] for n in positions]
        return Table(names, [self.columns[n] for n in positions], [self.details[n] for n in positions])

    @classmethod
    def from_cells(cls, names: list[str], cells: NDArray[np.float64], numeric: list[bool] | None = None) -> Table:
        """From a GAUSS matrix, or from a data set whose header claims that some columns are `numeric`."""
        claims = numeric or [True] * len(names)
        return cls(names, [_as_text(column, not claim) for column, claim in zip(cells.T, claims, strict=True)])

    @classmethod
    def from_frame(cls, frame: Any) -> Table:
        """Labels come from the frame's `attrs`, where `to_frame` puts them."""
        names = [str(name) for name in frame.columns]
        value_labels = frame.attrs.get("value_labels", {})
        descriptions = frame.attrs.get("variable_labels", {})
        details = []
        for name in names:
            labels = {float(code): str(label) for code, label in value_labels.get(name, {}).items()}
            details.append(Details(labels, descriptions.get(name, "")))
        return cls(names, [_from_series(series) for _, series in frame.items()], details)

    def to_frame(self) -> Any:
        import pandas as pd

        frame = pd.DataFrame(dict(enumerate(map(_for_pandas, self.columns))), copy=False)
        frame.columns = self.names
        described = list(zip(self.names, self.details, strict=True))
        if value_labels := {name: details.value_labels for name, details in described if details.value_labels}:
            frame.attrs["value_labels"] = value_labels
        if descriptions := {name: details.description for name, details in described if details.description}:
            frame.attrs["variable_labels"] = descriptions
        return frame

    def to_numbers(self, note: Note) -> NDArray[np.float64]:
        """As `loadd` gives it: text as 0, 1, 2 ... in its sorted order, and dates as seconds since 1970."""

        def categories(name: str, column: Column) -> Column:
            spelt = {text: normalize("NFC", text) for text in set(column)}  # an accent may be a character of its own
            labels = sorted(set(spelt.values()) - {""})
            listed = ", ".join(f"{n} {label}" for n, label in enumerate(labels[:_MOST_LISTED]))
            if len(labels) > _MOST_LISTED:
                listed += " ..."
            note(f"the column {name} holds text, so it is numbered: {listed}")
            codes = {label: float(n) for n, label in enumerate(labels)}
            return np.array([codes.get(spelt[text], MISSING) for text in column])

        return self._matrix(categories, note)

    def to_cells(self, note: Note) -> NDArray[np.float64]:
        """As a GAUSS data set holds it: text as character elements, and dates as seconds since 1970."""

        def elements(name: str, column: Column) -> Column:
            cut = {text: to_bytes(text)[:8].ljust(8, b"\0") for text in dict.fromkeys(column)}
            if len(set(cut.values())) < len(cut):
                detail = "GAUSS keeps 8 bytes of a text, which would make different values of this column equal"
                raise GaussError(Fault.RANGE, detail, subject=name)
            if long := next((text for text in cut if len(to_bytes(text)) > 8), None):
                note(f"the column {name} has texts such as {long!r}, of which GAUSS keeps 8 bytes")
            if odd := next((text for text in cut if not _TEXT_CELL.fullmatch(cut[text])), None):
                note(f"the column {name} has control characters, as in {odd!r}, and so is read back as numbers")
            return np.frombuffer(b"".join(cut[text] for text in column), "<f8")

        return self._matrix(elements, note)

    def _matrix(self, convert_text: Callable[[str, Column], Column], note: Note) -> NDArray[np.float64]:
        matrix = np.empty((len(self.columns[0]) if self.columns else 0, len(self.columns)))
        for n, (name, column) in enumerate(zip(self.names, self.columns, strict=True)):
            if column.dtype.kind == "M":
                note(f"the column {name} holds dates, which become seconds since 1970")
                column = (column - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
            matrix[:, n] = convert_text(name, column) if column.dtype == object else column
        return matrix


def _from_series(series: Any) -> Column:
    import pandas as pd

    if isinstance(series.dtype, pd.CategoricalDtype) or series.dtype == object:
        series = series.astype(object).infer_objects()
    kind = pd.api.types.infer_dtype(series)
    if pd.api.types.is_datetime64_any_dtype(series):
        return (series.dt.tz_convert(None) if series.dt.tz else series).to_numpy(DATE)
    if kind in ("date", "datetime"):
        return _from_series(pd.to_datetime(series))
    present = series.dropna()
    if kind == "integer" and len(present) and max(int(present.max()), -int(present.min())) > LARGEST_EXACT:
        series = series.astype(object)  # identifiers, whose last digits a double would lose
    elif pd.api.types.is_numeric_dtype(series) or kind in ("integer", "boolean", "decimal") or present.empty:
        return series.to_numpy(float, na_value=np.nan)
    return np.array(["" if pd.isna(cell) else str(cell) for cell in series], dtype=object)


def _for_pandas(column: Column) -> Column:
    """The column with a plain NaN for each missing value."""
    if column.dtype == object:
        return np.where(column == "", np.nan, column)
    return np.where(np.isnan(column), np.nan, column) if column.dtype == float else column


def _as_text(column: NDArray[np.float64], is_claimed: bool) -> Column:
    """Nothing marks a character element, and the claims of headers are often wrong.

    So a column is text only if every cell is printable, and if also it `is_claimed` to be text or some of its cells
    would be absurdly small or large as numbers.
    """
    present = np.where(np.isnan(column), 0.0, column)
    size = np.abs(present[present != 0])
    if not size.size or not (is_claimed or ((size < _LEAST_USUAL) | (size > _MOST_USUAL)).any()):
        return column
    cells = [cell.tobytes() for cell in present.astype("<f8")]
    if not all(_TEXT_CELL.fullmatch(cell) for cell in cells):
        return column
    texts = [cell.rstrip(b"\0").decode("utf-8", "ignore") for cell in cells]
    # A character may have been cut at the eighth byte; anything else that is not UTF-8 is a number.
    whole = all(cell.startswith(to_bytes(text)) and len(to_bytes(text)) >= min(len(cell.rstrip(b"\0")), 5)
                for cell, text in zip(cells, texts, strict=True))  # fmt: skip
    return np.array(texts, dtype=object) if whole else column
