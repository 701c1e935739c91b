"""Tells whether some code takes the gamma function of a negative number.

`lngamma` is finite there, so a density with a negative shape has a value, and only the argument gives it away.
"""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

WATCHED = "gamma lngamma lnfact"  # the built-ins that call `notice`

_negatives: ContextVar[list[int] | None] = ContextVar("negative shapes", default=None)


def notice(shape: Any) -> None:
    counts = _negatives.get()
    if counts is not None and not np.iscomplexobj(shape):
        counts.append(int(np.count_nonzero(shape < 0)))


def count_negative_shapes(compute: Callable[[], object]) -> int:
    """A compiled loop hands such an argument back to the built-in, so it is counted too."""
    counts: list[int] = []
    token = _negatives.set(counts)
    try:
        compute()
    finally:
        _negatives.reset(token)
    return sum(counts)
