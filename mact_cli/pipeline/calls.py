"""What the Python calls that take pictures share: their keywords, and the files that they name."""

import os
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeAlias

from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import is_folder
from mact_cli.files.image.picture import Picture, ReadSettings
from mact_cli.files.keywords import read_request, read_target
from mact_cli.pipeline.job import Job, pixel_limit
from mact_cli.pipeline.runner import open_and_tell

StrPath: TypeAlias = str | os.PathLike[str]

_NOT_FOR_USERS = ("follows_input", "channel_axis")


def job_for_call(to: str | None, options: dict[str, Any], without: Collection[str] = ()) -> Job:
    """A job that writes no file. `options` are a request's keywords, and `max_pixels`."""
    known = [*(Request.parse.__kwdefaults__ or ()), "max_pixels"]
    known = [name for name in known if name not in (*_NOT_FOR_USERS, *without)]
    if unknown := options.keys() - known:
        raise UsageError(f"unknown keyword {min(unknown)!r}; choose from {', '.join(known)}")
    keywords = dict(options)
    max_pixels = pixel_limit(keywords.pop("max_pixels", None))
    request = read_request(read_target(to), **keywords)
    job = Job(request, max_pixels=max_pixels, writes_colors=False)
    # Options that no file could make right fail now.
    _ = job.expected
    return job


def take_order(options: dict[str, Any]) -> str:
    """Remove `order`, which in a request would describe both sides, and here describes one."""
    return Request.parse(order=options.pop("order", None)).order or "rgb"


def path_text(role: str, path: object) -> str:
    text = os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""
    if not text or "\0" in text:
        raise UsageError(f"{role} must be a file's path, not {path!r:.60}")
    return text


def open_named(role: str, name: object, settings: ReadSettings, stack: ExitStack) -> Picture:
    """The picture stays open as long as the stack."""
    path = Path(path_text(role, name))
    if is_folder(path):
        raise MactError(f"{path}: it is a folder; make one call for each file in it")
    return open_and_tell(path, settings, stack)
