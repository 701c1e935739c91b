"""Evaluates formulas of indices over all the observations, in blocks that stay in the processor's cache.

With w the second derivative by two indices whose designs are X and Z, their part of the Hessian is X' diag(w) Z.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Flag, auto
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from gausscompat.autodiff.fusion import Fused, is_worthwhile
from gausscompat.autodiff.lanes import Index, Lanes, NotByRows
from gausscompat.autodiff.merging import merged
from gausscompat.autodiff.nodes import CALL_COST, Node, Recording
from gausscompat.autodiff.operations import Local, Move, Operation
from gausscompat.autodiff.terms import Formula, Program, ancestry
from gausscompat.runtime.values import Array, Value

BLOCK_ROWS = 4096
_MOST_TERMS = 200_000  # a bound on the size of the second derivatives' formulas


class Want(Flag):
    VALUES = 0
    GRADIENT = auto()
    HESSIAN = auto()
    OUTER = auto()
    SCORES = auto()

    @property
    def order(self) -> int:
        return 2 if Want.HESSIAN in self else 1 if self else 0


class Found(NamedTuple):
    """Contributions, and whatever was wanted of their derivatives. The totals are weighted, and the scores are not."""

    values: Array
    derivatives: dict[Want, Array]


class Kernel:
    """One formula for every observation. Its derivatives are by its indices' coefficients, which `input` gathers."""

    def __init__(self, lanes: Lanes, formula: Formula, recording: Recording) -> None:
        self.length = lanes.length
        formula = merged(lanes, formula)
        terms = set(ancestry([formula]))
        self.indices = [index for index in lanes.indices.values() if index.term in terms]
        if len(terms) * len(self.indices) ** 2 > _MOST_TERMS:
            raise NotByRows
        columns = {term: column for term, column in lanes.columns.values() if term in terms}
        self._columns = list(columns.values())
        ends = np.cumsum([0, *(len(index.coefficients) for index in self.indices)]).tolist()
        self._parts = [slice(start, end) for start, end in zip(ends, ends[1:], strict=False)]
        self.input = _gathered(self.indices, recording)
        self._graph = lanes.graph
        self._formula = formula
        self._inputs = [index.term for index in self.indices] + list(columns)
        self._programs: dict[int, tuple[list[tuple[int, ...]], Program]] = {}
        program = self._program(0)[1]
        self._is_fused = recording.native and self.length > BLOCK_ROWS
        self._is_fused = self._is_fused and is_worthwhile(list(self._derivatives(2).values()), self.length)
        self._fused: dict[int, tuple[list[tuple[int, ...]], Fused]] = {}
        self._uniform = [n for n, index in enumerate(self.indices) if index.is_uniform]
        self.kinked = program.kinked
        self.cost = (len(program.steps) + len(self.indices)) * (0.6 * self.length + CALL_COST) + 10 * CALL_COST

    def _derivatives(self, order: int) -> dict[tuple[int, ...], Formula]:
        return self._graph.derivatives(self._formula, self._inputs[: len(self.indices)], order)

    def _program(self, order: int) -> tuple[list[tuple[int, ...]], Program]:
        if order not in self._programs:
            found = self._derivatives(order)
            self._programs[order] = list(found), Program(self._inputs, list(found.values()))
        return self._programs[order]

    def _evaluator(self, order: int, coefficients: Array) -> tuple[list[tuple[int, ...]], Callable[..., list[Any]]]:
        """Which derivatives are found, and the function of a block's inputs and length that finds them."""
        if not self._is_fused:
            keys, program = self._program(order)
            return keys, lambda inputs, _: program(inputs)
        order = max([order, *self._fused])  # to find more than is wanted costs less than to compile again
        if order not in self._fused:
            found = self._derivatives(order)
            uniform = [self._inputs[n] for n in self._uniform]
            self._fused[order] = list(found), Fused(self._inputs, uniform, list(found.values()), BLOCK_ROWS)
        keys, fused = self._fused[order]
        fused.start([coefficients[self._parts[n].start] for n in self._uniform])
        return keys, fused

    def run(self, coefficients: Array, want: Want, weights: Array | None = None, brief: bool = False) -> Found:
        """A `brief` run takes the first block of rows alone."""
        keys, evaluate = self._evaluator(want.order, coefficients)
        count = len(coefficients)
        length = min(self.length, BLOCK_ROWS) if brief else self.length
        shapes = {Want.GRADIENT: (count,), Want.SCORES: (length, count)}
        totals = {kind: np.zeros(shapes.get(kind, (count, count)), order="F") for kind in want}
        own = [(index, coefficients[part]) for index, part in zip(self.indices, self._parts, strict=True)]
        values = np.empty(length)
        for start in range(0, length, BLOCK_ROWS):
            rows = slice(start, min(start + BLOCK_ROWS, length))
            inputs = [_values(index, part, rows) for index, part in own] + [column[rows] for column in self._columns]
            values[rows], *results = evaluate(inputs, rows.stop - start)
            if totals:
                slopes = (r if getattr(r, "ndim", 0) else np.full(rows.stop - start, r) for r in results)
                self._accumulate(totals, dict(zip(keys[1:], slopes, strict=True)), rows, weights)
        for kind in want & (Want.HESSIAN | Want.OUTER):
            totals[kind] = np.triu(totals[kind]) + np.triu(totals[kind], 1).T
        return Found(values, totals)

    def _accumulate(
        self, totals: dict[Want, Array], slopes: dict[tuple[int, ...], Array], rows: slice, weights: Array | None
    ) -> None:
        """Add one block's derivatives, which are by the indices, to the totals; of a square, the upper part."""
        designs = [_design(index, rows) for index in self.indices]
        parts = self._parts
        weighted = slopes if weights is None else {key: slope * weights[rows] for key, slope in slopes.items()}
        firsts = [key[0] for key in slopes if len(key) == 1]
        for kind, total in totals.items():
            if kind is Want.GRADIENT:
                for i in firsts:
                    total[parts[i]] += _cross(None, weighted[i,], designs[i])
            elif kind is Want.HESSIAN:
                for i, j in (key for key in slopes if len(key) == 2):
                    total[parts[i], parts[j]] += _cross(designs[i], weighted[i, j], designs[j])
            elif kind is Want.OUTER:
                for i, j in combinations_with_replacement(firsts, 2):
                    total[parts[i], parts[j]] += _cross(designs[i], weighted[i,] * slopes[j,], designs[j])
            else:
                for i in firsts:
                    total[rows, parts[i]] = (slopes[i,][None] if designs[i] is None else designs[i] * slopes[i,]).T


class Total(Operation):
    """The sum of a kernel's values, as a step of a tape."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.kinked = kernel.kinked

    def at(self, args: Sequence[Array], order: int) -> Local:
        want = (Want.VALUES, Want.GRADIENT, Want.GRADIENT | Want.HESSIAN)[order]
        values, totals = self.kernel.run(args[0].ravel(), want)
        return Local(
            values.sum().reshape(1, 1),
            lambda tangents: totals[Want.GRADIENT][None] @ tangents[0],
            lambda adjoint, _: adjoint * totals[Want.GRADIENT][:, None],
            lambda tangents, _, adjoint: (
                adjoint * (tangents[0][:, :, 0] @ totals[Want.HESSIAN] @ tangents[0][:, :, 0].T)
            ),
        )


def _gathered(indices: list[Index], recording: Recording) -> Node:
    """A column of all the indices' coefficients."""
    origins = [origin for index in indices for origin in index.coefficients]
    sources = list(dict.fromkeys(node for node, _ in origins)) or [recording.parameters]

    def gather(*values: Value) -> Array:
        flat = dict(zip(sources, map(np.ravel, values), strict=True))
        return np.array([flat[node][position] for node, position in origins]).reshape(-1, 1)

    return Node(recording, Move(gather, [source.shape for source in sources]), sources, (len(origins), 1))


def _values(index: Index, coefficients: Array, rows: slice) -> Any:
    if index.design is not None:
        return index.design[rows] @ coefficients
    return coefficients[0] if index.choices is None else coefficients.take(index.choices[rows])


def _design(index: Index, rows: slice) -> Any:
    """The derivatives of an index, with a row for each coefficient; None for a row of ones."""
    if index.choices is not None:
        return (np.arange(len(index.coefficients))[:, None] == index.choices[rows]).astype(float)
    return None if index.design is None else index.design[rows].T


def _cross(left: Array | None, weights: Array, right: Array | None) -> Any:
    if left is None:
        return np.add.reduce(weights) if right is None else right @ weights
    return (left @ weights)[:, None] if right is None else left @ (right * weights).T
