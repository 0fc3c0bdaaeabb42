"""Which of a pixel's samples are its colour, and which its alpha."""

from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.request import Request, channels_described
from mact_cli.errors import MactError
from mact_cli.notices import note

MODELS = {1: "grey", 3: "RGB", 4: "CMYK"}


@dataclass(frozen=True)
class Bands:
    """`color` has one index for grey, three for RGB or a space, and four for CMYK.

    It is empty if the file does not say which bands are colours. Alpha is straight.
    """

    count: int
    color: tuple[int, ...]
    alpha: int | None = None

    @classmethod
    def in_order(cls, color_count: int, has_alpha: bool = False) -> "Bands":
        """The colour channels, then any alpha, and nothing else."""
        alpha = color_count if has_alpha else None
        return cls(color_count + has_alpha, tuple(range(color_count)), alpha)

    @property
    def has_alpha(self) -> bool:
        return self.alpha is not None

    @property
    def picked(self) -> tuple[int, ...]:
        """The band behind each channel that a kernel takes. Grey serves as all of R, G and B."""
        color = self.color * 3 if len(self.color) == 1 else self.color
        return color if self.alpha is None else (*color, self.alpha)

    def pick(self, block: Array) -> Array:
        if self.picked == tuple(range(self.count)):
            return block
        return np.stack([block[..., band] for band in self.picked], axis=-1)


def choose_bands(request: Request, bands: Bands) -> Bands:
    """The file's own colour bands, or else all of its data if `--from` describes just so many."""
    if not bands.color:
        data = tuple(band for band in range(bands.count) if band != bands.alpha)
        if request.source is None or len(data) != channels_described(request.source):
            way_out = "save three as RGB"
            if len(data) == 3:
                way_out = "if they are colours, name them with --from"
            raise MactError(f"its {len(data)} bands of data are no colour picture; {way_out}")
        bands = replace(bands, color=data)
    if unused := bands.count - len(set(bands.picked)):
        note_unused_bands(unused)
    return bands


def note_unused_bands(count: int) -> None:
    note(f"only colour and alpha are read; extra bands left out: {count}")
