"""Reads the shell's input: from a terminal, with editing and history, or else line by line."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from contextlib import suppress

from platformdirs import user_state_path
from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.document import Document
from prompt_toolkit.filters import has_completions, is_searching
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout.processors import TabsProcessor
from prompt_toolkit.output import create_output
from prompt_toolkit.styles import Style

from gausscompat import __version__
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.repl.completion import WorkspaceCompleter
from gausscompat.repl.highlighting import COLOURS, GaussLexer
from gausscompat.repl.shell import Shell
from gausscompat.syntax.scan import last_statement

_INDENT = "    "
_MOST_KEYS_AT_ONCE = 1  # waiting behind a typed key; more are a paste that the terminal has not marked
_CLOSER = re.compile(rf"{_INDENT}(?=\s*(?:end(?:if|o|for|p|ata)|else|elseif|threadendfor)\b)", re.I)


def interact(interpreter: Interpreter, first: Callable[[], None]) -> None:
    """Do `first`, and then whatever the user types."""
    shell = Shell(interpreter)
    shell.attempt(first)
    shell.read = _from_terminal(shell) if sys.stdin.isatty() else lambda: _from_stream(shell)
    shell.converse(lambda: shell.finished)


def _from_stream(shell: Shell) -> str:
    text = ""
    while line := sys.stdin.readline():
        text += line
        if shell.open_blocks(text.removesuffix("\n")) is None:
            break
    if not text:
        raise EOFError
    return text


def _from_terminal(shell: Shell) -> Callable[[], str]:
    if not shell.ws.options.quiet:
        shell.ws.console.complain(f"gausscompat {__version__}. Type 'help' for help, and 'quit' to leave.")
    history = _history()
    shell.history = list(history.load_history_strings())[::-1]
    session: PromptSession[str] = PromptSession(
        lambda: [("class:prompt", shell.prompt)],
        multiline=True,
        prompt_continuation=lambda width, *_: [("class:prompt", ".. ".rjust(width))],
        lexer=GaussLexer(),
        style=Style.from_dict(COLOURS),
        completer=WorkspaceCompleter(shell),
        complete_while_typing=False,
        history=history,
        input_processors=[TabsProcessor(len(_INDENT), " ", " ")],  # or a pasted tab shows as ^I
        enable_history_search=True,
        auto_suggest=AutoSuggestFromHistory(),
        key_bindings=_keys(shell),
        output=create_output(always_prefer_tty=True),
    )
    session.app.renderer.cpr_not_supported_callback = None  # which would print a warning
    return session.prompt


def _history() -> History:
    with suppress(OSError):
        path = user_state_path("gausscompat", appauthor=False, ensure_exists=True) / "history"
        path.touch(mode=0o600)
        path.open("a").close()
        return FileHistory(path)
    return InMemoryHistory()


def _keys(shell: Shell) -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=~is_searching)
    @keys.add("c-j", filter=~is_searching)
    def run_or_continue(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.apply_completion(buffer.complete_state.current_completion)
            return
        if "\n" in buffer.document.text_after_cursor.rstrip():
            buffer.newline()
            return
        above, newline, line = buffer.text.rpartition("\n")
        pending = last_statement(buffer.text)
        quoted = bool(pending) and pending[-1].kind == "unclosed"
        if above and not quoted and (closer := _CLOSER.match(line)) and _is_too_deep(shell, above, line):
            buffer.document = Document(above + newline + line[closer.end() :])
        depth = shell.open_blocks(buffer.text)
        # In a paste that the terminal does not mark, an indented line continues an unfinished statement.
        waiting = event.app.key_processor.input_queue
        if depth is None and not (pending and waiting and waiting[0].data in (" ", "\t")):
            buffer.validate_and_handle()
        else:
            buffer.cursor_position = len(buffer.text)
            buffer.insert_text("\n" + _INDENT * (0 if quoted or waiting else depth or 0))

    @keys.add("tab", filter=~is_searching & ~has_completions)
    def indent_or_complete(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        waiting = event.app.key_processor.input_queue
        before = buffer.document.current_line_before_cursor
        if len(waiting) > _MOST_KEYS_AT_ONCE:
            buffer.insert_text("\t")
        elif not before.strip():
            buffer.insert_text(_INDENT)
        else:
            buffer.start_completion(insert_common_part=True)

    return keys


def _is_too_deep(shell: Shell, above: str, line: str) -> bool:
    """Whether a line that closes a block still has the indentation of the block's body."""
    return line.startswith(_INDENT * (shell.open_blocks(above) or 1))
