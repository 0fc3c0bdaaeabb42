"""The two things in EXIF that change how pixels are read."""

from contextlib import suppress
from typing import NamedTuple

_ORIENTATION = 0x0112
_EXIF_DIRECTORY = 0x8769
_INTEROP_DIRECTORY = 0xA005
_COLOR_SPACE = 0xA001
_INTEROP_INDEX = 1
_SRGB, _ADOBE_RGB = 1, 2


class Exif(NamedTuple):
    orientation: int = 1
    is_adobe_rgb: bool = False


def read_exif(data: bytes | None) -> Exif:
    """Damaged EXIF is common and harms no pixel, so whatever can be read of it stands."""
    if not data:
        return Exif()
    from PIL import Image

    tags = Image.Exif()
    orientation, is_adobe_rgb = 1, False
    with suppress(Exception):
        tags.load(data)
        orientation = int(tags.get(_ORIENTATION, 1))
        camera = tags.get_ifd(_EXIF_DIRECTORY)
        is_adobe_rgb = camera.get(_COLOR_SPACE) == _ADOBE_RGB
        # Most cameras say "uncalibrated" here, and name DCF's optional colour space instead.
        if camera.get(_COLOR_SPACE) != _SRGB and _INTEROP_DIRECTORY in camera:
            is_adobe_rgb |= tags.get_ifd(_INTEROP_DIRECTORY).get(_INTEROP_INDEX) == "R03"
    return Exif(orientation, is_adobe_rgb)
