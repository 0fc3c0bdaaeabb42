"""Which of a pixel's samples are its colour, and which its alpha."""

from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.request import Request, channels_described
from mact_cli.errors import MactError
from mact_cli.notices import note
from mact_cli.quick_dataclass import dataclass

MODELS = {1: "grey", 3: "RGB", 4: "CMYK"}
_MOST_NAMES = 13


@dataclass(frozen=True)
class Bands:
    """`color` has one index for grey, three for RGB or a space, and four for CMYK.

    It is empty if the file does not say which bands are colours. Alpha is straight.
    """

    count: int
    color: tuple[int, ...]
    alpha: int | None = None
    # The last band, if the reader adds one that is 0 where a pixel has no colour.
    mask: int | None = None
    # What the file calls its bands, if it does.
    names: tuple[str, ...] = ()
    # The file's number for each band, from 1, if the reader yields only those of `--bands`.
    numbers: tuple[int, ...] = ()

    @classmethod
    def in_order(cls, color_count: int, has_alpha: bool = False) -> "Bands":
        """The colour channels, then any alpha, and nothing else."""
        alpha = color_count if has_alpha else None
        return cls(color_count + has_alpha, tuple(range(color_count)), alpha)

    @property
    def has_alpha(self) -> bool:
        return self.alpha is not None

    @property
    def all_numbers(self) -> tuple[int, ...]:
        """As `--bands` counts them. The mask has no number."""
        return self.numbers or tuple(range(1, self.count + (self.mask is None)))

    @property
    def listed(self) -> str:
        """The names in brackets, for a message."""
        named = [f"{number} {name}" for number, name in enumerate(self.names, 1) if name]
        shown = [*named[:_MOST_NAMES], "..."] if len(named) > _MOST_NAMES else named
        return f" ({', '.join(shown)})" if named else ""

    def with_mask(self) -> "Bands":
        return replace(self, count=self.count + 1, mask=self.count)

    @property
    def picked(self) -> tuple[int, ...]:
        """The band behind each channel that a kernel takes. Grey serves as all of R, G and B."""
        color = self.color * 3 if len(self.color) == 1 else self.color
        return color if self.alpha is None else (*color, self.alpha)

    def pick(self, block: Array) -> Array:
        if self.picked == tuple(range(self.count)):
            return block
        return np.stack([block[..., band] for band in self.picked], axis=-1)


@dataclass(frozen=True)
class BandChoice:
    """`--bands` and `--nodata`, settled. Readers ask it, since they must act before `resolve`."""

    # From 1. Of a file whose channels are pages, only these are read, as one page.
    numbers: tuple[int, ...] | None = None
    given_nodata: float | None = None

    @classmethod
    def of(cls, request: Request) -> "BandChoice":
        return cls(request.bands, None if request.nodata == "none" else request.nodata)

    @property
    def follows_file(self) -> bool:
        """Whether the file's own word on its bands counts, so that doubts of it matter."""
        return self.numbers is None

    def color(self, bands: Bands) -> list[int]:
        """The bands that will be read as colour, or all if nobody says."""
        numbers = bands.all_numbers
        named = [numbers.index(each) for each in (self.numbers or ())[:3] if each in numbers]
        return named or list(bands.color) or list(range(len(numbers)))

    def nodata(self, stated: float | None) -> float | None:
        """The value that counts, where the file states this one."""
        return stated if self.given_nodata is None else self.given_nodata


def choose_bands(request: Request, bands: Bands, inks: bool = False) -> Bands:
    """Those that `--bands` names, else the file's own, else all its data if `--from` fits it.

    `inks` says that a colour has four samples.
    """
    if request.bands:
        return _named_bands(request.bands, bands, 4 if inks else 3)
    if not bands.color:
        data = tuple(band for band in range(bands.count) if band not in (bands.alpha, bands.mask))
        if request.source is None or len(data) != channels_described(request.source):
            way_out = "name red, green and blue with --bands, or one band for grey"
            if len(data) == 3:
                way_out = "if they are colours, give their order with --bands, or name --from"
            raise MactError(
                f"its {len(data)} bands of data{bands.listed} are no colour picture; {way_out}"
            )
        bands = replace(bands, color=data)
    if unused := len(bands.all_numbers) - len(set(bands.picked)):
        note_unused_bands(unused)
    return bands


def _named_bands(wanted: tuple[int, ...], bands: Bands, channels: int) -> Bands:
    numbers = bands.all_numbers
    if missing := set(wanted) - set(numbers):
        raise no_such_band(max(missing), len(numbers), bands.listed)
    if len(wanted) not in (1, channels, channels + 1):
        raise MactError(
            f"it is {MODELS[channels]}, so --bands takes {channels} bands, or {channels + 1} with "
            f"alpha, not {len(wanted)}"
        )
    chosen = tuple(map(numbers.index, wanted))
    if bands.alpha is not None and bands.alpha not in chosen:
        note(f"its alpha, band {numbers[bands.alpha]}, is not among --bands and is left out")
    alpha = chosen[channels] if len(chosen) > channels else None
    return replace(bands, color=chosen[:channels], alpha=alpha)


def no_such_band(number: int, count: int, listed: str = "") -> MactError:
    held = "1 band" if count == 1 else f"{count} bands"
    return MactError(f"it has {held}{listed}, and --bands names band {number}")


def note_unused_bands(count: int) -> None:
    note(f"only colour and alpha are read; extra bands left out: {count}; --bands picks others")
