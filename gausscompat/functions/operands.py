"""Checks and conversions of arguments that built-ins of several topics share."""

from __future__ import annotations

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.runtime.values import Array, Value, as_numeric, real_if_close, size_text


def real_operand(x: Value) -> Value:
    """A scalar, matrix or N-d array as it is, if it is not complex."""
    x = real_if_close(as_numeric(x))
    if np.iscomplexobj(x):
        raise GaussError(Fault.TYPE, "a real matrix is needed, and this one is complex")
    return x


def require_elements(x: Array, what: str = "the matrix") -> None:
    if not x.size:
        raise GaussError(Fault.ARGUMENT, f"{what} is empty")


def require_conformable(*operands: Value) -> None:
    """Check that operands can be combined element by element."""
    try:
        np.broadcast_shapes(*map(np.shape, operands))
    except ValueError:
        detail = f"the operands are {' and '.join(map(size_text, operands))}"
        raise GaussError(Fault.CONFORMABLE, f"{detail}; element by element, each size must be equal or 1") from None


def require_complete(x: Array, what: str = "the data") -> None:
    """Check that there are elements, and that none is missing or infinite."""
    if not x.size or not np.isfinite(x).all():
        raise GaussError(Fault.ARGUMENT, f"{what} must have elements, and none that is missing or infinite")


def from_parts(real: Value, imaginary: Value) -> Value:
    """A complex value. Unlike `real + 1j * imaginary`, it keeps a missing or infinite part out of the other."""
    joined = np.empty(np.broadcast_shapes(np.shape(real), np.shape(imaginary)), complex)
    joined.real = real
    joined.imag = imaginary
    if not joined.ndim:
        return joined.item()
    return joined.view(next(type(part) for part in sorted((real, imaginary), key=np.ndim, reverse=True)))
