"""Fourier transforms. A forward transform is divided by its length; a matrix is transformed in both dimensions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.matrix.matrices import flat
from gausscompat.runtime.registry import Matrix, Real, builtin
from gausscompat.runtime.values import Array, as_int


def _power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()


@builtin("nextn", "optn")
def nextn(n: int) -> int:
    """The least length from n up that `fftn` takes unpadded: powers of 2, 3 and 5, times at most one 7."""
    n = max(n, 1)
    powers = range(n.bit_length())
    odd = [3**i * 5**j * seven for i in powers for j in powers for seven in (1, 7)]
    return min(factor * _power_of_two((n + factor - 1) // factor) for factor in odd)


@builtin("nextnevn", "optnevn")
def nextnevn(n: int) -> int:
    """As `nextn`, but even."""
    return 2 * nextn((n + 1) // 2)


def _padded(x: Array, size: Callable[[int], int], last_size: Callable[[int], int]) -> tuple[list[int], list[int]]:
    """The padded sizes and the axes of a transform. A column's last axis is the one that runs down it."""
    if not x.size:
        raise GaussError(Fault.ARGUMENT, "an empty matrix has no Fourier transform")
    if x.shape[1] == 1:
        return [1, last_size(len(x))], [1, 0]
    return [size(len(x)), last_size(x.shape[1])], [0, 1]


@builtin("fft", "rfft")
def fft(x: Matrix) -> Array:
    """The Fourier transform, after padding to a power of 2."""
    return np.fft.fftn(x, *_padded(x, _power_of_two, _power_of_two), "forward")


@builtin
def fftn(x: Matrix) -> Array:
    """The Fourier transform, after padding to `nextn`."""
    return np.fft.fftn(x, *_padded(x, nextn, nextn), "forward")


@builtin
def rfftn(x: Real) -> Array:
    """The Fourier transform of real data, after padding to `nextnevn`."""
    return np.fft.fftn(x, *_padded(x, nextn, nextnevn), "forward")


@builtin
def ffti(x: Matrix) -> Array:
    """The inverse Fourier transform."""
    return np.fft.ifftn(x, *_padded(x, nextn, nextn), "forward")


@builtin
def rffti(x: Matrix) -> Array:
    """The inverse Fourier transform, where that is real."""
    return ffti(x).real.copy()


@builtin
def rfftp(x: Real) -> Array:
    """As `rfft`, without the negative frequencies."""
    return np.fft.rfftn(x, *_padded(x, _power_of_two, _power_of_two), "forward")


@builtin
def rfftnp(x: Real) -> Array:
    """As `rfftn`, without the negative frequencies."""
    return np.fft.rfftn(x, *_padded(x, nextn, nextnevn), "forward")


@builtin
def rfftip(x: Matrix) -> Array:
    """The inverse of `rfftp` and `rfftnp`."""
    return np.fft.irfftn(x, *_padded(x, nextn, lambda n: 2 * nextn(n - 1)), "forward")


@builtin
def dfft(x: Matrix) -> Array:
    """The Fourier transform of a vector of any length."""
    return np.fft.fft(flat(x), norm="forward")


@builtin
def dffti(x: Matrix) -> Array:
    """The inverse of `dfft`."""
    return np.fft.ifft(flat(x), norm="forward")


def _laid_out(x: Array, dimensions: Array) -> tuple[Array, list[int], list[int]]:
    shape = [as_int(size) for size in flat(dimensions).tolist()]
    if min(shape) < 1 or np.prod(shape) != x.size:
        raise GaussError(Fault.CONFORMABLE, f"{x.size} elements do not fill {'x'.join(map(str, shape))} places")
    return x.reshape(shape), [_power_of_two(size) for size in shape], list(range(len(shape)))


@builtin
def fftm(x: Matrix, dimensions: Real) -> Array:
    """The Fourier transform in several dimensions, each padded to a power of 2. The last index runs fastest."""
    return np.fft.fftn(*_laid_out(x, dimensions), "forward").ravel()


@builtin
def fftmi(x: Matrix, dimensions: Real) -> Array:
    """The inverse of `fftm`."""
    return np.fft.ifftn(*_laid_out(x, dimensions), "forward").ravel()
