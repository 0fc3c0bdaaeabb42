"""The images in a folder, and which of them an earlier run wrote."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from mact_cli.color.registry import SPACES
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.errors import MactError
from mact_cli.files.atomic import is_folder, is_stream
from mact_cli.files.image.catalog import OUTPUT_FORMATS, RAW, format_named_by, is_image_name
from mact_cli.files.image.writer import ALPHA

_CHANNELS = {ALPHA, *"RGB", *(each.name for space in SPACES.values() for each in space.channels)}
_SUFFIXES = [each.suffixes[0] for each in OUTPUT_FORMATS.values()]
_OUTPUT_NAME = re.compile(
    rf"(?P<stem>.+)\.(?P<label>{'|'.join(map(re.escape, TARGETS))})"
    rf"(\.({'|'.join(_CHANNELS)}))?({'|'.join(map(re.escape, _SUFFIXES))})",
    re.DOTALL,
)


def images_in(
    folder: Path, recursive: bool = False, is_raw: bool = False, avoid: Path | None = None
) -> Iterator[Path]:
    """By name. Hidden files, links to folders and the folder to `avoid` are passed over."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise MactError(f"{folder}: cannot list it: {error.strerror}") from error
    for entry in entries:
        path = folder / entry.name
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            if recursive and not (avoid and place_of(path) == place_of(avoid)):
                yield from images_in(path, recursive, is_raw, avoid)
            continue
        is_input = format_named_by(path) == RAW if is_raw else is_image_name(path)
        if is_input and not (is_folder(path) or is_stream(path)):
            yield path


def is_earlier_output(path: Path, stems: set[str], own_label: str, is_in_place: bool) -> bool:
    """Whether it is NAME.LABEL[.CHANNEL].EXT, beside an image called NAME.

    A run that writes beside its inputs takes any file with its own label for an output.
    """
    if found := _OUTPUT_NAME.fullmatch(path.name):
        stem, label = found["stem"], found["label"]
    elif path.suffix in _SUFFIXES and path.stem.endswith(f".{own_label}"):
        stem, label = path.stem.removesuffix(f".{own_label}"), own_label
    else:
        return False
    return stem in stems or (is_in_place and label == own_label)


def place_of(path: Path) -> str:
    """The same text for all spellings of a path, whether or not it exists."""
    place = os.path.realpath(path)
    return place.casefold() if sys.platform in ("darwin", "win32") else place
