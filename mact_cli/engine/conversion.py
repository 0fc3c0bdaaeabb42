"""One conversion's conversion: what goes in, what comes out, and by which approximants."""

from dataclasses import dataclass

from mact_cli.color.representation import Representation
from mact_cli.engine.fits import Fits
from mact_cli.engine.request import Options
from mact_cli.kernels.binding import PixelFormat

# Values further than this outside 0-1 count as out of gamut. The rest is rounding.
CLIP_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Conversion:
    options: Options
    origin: Representation
    target: Representation
    fits: Fits

    @property
    def clips(self) -> bool:
        return self.options.dtype != "float32"

    @property
    def method(self) -> str:
        return self.options.method

    @property
    def undefined_angle(self) -> float:
        return self.options.undefined_angle

    def output_format(self, channels: int) -> PixelFormat:
        is_bgr = self.options.order == "bgr" and self.target.space is None
        return PixelFormat(self.options.dtype, channels, is_bgr)
