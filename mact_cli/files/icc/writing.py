"""Write an encoding as an ICC version 4 display profile (ICC.1:2010)."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.color.cicp import code_points_of
from mact_cli.color.curves import Curve, PowerCurve
from mact_cli.color.encodings import Encoding
from mact_cli.color.whites import CONNECTION_WHITE, adaptation

_HEADER_BYTES = 128
_TABLE_ENTRIES = 4096
# A fixed date, so that the same conversion always writes the same bytes.
_CREATED = (2026, 1, 1, 0, 0, 0)


def build_profile(encoding: Encoding) -> bytes:
    to_connection = adaptation(encoding.white, CONNECTION_WHITE)
    colorants = np.rint(to_connection @ encoding.matrix * 65536)
    # Rounded, the primaries must still add up to white, or greys take on a tint.
    colorants[range(3), range(3)] += np.rint(CONNECTION_WHITE * 65536) - colorants.sum(axis=1)
    tags = {
        b"desc": _text(encoding.name),
        b"cprt": _text("No copyright"),
        b"wtpt": _tag(b"XYZ ", _fixed(CONNECTION_WHITE)),
        b"chad": _tag(b"sf32", _fixed(to_connection)),
    }
    for letter, colorant, curve in zip(
        (b"r", b"g", b"b"), colorants.T, encoding.curves, strict=True
    ):
        tags[letter + b"XYZ"] = _tag(b"XYZ ", _fixed(colorant / 65536))
        tags[letter + b"TRC"] = _curve(curve)
    # Readers that do not know this tag take the curves, which show HDR clipped at white.
    if encoding.hdr_curve and (points := code_points_of(encoding)):
        tags[b"cicp"] = _tag(b"cicp", bytes(points))
    start = _HEADER_BYTES + 4 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    for name, tag in tags.items():
        table += struct.pack(">4s2I", name, start + len(body), len(tag))
        body += tag + bytes(-len(tag) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x12s",
        start + len(body),
        0x04400000 if b"cicp" in tags else 0x04300000,
        b"mntrRGB XYZ ",
        *_CREATED,
        b"acsp",
        _fixed(CONNECTION_WHITE),
    )
    return header.ljust(_HEADER_BYTES, b"\0") + table + body


def _tag(kind: bytes, content: bytes) -> bytes:
    return kind + bytes(4) + content


def _fixed(values: ArrayLike) -> bytes:
    return np.array(np.rint(np.multiply(values, 65536)), ">i4").tobytes()


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-be", "replace")
    return _tag(b"mluc", struct.pack(">2I4s2I", 1, 12, b"enUS", len(encoded), 28) + encoded)


def _curve(curve: Curve) -> bytes:
    if not isinstance(curve, PowerCurve):
        light = curve.decode(np.linspace(0, 1, _TABLE_ENTRIES)).clip(0, 1)
        entries = np.rint(light * 65535).astype(">u2").tobytes()
        return _tag(b"curv", struct.pack(">I", _TABLE_ENTRIES) + entries)
    if not curve.knee and not curve.offset:
        return _tag(b"para", struct.pack(">H2x", 0) + _fixed(curve.exponent))
    gain = 1 / (1 + curve.offset)
    parameters = [curve.exponent, gain, curve.offset * gain, 1 / curve.slope, curve.knee]
    return _tag(b"para", struct.pack(">H2x", 3) + _fixed(parameters))
