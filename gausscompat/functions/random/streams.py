"""The workspace's random streams, their seeds and states, and uniform, normal and integer draws."""

from __future__ import annotations

import os
from collections.abc import Callable
from itertools import repeat

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.functions.matrix.matrices import sizes
from gausscompat.functions.random import samplers
from gausscompat.functions.random.generators import (
    PRIME_RECURRENCE,
    WORD,
    WORD_RECURRENCE,
    Lcg,
    Mrg32k3a,
    Mt19937,
    Sfmt,
    Sobol,
    Stream,
)
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.registry import Real, Results, Table, builtin
from gausscompat.runtime.values import Array, Value, as_int, as_real, character_vector, unpack
from gausscompat.runtime.workspace import Workspace

FIRST_WORD_VERSION = 4
FIRST_CORRECTED_VERSION = 11
FIRST_SFMT_VERSION = 12

_GENERATORS: dict[str, type[Stream]] = {"sfmt": Sfmt, "mt19937": Mt19937, "mrg32k3a": Mrg32k3a, "sobol": Sobol}
_MOST_STATES = 64
_AGREED_SOBOL_DIMENSIONS = 2  # beyond these, tables of direction numbers differ
# A program that names one of these was probably written before GAUSS 12.
_CLASSIC_LIBRARIES = frozenset("cml cmlcount count maxlik optmum co pgraph nlsys simplex quantal".split())


def whole_seed(seed: Value) -> int:
    """A seed as given, or a fresh one for -1."""
    return int.from_bytes(os.urandom(4)) if as_int(seed) == -1 else as_int(seed)


class Streams:
    """`rndseed` seeds both generators; which one `rndu` and `rndn` read depends on the GAUSS version."""

    lasting = True

    def __init__(self) -> None:
        self.seeded = False
        self.lcg: Lcg | None = None
        self.sfmt: Sfmt | None = None
        self.classic_library = ""
        # The streams behind recent state vectors, so that going on from one needs no replay.
        self.paused: dict[tuple[str, int, int], Stream] = {}


def is_before(ws: Workspace, version: int) -> bool:
    return ws.options.gauss_version is not None and ws.options.gauss_version < version


def shared_lcg(ws: Workspace) -> Lcg:
    """The workspace's linear congruential generator, which starts with the rule of its GAUSS version."""
    streams = ws.state(Streams)
    if streams.lcg is None:
        rule = PRIME_RECURRENCE if is_before(ws, FIRST_WORD_VERSION) else WORD_RECURRENCE
        streams.lcg = Lcg(whole_seed(-1.0), rule)
    return streams.lcg


def library_named(ws: Workspace, name: str) -> None:
    """Hear of a `library` statement, which hints at the GAUSS that a program was written for."""
    if name in _CLASSIC_LIBRARIES:
        streams = ws.state(Streams)
        streams.classic_library = streams.classic_library or name


def stream(ws: Workspace) -> Stream:
    """The stream that `rndu` and `rndn` read."""
    if is_before(ws, FIRST_SFMT_VERSION):
        return shared_lcg(ws)
    streams = ws.state(Streams)
    if streams.sfmt is None:
        streams.sfmt = Sfmt(shared_lcg(ws).seed)
        if streams.seeded and streams.classic_library and ws.options.gauss_version is None:
            ws.note(
                f"the seed gives the random numbers of GAUSS 12 and later; library {streams.classic_library} suggests "
                "an older GAUSS, whose numbers --gauss-version 10 gives, or 3 for some of the 1990s"
            )
    return streams.sfmt


def note_other_numbers(ws: Workspace, name: str) -> None:
    ws.note(f"{name} draws from the right distribution, but a seed does not give GAUSS's own numbers")


def normals(source: Stream, count: int, corrected: bool = True) -> Array:
    if source.inverts_normals:
        return scipy.special.ndtri(np.maximum(source.uniforms(count), 0.5 / WORD))
    return samplers.sample(source, samplers.normal, repeat((corrected,), count), count)


def count_of(r: int, c: int) -> int:
    r, c = sizes(r, c)
    return r * c


def _resume(ws: Workspace, state: Value) -> tuple[str, Stream]:
    """A state is a seed, or a vector of the generator's name, its seed, and the count of numbers used."""
    cells = as_real(state).ravel()
    if len(cells) == 1:
        return "sfmt", Sfmt(whole_seed(state))
    if len(cells) != 3 or unpack(cells[0]) not in _GENERATORS or not ((cells[1:] >= 0) & (cells[1:] < 2**53)).all():
        raise GaussError(Fault.ARGUMENT, "a state is a seed, or what a random function of gausscompat returned")
    name = unpack(cells[0])
    seed = int(cells[1])
    used = int(cells[2])
    source = ws.state(Streams).paused.pop((name, seed, used), None) or _GENERATORS[name](seed)
    source.skip(used - source.used)
    return name, source


def _pause(ws: Workspace, name: str, source: Stream) -> Array:
    paused = ws.state(Streams).paused
    paused[name, source.seed, source.used] = source
    if len(paused) > _MOST_STATES:
        del paused[next(iter(paused))]
    return np.vstack([character_vector([name]), source.seed, source.used])


def drawing(ws: Workspace, state: Value, draw: Callable[[Stream], Value]) -> Results:
    """A draw from the workspace's stream; or, given a state, the draw from it and the new state."""
    if state is None:
        return draw(stream(ws))
    name, source = _resume(ws, state)
    return draw(source), _pause(ws, name, source)


@builtin(effects=Effect.RANDOM)
def rndseed(ws: Workspace, seed: int) -> None:
    """Seed the random numbers."""
    streams = ws.state(Streams)
    streams.seeded = True
    streams.sfmt = None
    streams.lcg = Lcg(seed, shared_lcg(ws).rule)


@builtin(effects=Effect.RANDOM)
def rndu(ws: Workspace, r: int, c: int, state: Value = None) -> Results:
    """Uniform random numbers."""
    return drawing(ws, state, lambda source: source.uniforms(count_of(r, c)).reshape(r, c))


@builtin(effects=Effect.RANDOM)
def rndn(ws: Workspace, r: int, c: int, state: Value = None) -> Results:
    """Standard normal random numbers."""
    corrected = not is_before(ws, FIRST_CORRECTED_VERSION)
    return drawing(ws, state, lambda source: normals(source, count_of(r, c), corrected).reshape(r, c))


@builtin(effects=Effect.RANDOM)
def rndi(ws: Workspace, r: int, c: int, ends: Real | None = None, state: Value = None) -> Results:
    """Random integers from ends[1] to ends[2], or from 0 to 2^32 - 1."""
    if ends is not None and (ends.size != 2 or not ends.flat[0] <= ends.flat[1]):
        raise GaussError(Fault.ARGUMENT, "the range is a vector of the least and the greatest integer")

    def draw(source: Stream) -> Array:
        if ends is None:
            return source.integers(count_of(r, c)).reshape(r, c)
        least, greatest = ends.flat
        return np.floor(least + (greatest - least + 1) * source.uniforms(count_of(r, c))).reshape(r, c)

    return drawing(ws, state, draw)


@builtin("rndCreateState", effects=Effect.RANDOM)
def rnd_create_state(ws: Workspace, generator: str, seed: Value) -> Array:
    """A state for "sfmt19937", "mt19937", "mrg32k3a" or "sobol"; "mt2203-k" and "wh-k" are not GAUSS's own."""
    name = generator.lower().replace("sfmt19937", "sfmt")
    family, _, member = generator.lower().partition("-")
    if family in ("mt2203", "wh") and member.isdigit():
        note_other_numbers(ws, f'the generator "{family}"')
        mixed = np.random.SeedSequence([whole_seed(seed) % WORD, len(family), int(member)]).generate_state(1)
        return _pause(ws, "sfmt", Sfmt(int(mixed[0])))
    if name not in _GENERATORS:
        raise unsupported(generator, "the generators are sfmt19937, mt19937, mrg32k3a, sobol, mt2203-k and wh-k")
    if name == "sobol" and as_int(seed) > _AGREED_SOBOL_DIMENSIONS:
        note_other_numbers(ws, "a Sobol sequence of three or more dimensions")
    return _pause(ws, name, _GENERATORS[name](whole_seed(seed)))


@builtin("rndStateSkip", effects=Effect.RANDOM)
def rnd_state_skip(ws: Workspace, count: int, state: Value) -> Value:
    """The state after `count` more numbers."""
    return drawing(ws, state, lambda source: source.skip(sizes(count)[0]))[1]


@builtin("sampleData", effects=Effect.RANDOM)
def sample_data(ws: Workspace, x: Table, size: int, replace: bool = False) -> Array:
    """Rows drawn at random, by default without replacement."""
    if not len(x):
        raise GaussError(Fault.ARGUMENT, "an empty matrix has no rows to draw")
    if replace:
        return x[np.maximum(np.ceil(len(x) * stream(ws).uniforms(sizes(size)[0])), 1).astype(int) - 1]
    if not 0 <= size <= len(x):
        raise GaussError(Fault.RANGE, f"{size} rows cannot be drawn from {len(x)} without replacement")
    if ws.state(Streams).seeded:
        note_other_numbers(ws, "sampleData without replacement")
    return x[np.argsort(stream(ws).uniforms(len(x)))[:size]]
