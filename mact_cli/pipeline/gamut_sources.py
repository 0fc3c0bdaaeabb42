"""What the arguments of `mact gamut` name: a device to fit, or a gamut."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError, UsageError
from mact_cli.files.documents.gamut import read_gamut
from mact_cli.files.image.reading import is_image_name
from mact_cli.gamut.devices import Device, device_from
from mact_cli.gamut.model import DEFAULT_ORDER, Gamut, fit_gamut


def open_device(source: str) -> Device:
    """From an encoding's name, an ICC profile or a measurement file."""
    if encoding := ENCODINGS.get(source.lower()):
        return device_from(encoding)
    path = _existing(source)
    if path.suffix.lower() in (".icc", ".icm") or _start(path)[36:40] == b"acsp":
        from mact_cli.files.icc.profile import ProfileEncoding, read_profile

        profile = read_profile(path)
        with errors_of(source):
            if isinstance(profile, ProfileEncoding) and profile.device_channels == 1:
                raise MactError("it is a grey profile, which has no gamut; give an RGB or CMYK one")
            return device_from(profile)

    from mact_cli.files.documents.measurements import read_measurements

    patches = read_measurements(path)
    with errors_of(source):
        return device_from(patches)


def open_gamut(source: str) -> Gamut:
    """From a file that `mact gamut fit` wrote, or an encoding's name."""
    if encoding := ENCODINGS.get(source.lower()):
        device = device_from(encoding)
        return fit_gamut(device, device.samples(), DEFAULT_ORDER)
    if is_image_name(Path(source)):
        raise UsageError(f"{source} is an image; name the gamut first, and then the image")
    return read_gamut(_existing(source))


def names_gamut(source: str) -> bool:
    """Whether it is meant for `open_gamut`, rather than being an image."""
    path = Path(source)
    # A profile or measurements are no gamut yet, and `open_gamut` says how to make one.
    has_suffix = path.suffix.lower() in (".json", ".icc", ".icm", ".ti3", ".csv")
    return source.lower() in ENCODINGS or has_suffix or _start(path).lstrip().startswith(b"{")


def files_among(*sources: str | None) -> list[Path]:
    return [Path(source) for source in sources if source and source.lower() not in ENCODINGS]


@contextmanager
def errors_of(source: str) -> Iterator[None]:
    """Put the source's name before the message of any failure that does not start with it."""
    try:
        yield
    except MactError as error:
        if isinstance(error, UsageError) or str(error).startswith(f"{Path(source).name}: "):
            raise
        raise MactError(f"{source}: {error}") from error


def _existing(source: str) -> Path:
    path = Path(source)
    is_word = not path.suffix[1:2].isalpha() and len(path.parts) <= 1
    if not source or (is_word and not os.path.lexists(path)):
        raise UsageError(f"{source!r} is neither a file nor one of {', '.join(ENCODINGS)}")
    return path


def _start(path: Path) -> bytes:
    """The first bytes of an ordinary file. A pipe is left unread."""
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(64)
