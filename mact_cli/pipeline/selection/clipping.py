"""Clipped pixels of a calibrated picture. Their colour is unknown, and a calibration tints them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.device.charts.patches import is_clipped
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.files.image.picture import Page
from mact_cli.notices import note, warn
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule

# A clipped pixel is blown out if its lowest channel has this share of full scale. One with a lower
# channel, such as a red petal's, still has roughly its hue.
_WHITISH = 0.8
_MENTIONED_SHARE = 0.01


def clipped_and_blown(pixels: Array, conversion: Conversion) -> tuple[Array, Array]:
    """True where a stored channel is at full scale, and where that pixel is also whitish."""
    assert conversion.bands
    scale = full_scale(pixels.dtype, conversion.max_value)
    red, green, blue = np.moveaxis(replace(conversion.bands, alpha=None).pick(pixels), -1, 0)
    clipped = is_clipped(np.maximum(np.maximum(red, green), blue), scale)
    return clipped, clipped & (np.minimum(np.minimum(red, green), blue) >= _WHITISH * scale)


@dataclass(frozen=True)
class NotBlownOut(Rule, Chooser):
    """It does nothing to a picture that has no calibration."""

    # None until it is planned.
    calibrated: Conversion | None = None

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return NotBlownOut(measured if pages[0].declared.calibration else None)

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        if self.calibrated is None:
            return choice
        _, blown = clipped_and_blown(block.pixels[0], self.calibrated)
        return choice.narrowed(~blown) if blown.any() else choice


def mention_clipping(measured: int, clipped: int, left_out: int) -> None:
    """Of the pixels measured, some are `clipped`. Those `left_out` would have been selected."""
    if left_out > _MENTIONED_SHARE * (measured + left_out):
        note(f"{left_out:,} pixels are left out: they are blown out, so their colour is unknown")
    if clipped > _MENTIONED_SHARE * measured:
        warn(
            f"{clipped / measured:.1%} of the measured pixels have a clipped channel, so their "
            "colour is unsure; expose less"
        )
