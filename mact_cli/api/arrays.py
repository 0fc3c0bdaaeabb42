"""The public face of the engine: keywords in, arrays out."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike, DTypeLike

from mact_cli.arrays import Array
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run import buffers
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError, UsageError
from mact_cli.files.keywords import read_request, read_target
from mact_cli.kernels.binding import fallback_note, kernel_name
from mact_cli.notices import tell, warn

if TYPE_CHECKING:
    from mact_cli.minimax.approximant import Approximant

NameOrPath: TypeAlias = str | os.PathLike[str]


class Converter:
    """A conversion that is planned once and called often. Picklable and thread-safe.

    It takes the keywords of `convert`. Calling it takes the pixels, and optionally `out`.

    >>> to_hsi = Converter(to="hsi", angles="degrees")
    >>> to_hsi([0.0, 1.0, 0.0]).round(3)
    array([120.   ,   1.   ,   0.333], dtype=float32)
    """

    def __init__(
        self,
        to: NameOrPath | None = None,
        *,
        source: NameOrPath | None = None,
        method: str | None = None,
        degree: int | tuple[int, ...] | str | None = None,
        coefficients: "NameOrPath | Approximant | None" = None,
        white: str | None = None,
        order: str = "rgb",
        dtype: DTypeLike = "float32",
        channels: str | Sequence[str] | None = None,
        channel_axis: int = -1,
        max_value: float | None = None,
        reference_white: float | None = None,
        intent: str | None = None,
        bpc: bool = False,
        angles: str | None = None,
        undefined: str | float = 0,
        lut: NameOrPath | None = None,
        lut_size: int | None = None,
        threads: int | None = None,
    ) -> None:
        request = read_request(
            read_target(to),
            source=source,
            method=method,
            degree=degree,
            coefficients=coefficients,
            white=white,
            order=order,
            dtype=dtype,
            channels=channels,
            channel_axis=channel_axis,
            max_value=max_value,
            reference_white=reference_white,
            intent=intent,
            bpc=bpc,
            angles=angles,
            undefined=undefined,
            lut=lut,
            lut_size=lut_size,
            threads=threads,
        )
        self._plan(request)
        tell(*self._engine.conversion.notices)

    def __getstate__(self) -> Request:
        # Planned anew on arrival, where the CPU may differ.
        return self._request

    def __setstate__(self, request: Request) -> None:
        self._plan(request)

    def _plan(self, request: Request) -> None:
        self._request = request
        # A table from a file is large, and is read anew each time: remembering it gains nothing.
        if request.lut is None:
            self._engine = _planned(request, kernel_name())
        else:
            self._engine = ArrayConverter(resolve(request))
        _mention_fallback()

    def __repr__(self) -> str:
        conversion = self._engine.conversion
        ends = f"{conversion.origin.name} to {conversion.target.name}"
        how = f"{conversion.method} {conversion.degree_label}".strip()
        return f"<Converter: {ends}, {how}, on {self._engine.kernel}>"

    def __call__(self, pixels: ArrayLike, out: Array | None = None) -> Array:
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
        return self._engine(pixels, out)


_KEYWORDS = tuple(Converter.__init__.__kwdefaults__ or ())


def convert(
    pixels: ArrayLike, to: NameOrPath | None = None, *, out: Array | None = None, **options: Any
) -> Array:
    """Convert colours of shape (..., 3), or (..., 4) with straight alpha.

    RGB samples are uint8, uint16 or floats in 0-1; any others need `max_value`. The result is
    float32 unless `dtype` says otherwise. A Dask array gives a Dask array, and stays lazy.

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
        channels: only these, in this order, such as "L" or "a,b". Alpha stays only if it is named.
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
    if unknown := options.keys() - _KEYWORDS:
        raise UsageError(f"unknown keyword {min(unknown)!r}; choose from {', '.join(_KEYWORDS)}")
    return Converter(to, **options)(pixels, out)


@lru_cache(maxsize=8)
def _planned(request: Request, kernel: str) -> ArrayConverter:
    """`kernel` is here only to tell apart the plans made under different MACT_KERNELs."""
    return ArrayConverter(resolve(request))


@cache
def _mention_fallback() -> None:
    if reason := fallback_note():
        warn(reason)
