"""What the workspace does with each input: GAUSS code, or one of a few commands of its own."""

from __future__ import annotations

import re
from collections.abc import Callable

from prompt_toolkit.shortcuts import clear

from gausscompat.errors import GaussError, Source, UnfinishedInput
from gausscompat.evaluator.catalog import Catalog
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.repl.abridging import Abridger
from gausscompat.repl.debugging import Debugger
from gausscompat.repl.reference import help_text
from gausscompat.runtime.diagnosis import explain
from gausscompat.syntax.parser import parse
from gausscompat.syntax.scan import last_statement, terminated

COMMANDS = ("abridge", "debug", "down", "exit", "help", "locals", "quit", "up")

_COMMAND = re.compile(r"\s*([A-Za-z]+)(?:[ \t]+(#?\w+))?[ \t]*;?\s*")
_ENDS_BLANK = re.compile(r"\n[ \t]*\Z")  # an empty line gives up on a statement, though not on a block
_WANTS_MORE = frozenset("+ - * / ^ ~ | , = == /= != < <= > >= and or .and .or \\".split())


class Shell:
    def __init__(self, interpreter: Interpreter) -> None:
        self.ws = interpreter.ws
        self.debugger = Debugger(interpreter)
        self.finished = False
        self._interpreter = interpreter
        self._abridger = Abridger(self.ws)
        self._inputs = 0

    @property
    def prompt(self) -> str:
        return f"{self.debugger.procedure if self.debugger.active else ''}>> "

    def open_blocks(self, text: str) -> int | None:
        """How many blocks more input must close; None if the text is whole and can run."""
        if self._command(text):
            return None
        catalog = Catalog(self.ws)  # one of its own, so that parsing defines nothing
        catalog.macros.update(self._interpreter.linker.catalog.macros)
        try:
            errors = parse(Source("", terminated(text)), catalog).errors
        except (GaussError, RecursionError):
            return None
        unfinished = sum(isinstance(error, UnfinishedInput) for error in errors)
        last = [piece.text.lower() for piece in last_statement(text) if piece.kind != "file"]
        open_brackets = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        dangles = errors and not _ENDS_BLANK.search(text) and (open_brackets or (last and last[-1] in _WANTS_MORE))
        return unfinished if unfinished or dangles else None

    def execute(self, text: str) -> None:
        if command := self._command(text):
            self.attempt(command)
        elif text.strip():
            self._inputs += 1
            source = Source(f"<input {self._inputs}>", terminated(text))
            with self._abridger.typed():
                self.attempt(lambda: self.debugger.run(source) if self.debugger.active else self._run(source))

    def attempt(self, action: Callable[[], None]) -> None:
        """Do something, and survive its error or Ctrl-C."""
        try:
            action()
        except BrokenPipeError:
            raise
        except (Exception, KeyboardInterrupt) as error:
            self.ws.console.screen = True
            self._end_line()
            self._report(error)
        self._end_line()

    def leave(self) -> None:
        """Leave the failed procedure, or else the workspace."""
        self.finished = not self.debugger.active
        self.debugger.active = False

    def _run(self, source: Source) -> None:
        self._interpreter.run_code(source.text, source.name)

    def _end_line(self) -> None:
        console = self.ws.console
        if console.column and console.screen:
            console.stdout.write("\n")
            console.column = 0
        console.stdout.flush()

    def _report(self, error: BaseException) -> None:
        explained = explain(error, self.ws)
        if isinstance(error, KeyboardInterrupt):
            self.ws.console.complain("\ninterrupted" + (f" at {explained.span.place}" if explained.span else ""))
        else:
            self.ws.console.complain(str(explained))
        if not self.debugger.active and self.debugger.remember(error):
            self.ws.console.complain(f"'locals' lists the variables of {self.debugger.procedure}; 'debug' goes there")

    def _command(self, text: str) -> Callable[[], None] | None:
        """The shell's own command that a text is, unless the program has given its word a meaning."""
        match = _COMMAND.fullmatch(text)
        word, argument = (match[1].lower(), (match[2] or "").lower()) if match else ("", "")
        if not word or self.ws.get(word) is not None or (word in self.debugger.names() and self.debugger.active):
            return None
        debugger = self.debugger
        match word, argument:
            case "help", _:
                return lambda: self._say(help_text(self.ws, argument))
            case "abridge", "on" | "off":
                return lambda: setattr(self._abridger, "enabled", argument == "on")
            case "quit" | "exit" | "system", "":
                return self.leave
            case "cls", "" if self.ws.console.stdout.isatty():
                return clear
            case "locals", "":
                return lambda: self._say(debugger.listing())
            case "show", "" if debugger.active:
                return lambda: self._say(debugger.listing())
            case "debug" | "up" | "down", "":
                return lambda: self._say(debugger.go({"debug": 0, "up": 1, "down": -1}[word]))
        return None

    def _say(self, text: str) -> None:
        self.ws.console.stdout.write(text + "\n")
