"""YCbCr, as JPEG, TIFF, JPEG 2000 and HEIF hold it."""

from collections.abc import Sequence

import numpy as np

from mact_cli.arrays import Floats

# The shares of red, green and blue in luma.
BT601 = (0.299, 0.587, 0.114)
BT709 = (0.2126, 0.7152, 0.0722)
BT2020 = (0.2627, 0.6780, 0.0593)


def ycbcr_to_rgb(weights: Sequence[float]) -> Floats:
    """The matrix for luma in 0-1 and chroma within 0.5 of zero."""
    red, green, blue = weights
    to_red, to_blue = 2 - 2 * red, 2 - 2 * blue
    return np.array(
        [[1, 0, to_red], [1, -to_blue * blue / green, -to_red * red / green], [1, to_blue, 0]]
    )
