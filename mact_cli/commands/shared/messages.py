"""Notes, warnings and errors: plain lines on stderr."""

import os
import re
import sys
from textwrap import TextWrapper

import click

_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out control characters, so that a file's name cannot steer the terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str) -> None:
    # Looked up each time: a progress bar swaps in a stream that prints above it.
    click.echo(_wrapped(text), file=sys.stderr)


def note(text: str) -> None:
    _labelled("note", "cyan", text)


def warn(text: str) -> None:
    _labelled("warning", "yellow", text)


def report_error(text: str) -> None:
    _labelled("error", "red", text)


def _labelled(label: str, color: str, text: str) -> None:
    head, colon, rest = _wrapped(f"{label}: {text}").partition(":")
    click.echo(click.style(head + colon, fg=color, bold=True) + rest, file=sys.stderr)


def _wrapped(text: str) -> str:
    """A terminal would break a long line inside a word. A log keeps it whole."""
    text = printable(text)
    width = os.get_terminal_size(2).columns if os.isatty(2) and sys.stderr.isatty() else 0
    if not width:
        return text
    wrapper = TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))
