"""What has been said on standard error, and when it may be said again.

A note about the program's text is said once. A note about one of its calls, such as a fit, belongs to the
place from which that call is made: a second statement that fits the same model is explained again, and a loop
of a thousand fits is explained only a few times.
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from types import FrameType
from typing import TypeAlias

MOST_REPEATS = 3  # of the explanations of one topic, at one place

_Place: TypeAlias = tuple[tuple[str, int], ...]


class Notes:
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._said: set[tuple[_Place, str]] = set()
        self._explained = Counter[tuple[_Place, str]]()

    def once(self, text: str) -> None:
        """Say something once in the life of the workspace."""
        self._say_new((), text)

    def once_here(self, text: str) -> None:
        """Say something once for each place in the program that gives rise to it."""
        self._say_new(_place(), text)

    def explain(self, topic: str, sentences: Iterable[str], closing: str) -> None:
        """Say what one call found, unless this place has had enough on the topic; `closing` follows the last time.

        The sentences are not computed if they will not be said.
        """
        key = _place(), topic
        if self._explained[key] >= MOST_REPEATS:
            return
        found = list(sentences)
        if not found:
            return
        self._explained[key] += 1
        for sentence in found:
            self._write(sentence)
        if self._explained[key] == MOST_REPEATS:
            self._write(closing)

    def _say_new(self, place: _Place, text: str) -> None:
        if (place, text) not in self._said:
            self._said.add((place, text))
            self._write(text)


def _place() -> _Place:
    """The line that each of the running procedures has reached, whether they are GAUSS or translated to Python."""
    lines = []
    frame: FrameType | None = sys._getframe(1)
    while frame:
        if not str(frame.f_globals.get("__name__")).startswith("gausscompat."):
            lines.append((frame.f_code.co_filename, frame.f_lineno))
        frame = frame.f_back
    return tuple(lines)
