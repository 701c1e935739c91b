"""Remembers fits, so that a report or a confidence limit can find the one that its arguments came from.

`CMLClimits(b, cov)` and `CMLPrt(b, f, g, cov, ret)` need more than they are passed. The libraries leave the rest in
globals, which the next fit overwrites. Here it is found again from the estimates themselves. Only small matrices
are kept, and no data.
"""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from gausscompat.engine.solver.problem import Constraints
from gausscompat.estimation.outcome import Estimates
from gausscompat.runtime.values import Array

_MOST_ELEMENTS = 2**22  # that are kept for the fits at one depth of nesting
_OVERHEAD = 200  # elements: what a record costs besides its matrices
_CLOSE = 1e-9  # relative: a covariance that has been rescaled differs by rounding


class Release(NamedTuple):
    """A covariance that a fit gave, and the same with the inequalities that bind let go, if it could be had."""

    held: Array
    released: Array | None


@dataclass
class Record:
    estimates: Estimates
    releases: tuple[Release, ...] = ()
    description: object = None  # whatever else its library's report needs
    constraints: bytes | None = None  # their `signature`, if it is known

    def release_of(self, covariance: Array) -> Release | None:
        """The one to which a covariance is proportional, on its scale: programs correct for degrees of freedom."""
        for held, released in self.releases:
            if held.shape != covariance.shape:
                continue
            factor = np.trace(covariance) / np.trace(held) if held.any() else 1.0
            spreads = np.sqrt(np.abs(covariance.diagonal()))
            if (np.abs(factor * held - covariance) <= _CLOSE * np.outer(spreads, spreads)).all():
                return Release(covariance, None if released is None else factor * released)
        return None

    @property
    def cost(self) -> int:
        return _OVERHEAD + len(self.estimates.x) ** 2 * (1 + 2 * len(self.releases))


def signature(constraints: Constraints) -> bytes:
    """Equal for the same bounds and linear constraints. Of nonlinear ones, it tells only whether there are any."""
    parts = [constraints.lower, constraints.upper]
    for linear in (constraints.linear_equal, constraints.linear_above):
        parts += [linear.matrix, linear.constant] if linear else [np.array([np.nan])]
    parts.append(np.array([constraints.nonlinear_equal is None, constraints.nonlinear_above is None]))
    return hashlib.sha256(b"".join(_key(part) for part in parts)).digest()


class PosteriorRanges(dict[bytes, Array]):
    """The range of each parameter of each posterior that has been drawn. A data set of draws does not record them.

    A parameter is known by its draws, in any order, so a program may pick columns and sort them.
    """

    def add(self, draws: Array, ranges: Array) -> None:
        self.update(zip(map(self._key, draws.T), ranges, strict=True))

    def find(self, column: Array) -> Array | None:
        return self.get(self._key(column))

    @staticmethod
    def _key(column: Array) -> bytes:
        return hashlib.sha256(np.sort(column.astype(float)).tobytes()).digest()


_Key: TypeAlias = bytes


class _Shelf:
    """Records by their estimates. The oldest go when it is full."""

    def __init__(self) -> None:
        self.records: OrderedDict[_Key, list[Record]] = OrderedDict()
        self._cost = 0

    def add(self, record: Record) -> None:
        key = _key(record.estimates.x)
        self.records.setdefault(key, []).append(record)
        self.records.move_to_end(key)
        self._cost += record.cost
        while self._cost > max(_MOST_ELEMENTS, record.cost):
            oldest = next(iter(self.records))
            self._cost -= self.records[oldest].pop(0).cost
            if not self.records[oldest]:
                del self.records[oldest]


class History:
    """The fits inside a likelihood have a shelf of their own, so that they never push out the program's."""

    def __init__(self) -> None:
        self._outer = _Shelf()
        self._nested = _Shelf()
        self._depth = 0
        self.last: Record | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Fits that end inside this are nested."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def add(self, record: Record) -> None:
        shelf = self._nested if self._depth else self._outer
        shelf.add(record)
        self.last = record

    @property
    def last_dataset(self) -> str:
        return self.last.estimates.dataset if self.last else ""

    def find(self, x: Array, covariance: Array | None = None) -> Record | None:
        """The latest fit with these estimates; of several, the latest that gave this covariance."""
        shelves = (self._outer, self._nested) if self._depth else (self._nested, self._outer)
        found = [record for shelf in shelves for record in shelf.records.get(_key(x), [])]
        if covariance is not None:
            exact = [record for record in found if _has_covariance(record, covariance)]
            found = exact or found
        return found[-1] if found else None


def _has_covariance(record: Record, covariance: Array) -> bool:
    return any(np.array_equal(release.held, covariance) for release in record.releases)


def _key(x: Array) -> _Key:
    return np.ascontiguousarray(x, dtype=float).tobytes()
