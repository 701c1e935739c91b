"""The samplers of old GAUSS. The order in which each draws its uniforms decides the numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from gausscompat.functions.random.generators import Stream
from gausscompat.runtime.values import Array

Draw = Callable[[], float]

_K = 2.216035867166471
_MAIN = 0.884070402298758
_TAIL = 0.973310954173898
_WEDGES = (  # where each starts, and its four constants
    (0.958720824790463, _K, -0.630834801921960, 0.755591531667601, 0.034240503750111),
    (0.911312780288703, 0.479727404222441, 1.105473661022070, 0.872834976671790, 0.049264496373128),
    (_MAIN, 0.479727404222441, -0.595507138015940, 0.805577924423817, 0.053377549506886),
)
_LOG_4 = math.log(4)


def sample(stream: Stream, sampler: Callable[..., float], parameters: Iterable[tuple[float, ...]], count: int) -> Array:
    """One draw for each of `count` sets of parameters. The stream gives up just the uniforms that were used."""
    size = min(3 * count + 4, 1 << 16)
    current: list[Iterator[float]] = []

    def blocks() -> Iterator[Iterator[float]]:
        while True:
            current[:] = [iter(stream.peek_uniforms(size).tolist())]
            yield current[0]
            stream.skip(size)

    draw = chain.from_iterable(blocks()).__next__
    values = np.fromiter((sampler(draw, *given) for given in parameters), float, count)
    if current:
        stream.skip(size - len(list(current[0])))
    return values


def normal(draw: Draw, corrected: float) -> float:
    """Kinderman and Ramage's method. GAUSS 11 `corrected` one of its wedges."""
    u = draw()
    if u < _MAIN:
        return _K * (1.131131635444180 * u + draw() - 1)
    if u >= _TAIL:
        while True:
            square = _K * _K - 2 * _log(draw())
            q = draw()
            if q * q * square < _K * _K:
                return math.sqrt(square) if u < 0.986655477086949 else -math.sqrt(square)
    _, a, b, e, f = next(wedge for wedge in _WEDGES if u >= wedge[0])
    while True:
        p = draw()
        q = draw()
        t = a + b * min(p, q)
        if t < 0 and corrected:
            continue
        excess = 0.398942280401433 * math.exp(-t * t / 2) - 0.180025191068563 * (_K - abs(t))
        if max(p, q) <= e or f * abs(p - q) <= excess:
            return t if p > q else -t


def gamma(draw: Draw, shape: float) -> float:
    """Best's method; a shape of 1 or less is raised by 1 and scaled back."""
    if shape <= 1:
        return gamma(draw, shape + 1) * draw() ** (1 / shape)
    while True:
        u = draw()
        w = u * (1 - u)
        y = math.sqrt((3 * shape - 0.75) / w) * (u - 0.5) if w else -math.inf
        x = shape - 1 + y
        if x > 0 and _log(64 * w**3 * draw() ** 2) <= 2 * ((shape - 1) * math.log(x / (shape - 1)) - y):
            return x


def beta(draw: Draw, first: float, second: float) -> float:
    """Cheng's method, with the larger shape leading."""
    a = max(first, second)
    b = min(first, second)
    n = first + second
    h = math.sqrt((n - 2) / (2 * a * b - n)) if b > 1 else 1 / b
    while True:
        u = draw()
        v = draw()
        t = min(h * _log(u / (1 - u)), 600.0)
        w = a * math.exp(t)
        if u and n * math.log(n / (b + w)) + (a + 1 / h) * t - _LOG_4 >= _log(u * u * v):
            return (w if first > second else b) / (b + w)


def von_mises(draw: Draw, mean: float, shape: float) -> float:
    """Best and Fisher's method."""
    tau = 1 + math.sqrt(1 + 4 * shape * shape)
    rho = (tau - math.sqrt(2 * tau)) / (2 * shape) or shape / 2
    r = (1 + rho * rho) / (2 * rho)
    while True:
        z = math.cos(math.pi * draw())
        f = (1 + r * z) / (r + z)
        c = shape * (r - f)
        u = draw()
        if c * (2 - c) > u or _log(c) - _log(u) + 1 >= c:
            angle = math.acos(max(-1.0, min(f, 1.0)))
            return (mean + (angle if draw() < 0.5 else -angle) + math.pi) % math.tau - math.pi


def _log(x: float) -> float:
    return math.log(x) if x > 0 else -math.inf
