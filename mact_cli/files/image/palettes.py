"""What a palette means in a mask, whose samples are labels and not colours to be shown."""

from mact_cli.arrays import Array
from mact_cli.notices import note


def is_grey_picture(palette: Array) -> bool:
    """GIF and BMP have no grey type, so their writers put each grey in the palette, in any order.

    Spare entries are black.
    """
    greys = palette[palette.any(axis=1), 0]
    return bool((palette == palette[:, :1]).all()) and 0 < len(greys) == len(set(greys.tolist()))


def mention_first_entry(palette: Array) -> None:
    """Index 0 is left out. Whoever painted the mask may expect that of black."""
    if len(palette) and palette[0].any():
        note(
            "its palette's indices are the labels, so index 0 is left out, though it is not "
            "black; to make its colours the labels, save it as RGB"
        )
