"""What XMP says of a picture's pixels. Editors leave it stale, so it is named and not obeyed."""

import re

from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.notices import Notice, note


def xmp_colors(packet: bytes) -> DeclaredColors | None:
    """A note, if it names a profile other than sRGB."""
    name = _value(packet, b"photoshop:ICCProfile")
    if not name or "srgb" in name.lower():
        return None
    text = (
        f'its XMP names the profile "{name}", which it does not hold, so srgb is assumed; '
        "--from names another encoding"
    )
    reason = "assumed: the profile that XMP names is missing"
    return DeclaredColors(reason=reason, doubts=(Notice("note", text),))


def mention_xmp_orientation(packet: bytes | None) -> None:
    """For a file with no EXIF, which is where viewers look."""
    orientation = _value(packet, b"tiff:Orientation")
    if len(orientation) == 1 and orientation in "2345678":
        note(f"only its XMP gives orientation {orientation}; as in most viewers, it is not turned")


def _value(packet: bytes | None, name: bytes) -> str:
    """Of an attribute or an element."""
    if not packet or name not in packet:
        return ""
    found = re.search(name + rb"""(?:\s*=\s*["']|>)([^"'<]{1,100})""", packet)
    return found[1].decode(errors="replace").strip() if found else ""
