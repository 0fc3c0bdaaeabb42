"""Premultiplied alpha, which must be divided out before a colour is converted."""

import numpy as np

from mact_cli.arrays import Array


def straightened(block: Array, channels: int, full_scale: float) -> Array:
    """Alpha follows the colour's `channels`. A pixel with no alpha keeps the light that it adds."""
    straight = block.astype(np.float32)
    color, alpha = straight[..., :channels], straight[..., channels : channels + 1]
    with np.errstate(all="ignore"):
        np.divide(color, alpha / np.float32(full_scale), out=color, where=alpha > 0)
    if block.dtype.kind != "f":
        # Lossy compression can leave a colour above its alpha.
        np.minimum(color, full_scale, out=color)
    return straight
