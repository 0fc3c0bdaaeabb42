"""Notes and warnings. One record goes to stderr, into `--json` and to a `MactWarning` alike.

Code that has something to say calls `note` or `warn`. Whoever is listening decides where it goes:
the command line prints it, a batch files it under its input, and by default Python warns.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from types import FrameType
from typing import Literal

from mact_cli.errors import MactNote, MactWarning
from mact_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Notice:
    """A note says what was assumed or left out. A warning says that the result may be wrong."""

    level: Literal["note", "warning"]
    text: str
    # The file that it is about, if any.
    subject: str | None = None
    # It tells of something to be seen in the file that is not read, so no check can vouch for it.
    is_omission: bool = False

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}" if self.subject else self.text


def _as_python_warning(notice: Notice) -> None:
    category = MactWarning if notice.level == "warning" else MactNote
    warnings.warn(str(notice), category, stacklevel=_frames_to_caller())


_listener: ContextVar[Callable[[Notice], None]] = ContextVar("listener", default=_as_python_warning)


def note(text: str) -> None:
    tell(Notice("note", text))


def warn(text: str) -> None:
    tell(Notice("warning", text))


def omit(text: str, level: Literal["note", "warning"] = "note") -> None:
    """Say that frames, pictures or layers which a viewer can show are left out."""
    tell(Notice(level, text, is_omission=True))


def tell(*notices: Notice) -> None:
    for notice in notices:
        _listener.get()(notice)


@contextmanager
def listening(listener: Callable[[Notice], None]) -> Iterator[None]:
    """Send it what is told in this block, and on any thread that `parallel` starts from it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collected(subject: str | None = None) -> Iterator[list[Notice]]:
    """Hold back what is told in this block, each notice once. `subject` is what they are about."""
    notices: list[Notice] = []

    def keep(notice: Notice) -> None:
        notice = replace(notice, subject=notice.subject or subject)
        if notice not in notices:
            notices.append(notice)

    with listening(keep):
        yield notices


def as_json(notices: Iterable[Notice]) -> dict[str, list[str]]:
    """The two keys under which `--json` lists them."""
    texts: dict[str, list[str]] = {"notes": [], "warnings": []}
    for notice in notices:
        texts[f"{notice.level}s"].append(str(notice))
    return texts


def _frames_to_caller() -> int:
    """The `stacklevel` that points at the user's own line."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("mact_cli", "contextlib")):
        frame, level = frame.f_back, level + 1
    return level
