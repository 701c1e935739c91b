"""What the workspace does with each input: GAUSS code, or one of a few commands of its own."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from prompt_toolkit.shortcuts import clear

from gausscompat.errors import Fault, GaussError, Source, Span, UnfinishedInput
from gausscompat.evaluator.catalog import Catalog
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.repl import files
from gausscompat.repl.abridging import Abridger
from gausscompat.repl.debugging import MAIN, Debugger
from gausscompat.repl.reference import help_text
from gausscompat.repl.stepping import Abandoned, Resume, Stepper
from gausscompat.runtime.diagnosis import explain
from gausscompat.runtime.profiler import line_of, profiled
from gausscompat.syntax.parser import parse
from gausscompat.syntax.scan import last_statement, terminated

COMMANDS = (
    "abridge debug down edit exit finish help history locals ls next profile pwd quit step unbreak up who".split()
)

_COMMAND = re.compile(r"\s*([A-Za-z]+)(?:[ \t]+([^\s=\[].*?))?[ \t]*;?\s*")
_RESUMPTIONS = {how.value: how for how in Resume}
_USUAL_HISTORY = 20
_ENDS_BLANK = re.compile(r"\n[ \t]*\Z")  # an empty line gives up on a statement, though not on a block
_WANTS_MORE = frozenset("+ - * / ^ ~ | , = == /= != < <= > >= and or .and .or \\".split())


class Shell:
    """`read` gives the next input, and raises EOFError at the end; whoever drives the shell sets it."""

    read: Callable[[], str]

    def __init__(self, interpreter: Interpreter) -> None:
        self.ws = interpreter.ws
        self.debugger = Debugger(interpreter)
        self.finished = False
        self._interpreter = interpreter
        self._abridger = Abridger(self.ws)
        self._stepper = Stepper(self.ws, self.debugger, self._pause)
        self._is_paused = False
        self._resumption: Resume | None = None
        self._failure: Span | None = None
        self.history: list[str] = []
        self._inputs = 0

    @property
    def prompt(self) -> str:
        if not self.debugger.active:
            return ">> "
        return "paused>> " if self.debugger.procedure == MAIN else f"{self.debugger.procedure}>> "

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

    def converse(self, has_ended: Callable[[], bool]) -> None:
        while not has_ended():
            try:
                self.execute(self.read())
            except KeyboardInterrupt:
                continue
            except EOFError:
                self.leave()

    def execute(self, text: str) -> None:
        if text.strip():
            self.history.append(text.strip("\n"))
            self.attempt(self._command(text) or partial(self._run, text))

    def attempt(self, action: Callable[[], None]) -> None:
        """Do something, and survive its error or Ctrl-C."""
        try:
            action()
        except BrokenPipeError:
            raise
        except Abandoned:
            if self._is_paused:
                raise
        except (Exception, KeyboardInterrupt) as error:
            self.ws.console.screen = True
            self._end_line()
            self._report(error)
        self._end_line()

    def leave(self) -> None:
        """Give up the paused run, or leave the failed procedure, or else the workspace."""
        if self._is_paused:
            raise Abandoned
        self.finished = not self.debugger.active
        self.debugger.active = False

    def _run(self, text: str, steps: bool = False) -> None:
        self._inputs += 1
        source = Source(f"<input {self._inputs}>", terminated(text))
        with self._abridger.typed():
            if self.debugger.active:
                self.debugger.run(source)
            elif steps or self._stepper.breakpoints:
                self._run_traced(source, steps)
            else:
                self._interpreter.run_code(source.text, source.name)

    def _run_traced(self, source: Source, steps: bool) -> None:
        with self._stepper.tracing(from_first_line=steps):
            self._interpreter.run_code(source.text, source.name)
        if source.text.lower().split()[:1] == ["run"]:
            for point in self._stepper.missed():
                self.ws.console.complain(f"the run never came to the breakpoint at {point}")

    def _pause(self) -> Resume:
        self._end_line()
        if span := self.debugger.span:
            self._say(f"{span.place}:  {line_of(span)}")
        self._is_paused = True
        self._resumption = None
        try:
            self.converse(lambda: self._resumption is not None)
        finally:
            self._is_paused = False
        return self._resumption or Resume.CONTINUE

    def _end_line(self) -> None:
        console = self.ws.console
        if console.column and console.screen:
            console.stdout.write("\n")
            console.column = 0
        console.stdout.flush()

    def _report(self, error: BaseException) -> None:
        explained = explain(error, self.ws)
        if explained.span and not explained.span.source.name.startswith("<"):
            self._failure = explained.span
        if isinstance(error, KeyboardInterrupt):
            self.ws.console.complain("\ninterrupted" + (f" at {explained.span.place}" if explained.span else ""))
        else:
            self.ws.console.complain(str(explained))
        if not self.debugger.active and self.debugger.remember(error):
            self.ws.console.complain(f"'locals' lists the variables of {self.debugger.procedure}; 'debug' goes there")

    def _command(self, text: str) -> Callable[[], None] | None:
        """The shell's own command that a text is, unless the program has given its word a meaning."""
        match = _COMMAND.fullmatch(text)
        if not match:
            return None
        word = match[1].lower()
        if self.ws.get(word) is not None or (self.debugger.active and word in self.debugger.names()):
            return None
        argument = match[2] or ""
        if word == "profile" and argument:
            return partial(self._profile, argument)
        if ";" in argument:
            return None
        return self._workspace_command(word, argument) or self._debugging_command(word, argument)

    def _workspace_command(self, word: str, argument: str) -> Callable[[], None] | None:
        match word, argument.lower():
            case "help", topic:
                return lambda: self._say(help_text(self.ws, topic))
            case "abridge", "on" | "off" as choice:
                return lambda: setattr(self._abridger, "enabled", choice == "on")
            case "quit" | "exit" | "system", "":
                return self.leave
            case "cls", "" if self.ws.console.stdout.isatty():
                return clear
            case "who", _:
                return partial(self._interpreter.run_code, f"show {argument};")
            case "pwd", "":
                return lambda: self._say(str(self.ws.files.directory))
            case "ls", _:
                return lambda: self._say(files.listing(self.ws, argument.strip('"')))
            case "edit", _:
                return lambda: files.edit(self.ws, argument.strip('"'), self._failure)
            case "history", count if count.isdecimal() or not count:
                return lambda: self._say("\n".join(self.history[-1 - int(count or _USUAL_HISTORY) : -1]))
        return None

    def _debugging_command(self, word: str, argument: str) -> Callable[[], None] | None:
        debugger = self.debugger
        match word, argument:
            case "locals", "":
                return lambda: self._say(debugger.listing())
            case "show", "" if debugger.active and debugger.procedure != MAIN:
                return lambda: self._say(debugger.listing())
            case "where", "":
                return lambda: self._say(debugger.chain())
            case "debug" | "up" | "down", "":
                return lambda: self._say(debugger.go({"debug": 0, "up": 1, "down": -1}[word]))
            case "debug", _:
                return lambda: self._run(self._as_code(argument), steps=True)
            case "break", _:
                return partial(self._set_breakpoint, argument)
            case "unbreak", _:
                return partial(self._remove_breakpoints, argument)
            case _, "" if word in _RESUMPTIONS:
                return partial(self._resume, _RESUMPTIONS[word])
        return None

    def _as_code(self, argument: str) -> str:
        """What `debug` or `profile` is to run: a file, or else code."""
        is_name = re.fullmatch(r'[\w./\\:-]+|"[^"]+"', argument) and argument.lower() not in self.ws.procedures
        return f"run {argument}" if is_name else argument

    def _profile(self, argument: str) -> None:
        with profiled(self.ws):
            self._run(self._as_code(argument))

    def _set_breakpoint(self, argument: str) -> None:
        if argument:
            where, *condition = re.split(r"\s+if\s+", argument, maxsplit=1, flags=re.I)
            self._stepper.add(where, "".join(condition))
        lines = [f"{number}  {point}" for number, point in enumerate(self._stepper.breakpoints, 1)]
        self._say("\n".join(lines) or "there are no breakpoints; `help debug` says how to set one")

    def _remove_breakpoints(self, number: str) -> None:
        points = self._stepper.breakpoints
        if not number:
            points.clear()
        elif number.isdecimal() and 1 <= int(number) <= len(points):
            del points[int(number) - 1]
        else:
            raise GaussError(Fault.ARGUMENT, "unbreak takes a number that `break` lists, or nothing to remove all")

    def _resume(self, how: Resume) -> None:
        if self._is_paused:
            self._resumption = how
        else:
            self._say("no program is paused; `help debug` says how to pause one")

    def _say(self, text: str) -> None:
        self.ws.console.stdout.write(text + "\n")
