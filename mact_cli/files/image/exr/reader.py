"""OpenEXR: the display window of the layer that is the picture, as floats."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, Placement
from mact_cli.errors import MactError
from mact_cli.files.image.alpha import straightened
from mact_cli.files.image.exr.colors import exr_colors
from mact_cli.files.image.exr.layers import Layer, chroma_to_rgb, color_layers, full_size
from mact_cli.files.image.exr.library import read_headers, read_planes
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import row_ranges
from mact_cli.notices import note


class _Window(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def of(cls, header: dict[str, Any], name: str) -> "_Window":
        (left, top), (right, bottom) = (map(int, corner) for corner in header[name])
        return cls(left, top, right - left + 1, bottom - top + 1)


def read_pages(file: ImageFile) -> list[Page]:
    headers = read_headers(file)
    samples = _check_parts(file, headers)
    index, layer = _choose(headers)
    header = headers[index]
    data, display = _Window.of(header, "dataWindow"), _Window.of(header, "displayWindow")
    file.check_whole(display.width, display.height)
    steps = {each.name: (each.xSampling, each.ySampling) for each in header["channels"]}
    # The picture's own channels come first.
    own = [*layer.color, *([layer.alpha] if layer.alpha else [])] if layer else []
    names = own + [name for name in steps if name not in own]
    channels = len(layer.color) if layer else 0
    bands = replace(Bands.in_order(channels, len(own) > channels), count=len(names))
    if layer is None and len(names) == 1:
        bands = Bands.in_order(1)
    meaning = exr_colors(header)
    declared = Declared(
        np.dtype(np.float32),
        replace(bands, names=tuple(names)),
        meaning,
        full_scale=1.0,
        placement=Placement(_pixel_shape(header)),
    )
    _mention(headers, index, layer, data, display)

    def blocks() -> Iterator[Array]:
        found = read_planes(file, index, len(headers))
        planes = [full_size(found[name], steps[name], data.height, data.width) for name in names]
        matrix = (meaning.colors.encoding if meaning.colors else SRGB).matrix
        for top, bottom in row_ranges(display.height, display.width * -(-len(names) // 4)):
            rows = _Window(display.left, display.top + top, display.width, bottom - top)
            block = _cut(planes, data, rows)
            if layer and layer.is_luminance_chroma:
                with np.errstate(all="ignore"):
                    chroma_to_rgb(block, matrix[1])
            yield straightened(block, channels, 1.0) if bands.has_alpha else block

    storage = "float " + {0: "bands", 1: "grey", 3: "RGB"}[len(bands.color)]
    if bands.has_alpha:
        storage += " with alpha"
    storage += f", {header['compression'].name.removesuffix('_COMPRESSION').lower()} compression"
    return [Page(display.width, display.height, declared, blocks, storage, file.size + 4 * samples)]


def _check_parts(file: ImageFile, headers: list[dict[str, Any]]) -> int:
    """The library decodes every channel of every part. Gives the number of their samples."""
    samples = 0
    for header in headers:
        if "type" in header and header["type"].name.startswith("deep"):
            raise MactError("mact does not read deep OpenEXR; flatten it, as oiiotool can")
        data = _Window.of(header, "dataWindow")
        file.check_whole(data.width, data.height)
        samples += data.width * data.height * len(header["channels"])
    if samples > 4 * file.settings.max_pixels:
        raise MactError(
            f"its channels must all be decoded, and {samples:,} samples are over the limit; "
            f"raise it with --max-pixels {-(-samples // 4)}"
        )
    return samples


def _choose(headers: list[dict[str, Any]]) -> tuple[int, Layer | None]:
    """The part and the layer that are the picture."""
    found = [
        (index, layer)
        for index, header in enumerate(headers)
        for layer in color_layers([channel.name for channel in header["channels"]])
    ]
    return min(found, key=lambda pair: pair[1].rank) if found else (0, None)


def _cut(planes: list[Array], data: _Window, wanted: _Window) -> Array:
    """Outside the data window, every channel is 0."""
    block = np.zeros((wanted.height, wanted.width, len(planes)), np.float32)
    down, across = wanted.top - data.top, wanted.left - data.left
    top, bottom = max(down, 0), min(down + wanted.height, data.height)
    left, right = max(across, 0), min(across + wanted.width, data.width)
    if top < bottom and left < right:
        inside = block[top - down : bottom - down, left - across : right - across]
        for band, plane in enumerate(planes):
            inside[..., band] = plane[top:bottom, left:right]
    return block


def _pixel_shape(header: dict[str, Any]) -> tuple[float, float, int] | None:
    ratio, per_inch = header["pixelAspectRatio"], header.get("xDensity")
    if isinstance(per_inch, float) and 0 < per_inch < 1e9:
        return per_inch, per_inch * ratio, 2
    return None if ratio == 1 else (1.0, ratio, 1)


def _mention(
    headers: list[dict[str, Any]], index: int, layer: Layer | None, data: _Window, display: _Window
) -> None:
    if len(headers) > 1:
        name = headers[index].get("name", index + 1)
        note(f"only its part {name!r:.60} is read; left out: {len(headers) - 1} more")
    if layer and layer.name:
        note(f"its layer {layer.name!r:.60} is read as the picture; --bands picks other channels")
    is_inside = (
        display.left <= data.left <= display.left + display.width - data.width
        and display.top <= data.top <= display.top + display.height - data.height
    )
    if not is_inside:
        note("the pixels outside its display window are left out")
    if isinstance(luminance := headers[index].get("whiteLuminance"), float):
        note(f"its 1.0 stands for {luminance:g} cd/m², and is read as white")
