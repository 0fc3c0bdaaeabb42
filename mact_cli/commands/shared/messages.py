"""What goes to stderr: notes, warnings and errors as plain lines, and a terminal's progress bar."""

import codecs
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from textwrap import fill

import click

from mact_cli.notices import Notice

# Control characters, Unicode's line breaks and its changes of direction, and bytes of no encoding.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PLAIN = {"Δ": "d", "π": "pi", "×": "x", "³": "^3", "²": "^2", "±": "+-", "…": "...", "─": "-"}


def printable(text: str) -> str:
    """Spell out control characters, so that a file's name cannot forge a line or an escape."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def spell_out_symbols() -> None:
    """Let stdout and stderr say "dE" where their encoding has no Δ, as when Windows redirects."""
    codecs.register_error("mact", _in_plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="mact")


def _in_plain_letters(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    symbols = error.object[error.start : error.end]
    return "".join(_PLAIN.get(each) or ascii(each)[1:-1] for each in symbols), error.end


def say(text: str) -> None:
    # Looked up each time: a progress bar swaps in a stream that prints above it.
    click.echo(_wrapped(text), file=sys.stderr)


def say_written(what: object, detail: str = "") -> None:
    """The one line with which every command reports a file."""
    if messenger().shows_notes:
        say(f"wrote {what}: {detail}" if detail else f"wrote {what}")


class Messenger:
    """Prints the notices of one command, each once, and keeps them for `--json`."""

    def __init__(self) -> None:
        self.told: dict[Notice, None] = {}
        self.shows_notes = True

    def __call__(self, notice: Notice) -> None:
        if notice in self.told:
            return
        self.told[notice] = None
        if notice.level == "warning":
            _labelled("warning", "yellow", str(notice))
        elif self.shows_notes:
            _labelled("note", "cyan", str(notice))


def messenger() -> Messenger:
    """That of the command that is running."""
    context = click.get_current_context(silent=True)
    return context.ensure_object(Messenger) if context else Messenger()


def report_error(text: str) -> None:
    _labelled("error", "red", text)


def _labelled(label: str, color: str, text: str) -> None:
    head, colon, rest = _wrapped(f"{label}: {text}").partition(":")
    click.echo(click.style(head + colon, fg=color, bold=True) + rest, file=sys.stderr)


def _wrapped(text: str) -> str:
    """A terminal would break a long line inside a word. A log keeps it whole."""
    # A long message may mark where its clauses meet. No other newline is ours.
    text = printable(text.replace(";\n", "; "))
    width = os.get_terminal_size(2).columns if os.isatty(2) and sys.stderr.isatty() else 0
    if not width:
        return text
    return fill(text, width, break_long_words=False, break_on_hyphens=False)


@contextmanager
def progress_bar(description: str, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share of the work done so far, from 0 to 1."""
    if quiet or not sys.stderr.isatty():
        yield lambda share: None
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(printable(description), total=1)
        yield lambda share: bar.update(task, completed=share)
