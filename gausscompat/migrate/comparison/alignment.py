"""Pairs the numbers of a record with those of a new text, which may have lines more or fewer, or wrap elsewhere.

This is sequence alignment (Gotoh's, with gaps that cost the same at any length). A pair earns points for equal values
and for equal labels, and each jump in either sequence costs more than any one pair earns. So a lone coincidence
further on does not pull the pairing out of step, and a changed number stays paired with the one in its place.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gausscompat.migrate.comparison.printed import Number

_PAIRED = 1
_EQUAL = 4
_SAME_LABEL = 4
_OTHER_LABEL = -4
_JUMP = 10
_WINDOW = 4000  # numbers of each text that are aligned at a time
_ROUNDING = 1 + 1e-9  # so that a difference of exactly one unit is within one unit

# What is stored for each cell. The first two say where the best alignment up to the cell ends, if not in it.
_ENDS_ABOVE = 1
_ENDS_LEFT = 2
_AFTER_JUMP = 4

Floats = NDArray[np.float64]


def are_equal(recorded: Floats, units: Floats, found: Floats, tolerance: float) -> NDArray[np.bool_]:
    """Within one unit of the record's last digit, or `tolerance` relative. Missing values equal each other."""
    with np.errstate(all="ignore"):
        allowed = np.maximum(units, tolerance * np.abs(recorded)) * _ROUNDING
        near = (np.abs(recorded - found) <= allowed) & np.isfinite(recorded)
    return near | (recorded == found) | (np.isnan(recorded) & np.isnan(found))


def unit_against(recorded: Number, found: Number) -> float:
    """Two whole numbers, as counts and return codes are, must be the same. Otherwise a whole number was rounded."""
    return recorded.unit or (0.5 if found.unit else 0.0)


def align(record: list[Number], new: list[Number], tolerance: float) -> dict[int, int]:
    """The position in `new` for each position in `record` that has a counterpart."""
    if [number.label for number in record] == [number.label for number in new]:
        return {position: position for position in range(len(record))}
    pairs: dict[int, int] = {}
    i = j = 0
    while i < len(record) and j < len(new):
        window = _align_window(record[i : i + _WINDOW], new[j : j + _WINDOW], tolerance)
        is_last = i + _WINDOW >= len(record) and j + _WINDOW >= len(new)
        kept = window if is_last else window[: len(window) // 2 + 1]  # the end of a window is cut off blindly
        pairs.update((i + a, j + b) for a, b in kept)
        if is_last or not kept:
            break
        i += kept[-1][0] + 1
        j += kept[-1][1] + 1
    return pairs


def _align_window(record: list[Number], new: list[Number], tolerance: float) -> list[tuple[int, int]]:
    codes = {"": 0}
    labels = np.array([codes.setdefault(number.label, len(codes)) for number in new])
    values = np.array([number.value for number in new])
    rounded = np.array([0.5 if number.unit else 0.0 for number in new])
    moves = np.zeros((len(record), len(new)), np.int8)
    ending = np.full(len(new) + 1, -_JUMP)  # the best score that ends with each pair of the row before
    ending[0] = 0
    best = np.zeros(len(new) + 1, int)  # the best score that ends there, or anywhere above and to the left
    for i, number in enumerate(record):
        units = np.array(number.unit) if number.unit else rounded
        score = _PAIRED + _EQUAL * are_equal(np.array(number.value), units, values, tolerance)
        score += np.where(labels == codes.get(number.label, -1), _SAME_LABEL if number.label else 0, _OTHER_LABEL)
        jumped = best[:-1] - _JUMP > ending[:-1]
        here = score + np.maximum(ending[:-1], best[:-1] - _JUMP)
        above = best[1:]
        row = np.maximum.accumulate(np.maximum(here, above))
        left = np.concatenate([[0], row[:-1]])
        moves[i] = np.where(above >= row, _ENDS_ABOVE, np.where(left >= row, _ENDS_LEFT, 0)) | _AFTER_JUMP * jumped
        ending = np.concatenate([[-_JUMP], here])
        best = np.concatenate([[0], row])
    return _traced_back(moves)


def _traced_back(moves: NDArray[np.int8]) -> list[tuple[int, int]]:
    pairs = []
    i, j = moves.shape[0] - 1, moves.shape[1] - 1
    seeking = True  # for the end of a run of pairs
    while i >= 0 and j >= 0:
        if seeking and moves[i, j] & _ENDS_ABOVE:
            i -= 1
        elif seeking and moves[i, j] & _ENDS_LEFT:
            j -= 1
        else:
            pairs.append((i, j))
            seeking = bool(moves[i, j] & _AFTER_JUMP)
            i -= 1
            j -= 1
    return pairs[::-1]
