"""Lays transparent pixels over a background as a browser does: by mixing their sRGB values."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import SRGB
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.typed import FORMS, parse_color
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter, Outcome
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.engine.typed import as_pixel
from mact_cli.errors import UsageError

# sRGB from 0 to 1, or beyond that for a colour outside its gamut.
Background: TypeAlias = tuple[float, float, float]
WHITE: Background = (1.0, 1.0, 1.0)
BLACK: Background = (0.0, 0.0, 0.0)
# The least of the opaque 8-bit RGBA pixels, as a little-endian word.
_OPAQUE = 0xFF000000


class Appearance:
    """How the pixels of one picture show. `conversion` says what their samples mean.

    They are mixed as unclipped sRGB, unless `colors` names other values, so the same colours give
    the same result in every encoding.
    """

    def __init__(self, conversion: Conversion, colors: Representation | None = None) -> None:
        self._bands, self._gaps = conversion.bands, conversion.gaps
        self._alpha = self._bands.alpha if self._bands else None
        self._max_value = conversion.max_value
        self._to_colors = ArrayConverter(
            Conversion(
                conversion.origin,
                colors or Representation(),
                max_value=conversion.max_value,
                bands=self._bands and replace(self._bands, alpha=None),
                method="exact" if conversion.method == "exact" else "minimax",
            )
        )

    def colors(self, pixels: Array) -> Array:
        """As if every pixel were opaque."""
        return self._to_colors.run(pixels).pixels

    def gaps(self, pixels: Array) -> Array | None:
        """True where the file marks a pixel as having no colour. None if it marks none."""
        return self._gaps.find(pixels, self._bands) if self._gaps and self._bands else None

    def not_opaque(self, pixels: Array) -> Array | None:
        """True where a pixel lets the background through. None where it is plain that none does."""
        if self._alpha is None:
            return None
        scale = full_scale(pixels.dtype, self._max_value)
        is_rgba8 = pixels.dtype == np.uint8 and (pixels.shape[-1], self._alpha, scale) == (
            4,
            3,
            255,
        )
        # Most screenshots have an alpha that they do not use. As whole words, it is soon read.
        if (
            is_rgba8
            and pixels.flags.c_contiguous
            and pixels.view("<u4").min(initial=_OPAQUE) == _OPAQUE
        ):
            return None
        # A whole number keeps the comparison in the samples' own type.
        is_opaque = pixels[..., self._alpha] >= (int(scale) if scale % 1 == 0 else scale)
        return np.asarray(~is_opaque)

    def alpha(self, pixels: Array) -> Array:
        """From 0 to 1, or NaN."""
        if self._alpha is None:
            return np.ones(pixels.shape[:-1], np.float32)
        scale = full_scale(pixels.dtype, self._max_value)
        with np.errstate(over="ignore"):
            alpha = np.divide(pixels[..., self._alpha], scale, dtype=np.float32)
        return np.asarray(alpha.clip(0, 1))


def parse_background(color: object) -> Background:
    """A colour as it is typed, or its numbers. Options that describe pictures do not reach it."""
    text = ",".join(map(str, color)) if isinstance(color, list | tuple | np.ndarray) else str(color)
    typed = parse_color(text)
    if typed is None:
        raise UsageError(f"background (--background) is a colour such as {FORMS}, not {text!r:.60}")
    pixel, request = as_pixel(typed, Request(SRGB, SRGB, method="exact"))
    red, green, blue = ArrayConverter(resolve(request)).run(pixel).pixels.tolist()
    return red, green, blue


def over(colors: Array, alpha: Array, background: Background) -> Array:
    """Where alpha is 0 the colour does not matter, even if it is NaN."""
    share, behind = alpha[..., None], np.array(background, np.float32)
    with np.errstate(invalid="ignore"):
        mixed = colors * share + behind * (1 - share)
    np.copyto(mixed, behind, where=share == 0)
    return np.asarray(mixed)


class Flattener:
    """Converts a file's blocks with the background behind them, and so with no alpha.

    Opaque pixels get the same values as with no background. Those with no colour are transparent.
    """

    def __init__(self, conversion: Conversion, background: Background) -> None:
        assert conversion.bands
        self.conversion = replace(
            conversion, bands=replace(conversion.bands, alpha=None), gaps=None
        )
        self._opaque = ArrayConverter(self.conversion)
        mixed_as = Representation()
        if conversion.lut is not None and conversion.origin.profile is None:
            # A table takes the stored values, whatever they mean.
            mixed_as = conversion.origin
            background = tuple(transform(np.array(background), Representation(), mixed_as))
        self._background, self._appearance = background, Appearance(conversion, mixed_as)
        self._mixed = ArrayConverter(
            replace(self.conversion, origin=mixed_as, max_value=None, bands=None)
        )

    def run(self, pixels: Array, out: Array) -> Outcome:
        appearance = self._appearance
        gaps, is_mixed = appearance.gaps(pixels), appearance.not_opaque(pixels)
        if gaps is not None:
            is_mixed = gaps if is_mixed is None else is_mixed | gaps
        if is_mixed is None or not is_mixed.any():
            return self._opaque.run(pixels, out)
        behind = pixels[is_mixed]
        alpha = appearance.alpha(behind)
        if gaps is not None:
            alpha[gaps[is_mixed]] = 0
        mixed = self._mixed.run(over(appearance.colors(behind), alpha, self._background))
        # Hidden colours must not be counted as clipped.
        opaque = self._opaque.run(pixels[~is_mixed])
        out[is_mixed], out[~is_mixed] = mixed.pixels, opaque.pixels
        return Outcome(out, opaque.clipped + mixed.clipped, opaque.peak)
