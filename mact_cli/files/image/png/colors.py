"""What PNG's colour chunks declare: the first of cICP, iCCP, sRGB, then gAMA with cHRM."""

import struct
import zlib

from mact_cli.arrays import Floats
from mact_cli.color import curves
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.files.image.colorimetry import (
    is_possible_gamma,
    is_same_matrix,
    primaries_matrix,
    spelt_out_encoding,
    stands_for_srgb,
)
from mact_cli.files.image.colors import device_colors, doubting, stated

_LENGTHS = {b"cICP": 4, b"sRGB": 1, b"gAMA": 4, b"cHRM": 32}


def png_colors(
    chunks: dict[bytes, bytes],
    channels: int,
    text_profile: bytes | None = None,
    otherwise: DeclaredColors | None = None,
) -> DeclaredColors:
    """`text_profile` is one in a text chunk, and `otherwise` is what EXIF or XMP say."""
    damaged = [
        name for name, length in _LENGTHS.items() if name in chunks and len(chunks[name]) != length
    ]
    sound = {name: content for name, content in chunks.items() if name not in damaged}
    fallback = stated(SRGB, "sRGB chunk") if b"sRGB" in sound else _from_gamma(sound)
    profile = _profile(sound[b"iCCP"]) if b"iCCP" in sound else text_profile
    meaning = device_colors(channels, profile, fallback or otherwise)
    warnings = [f"its {name.decode()} chunk is damaged, and is ignored" for name in damaged]
    if b"cICP" in sound:
        from mact_cli.color.cicp import CodePoints
        from mact_cli.files.image.cicp import cicp_colors

        meaning = cicp_colors(CodePoints(*sound[b"cICP"][:2]), "cICP chunk", meaning)
        if matrix := sound[b"cICP"][2]:
            warnings.append(f"its cICP chunk names matrix {matrix}, but PNG holds only RGB")
    return doubting(meaning, *warnings)


def is_narrow_range(chunks: dict[bytes, bytes]) -> bool:
    return chunks.get(b"cICP", b"")[3:] == b"\0"


def _profile(chunk: bytes) -> bytes:
    from mact_cli.files.icc.profile import MAX_PROFILE_BYTES

    try:
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], MAX_PROFILE_BYTES)
    except zlib.error:
        return b""


def _from_gamma(chunks: dict[bytes, bytes]) -> DeclaredColors | None:
    names = [name.decode() for name in (b"gAMA", b"cHRM") if name in chunks]
    if not names:
        return None
    reason = f"{' and '.join(names)} {'chunks' if len(names) > 1 else 'chunk'}"
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000
    matrix = _matrix(chunks[b"cHRM"]) if b"cHRM" in chunks else SRGB.matrix
    if matrix is None or (b"gAMA" in chunks and not is_possible_gamma(gamma)):
        return doubting(
            DeclaredColors(), f"the values in its {reason} are impossible, and are ignored"
        )
    has_srgb_primaries = is_same_matrix(matrix, SRGB.matrix)
    if not gamma or (has_srgb_primaries and stands_for_srgb(gamma)):
        return stated(spelt_out_encoding("cHRM primaries", curves.SRGB_CURVE, matrix), reason)
    return stated(
        spelt_out_encoding(f"gamma {1 / gamma:.3g}", PowerCurve(1 / gamma), matrix), reason
    )


def _matrix(chunk: bytes) -> Floats | None:
    values = [value / 100_000 for value in struct.unpack(">8I", chunk)]
    white, *primaries = zip(values[::2], values[1::2], strict=True)
    return primaries_matrix(primaries, white) if max(values) <= 1 else None
