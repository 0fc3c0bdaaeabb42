"""How headerless frames hold their samples, in ffmpeg's words."""

from typing import NamedTuple

from mact_cli.spellings import choose


class PixFmt(NamedTuple):
    """Samples are little-endian. A space's three channels take the places of R, G and B."""

    dtype: str
    # The channel that each sample is, or each plane: 0 to 2 are the colour, and any next is alpha.
    order: tuple[int, ...]
    is_planar: bool = False

    @property
    def name(self) -> str:
        """Or its description, if ffmpeg has no name for it."""
        names = (name for name, known in (PIX_FMTS | _GREYS).items() if known == self)
        return next(names, f"{len(self.order)} × {self.dtype}")


PIX_FMTS = {
    "rgb24": PixFmt("uint8", (0, 1, 2)),
    "bgr24": PixFmt("uint8", (2, 1, 0)),
    "rgba": PixFmt("uint8", (0, 1, 2, 3)),
    "bgra": PixFmt("uint8", (2, 1, 0, 3)),
    "rgb48le": PixFmt("uint16", (0, 1, 2)),
    "rgba64le": PixFmt("uint16", (0, 1, 2, 3)),
    "gbrpf32le": PixFmt("float32", (1, 2, 0), is_planar=True),
    "gbrapf32le": PixFmt("float32", (1, 2, 0, 3), is_planar=True),
    "rgbf32le": PixFmt("float32", (0, 1, 2)),
    "rgbaf32le": PixFmt("float32", (0, 1, 2, 3)),
}
# What one chosen channel comes out as.
_GREYS = {
    "gray": PixFmt("uint8", (0,)),
    "gray16le": PixFmt("uint16", (0,)),
    "grayf32le": PixFmt("float32", (0,)),
}


def pix_fmt_named(name: object) -> PixFmt:
    # ffmpeg takes rgb48 for rgb48le too.
    if isinstance(name, str) and f"{name.lower()}le" in PIX_FMTS:
        name += "le"
    return PIX_FMTS[choose("pixel format", name, PIX_FMTS)]


def plain_pix_fmt(dtype: str, channels: int) -> PixFmt:
    return PixFmt(dtype, tuple(range(channels)))
