"""`help` by topic, and by any word of a built-in's summary."""

from __future__ import annotations

import re
import textwrap
import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from gausscompat.runtime.binding import Builtin
from gausscompat.runtime.registry import registry


class Topic(NamedTuple):
    name: str
    also: str
    about: str
    modules: str
    example: str

    def functions(self) -> list[Builtin]:
        prefixes = tuple(f"gausscompat.{module}." for module in self.modules.split())
        return [function for function in registry().functions.values() if f"{_home(function)}.".startswith(prefixes)]

    def shown_example(self) -> str:
        return "For example:\n" + textwrap.indent(self.example.strip(), "    ")


def _home(function: Builtin) -> str:
    return getattr(function.function, "func", function.function).__module__


@cache
def topics() -> list[Topic]:
    table = tomllib.loads(files("gausscompat.repl").joinpath("topics.toml").read_text(encoding="utf-8"))
    return [Topic(name, **fields) for name, fields in table.items()]


def topic_named(words: str) -> Topic | None:
    """The topic that one of the words names, or else one that it is another word for."""
    asked = {word.removesuffix("s") for word in words.split()}
    for spellings in (lambda topic: [topic.name], lambda topic: topic.also.split()):
        for topic in topics():
            if asked & {word.removesuffix("s") for word in spellings(topic)}:
                return topic
    return None


def topic_of(function: Builtin) -> Topic | None:
    """One whose example calls the function, or else one that lists it."""
    calling = (topic for topic in topics() if is_in_example(function, topic))
    listing = (topic for topic in topics() if function in topic.functions())
    return next(calling, None) or next(listing, None)


def is_in_example(function: Builtin, topic: Topic) -> bool:
    return bool(re.search(rf"\b{function.name}\(", topic.example, re.I))


def mentioning(words: str) -> list[Builtin]:
    """The built-ins whose summaries have all the words."""
    patterns = [re.compile(rf"\b{re.escape(word.removesuffix('s'))}", re.I) for word in words.split()]
    return [found for found in registry().functions.values() if all(p.search(found.summary) for p in patterns)]
