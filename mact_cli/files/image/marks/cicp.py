"""What CICP codes declare, in whatever container they stand."""

from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import UNSPECIFIED, CodePoints, encoding_of
from mact_cli.engine.resolve.declared import DeclaredColors, stated


def cicp_colors(points: CodePoints, where: str, otherwise: DeclaredColors) -> DeclaredColors:
    """`where` names their place, such as "cICP chunk". `otherwise` is what else the file says.

    Codes that are half unspecified yield to that, unless they say HDR.
    """
    unspecified = (points.primaries, points.transfer).count(UNSPECIFIED)
    if unspecified == 2 or (unspecified and otherwise.colors and not points.is_hdr):
        return otherwise
    encoding = encoding_of(points.completed())
    if encoding is None:
        return DeclaredColors(
            obstacle=f"mact does not know the encoding in its {where} ({points}); "
            "name one with --from"
        )
    meaning = stated(encoding, f"{where} ({points})")
    if unspecified:
        return replace(meaning, reason=f"{meaning.reason}; the unspecified half is assumed")
    return meaning


def widen(block: Array, channels: int, bits: int) -> Array:
    """Stretch the narrow range, 16 to 235 in 8 bits, over the full one, as float32.

    Only the first `channels` change: alpha always has the full range.
    """
    step = 2.0 ** (bits - 8)
    wide = block.astype(np.float32)
    wide[..., :channels] = (wide[..., :channels] - 16 * step) * ((2**bits - 1) / (219 * step))
    return wide
