"""The public calls that convert arrays."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.api.doubts import is_beyond_doubt, mention_odd_values
from mact_cli.api.keywords import ConvertKeywords, StrPath, checked
from mact_cli.api.remembering import remembered
from mact_cli.arrays import Array
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run import buffers
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError
from mact_cli.files.keywords import read_request, read_target
from mact_cli.kernels.binding import fallback_note, kernel_name
from mact_cli.notices import tell, warn


class Converter:
    """A conversion that is planned once and called often. Picklable and thread-safe.

    It takes the keywords of `convert`. Calling it takes the pixels, and optionally `out`.

    >>> to_hsi = Converter(to="hsi", angles="degrees")
    >>> to_hsi([0.0, 1.0, 0.0]).round(3)
    array([120.   ,   1.   ,   0.333], dtype=float32)
    """

    # What a pickle calls it.
    __module__ = "mact_cli"
    _has_looked = False

    @checked
    def __init__(self, to: StrPath | None = None, **options: Unpack[ConvertKeywords]) -> None:
        self._begin(to, options)

    def _begin(self, to: StrPath | None, options: Mapping[str, Any]) -> None:
        self._request, self._engine = _plan_for_call(to, options)
        _mention_fallback()
        if notices := self._engine.conversion.notices:
            tell(*notices)

    def __getstate__(self) -> dict[str, Any]:
        from mact_cli.api.pickles import state_of

        # Planned anew on arrival, where the CPU may differ.
        return state_of(self._request)

    def __setstate__(self, state: object) -> None:
        from mact_cli.api.pickles import request_from

        self._request = request_from(state)
        self._engine = _engine_for(self._request)
        _mention_fallback()

    def __repr__(self) -> str:
        conversion = self._engine.conversion
        ends = f"{conversion.origin.name} to {conversion.target.name}"
        how = f"{conversion.method} {conversion.degree_label}".strip()
        return f"<Converter: {ends}, {how}, on {self._engine.kernel}>"

    def __call__(self, pixels: ArrayLike, out: Array | None = None) -> Array:
        pixels = buffers.unlabelled(pixels)
        if buffers.is_dask(pixels):
            from mact_cli.engine.run.lazy import convert_lazily

            if out is not None:
                raise MactError("a Dask array converts lazily, so it takes no out buffer")
            # Dask brings the threads.
            conversion = replace(self._engine.conversion, threads=self._request.threads or 1)
            lazy: Array = convert_lazily(ArrayConverter(conversion), pixels)
            return lazy
        if buffers.is_pillow(pixels):
            from mact_cli.files.pillow_images import check_pillow_image

            origin = self._engine.conversion.origin
            check_pillow_image(pixels, origin, self._request.source is not None)
        if not self._has_looked:
            # Only the first array is looked at, so that a loop pays nothing.
            pixels = self._look_at(pixels)
            self._has_looked = True
        return self._engine(pixels, out)

    def _look_at(self, pixels: object) -> Array:
        """Warn of odd values. It gives the pixels as an array, so that they are read only once."""
        conversion = self._engine.conversion
        array = pixels if isinstance(pixels, np.ndarray) else buffers.as_pixels(pixels)
        if array.dtype.kind == "f" and not is_beyond_doubt(array, conversion):
            axis = conversion.channel_axis
            if axis != -1:
                buffers.check_axis(array.shape, axis)
            buffers.check_shape(array.shape, conversion.origin, axis)
            mention_odd_values(buffers.channels_last(array, axis), conversion)
        return array


@checked
def convert(
    pixels: ArrayLike,
    to: StrPath | None = None,
    *,
    out: Array | None = None,
    **options: Unpack[ConvertKeywords],
) -> Array:
    """Convert colours of shape (..., 3), or (..., 4) with straight alpha.

    RGB samples are uint8, uint16 or floats in 0-1; any others need `max_value`. The result is
    float32 unless `dtype` says otherwise. A Dask array, bare or in an xarray, stays lazy.

    Args:
        to: "lab" (the default), "hsi", "sct", "lch", "luv", "oklab", "oklch", "xyz", "hsv",
            "hsl", an encoding such as "srgb" or "linear", or the path of an RGB, grey or CMYK
            profile.
        out: an array of the result's shape and dtype, to be filled and returned.
        source: an encoding ("srgb" by default), a space, or the path of an ICC profile.
        method: "minimax" (the default), "exact", "trilinear", "prism", "pyramidal", "tetrahedral".
        degree: (n, m) or n for Lab, LCh and LUV; n for HSI; (n, m, r) for SCT. By default the
            tuned kernel runs, which is both faster and more accurate than these.
        coefficients: "paper", an `Approximant`, or the path of a file from `mact fit`.
        white: "d65" (the default) or "d50", for Lab, LCh, LUV and XYZ on either side.
        order: "rgb" or "bgr", for RGB on either side.
        dtype: "float32", "float16", "float64", or "uint8" and "uint16", which clip. Lab, LUV, HSV
            and HSL as uint8 have OpenCV's scales, and Lab as uint16 has ICC's, on either side.
        channels: only these, such as "L" or "a,b". They come as named, whatever `order` is.
            Alpha stays only if it is named.
        channel_axis: the axis that holds the channels, in the pixels and in the result.
        max_value: the sample that means full scale, such as 4095.
        reference_white: the luminance that is white in PQ and HLG. By default, 203 cd/m².
        intent: for ICC profiles on either side: "relative" (the default), "perceptual",
            "saturation" or "absolute".
        bpc: black point compensation, which takes one profile's black to the other's.
        angles: "radians", "degrees" or "turns". By default, the space's own unit.
        undefined: 0 or "nan", for an angle that has no meaning, such as the hue of a grey.
        lut: the path of a .npz or .cube table, to be applied in place of a formula.
        lut_size: nodes per axis for the table methods, 33 by default.
        threads: by default, one for each available core.

    Raises:
        MactError: for every failure.

    >>> convert([1.0, 0.0, 0.0], to="lab").round(2)
    array([53.24, 80.09, 67.2 ], dtype=float32)
    >>> convert([53.237, 80.09, 67.203], source="lab", to="srgb", dtype="uint8")
    array([255,   0,   0], dtype=uint8)
    """
    # The keywords have been checked already.
    converter = Converter.__new__(Converter)
    converter._begin(to, options)
    return converter(pixels, out)


@remembered
def _plan_for_call(
    to: StrPath | None, options: Mapping[str, Any]
) -> tuple[Request, ArrayConverter]:
    request = read_request(read_target(to), **options)
    return request, _engine_for(request)


def _engine_for(request: Request) -> ArrayConverter:
    # A table from a file is large, and is read anew each time: remembering it gains nothing.
    if request.lut is None:
        return _planned(request, kernel_name())
    return ArrayConverter(resolve(request))


@lru_cache(maxsize=8)
def _planned(request: Request, kernel: str) -> ArrayConverter:
    """`kernel` is here only to tell apart the plans made under different MACT_KERNELs."""
    return ArrayConverter(resolve(request))


@cache
def _mention_fallback() -> None:
    if reason := fallback_note():
        warn(reason)
