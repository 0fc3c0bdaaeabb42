"""How colours pass through ICC profiles: the rendering intent, and black point compensation."""

from typing import NamedTuple

# In the order of ICC's numbers for them.
INTENTS = ("perceptual", "relative", "saturation", "absolute")


class Rendering(NamedTuple):
    """With `bpc`, a profile's black stands for no light at all."""

    intent: str = "relative"
    bpc: bool = False

    @property
    def is_colorimetric(self) -> bool:
        return self.intent in ("relative", "absolute")

    @property
    def plain(self) -> "Rendering":
        """The same table, with its white and black as they are stored."""
        return Rendering("relative" if self.is_colorimetric else self.intent)


RELATIVE = Rendering()
