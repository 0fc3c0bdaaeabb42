"""OpenEXR: the display window of the layer that is the picture, as floats."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.curves import LINEAR_CURVE
from mact_cli.color.encodings import BT2020_PRIMARIES, ENCODINGS, P3_PRIMARIES, SRGB
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.xyz import XYZ
from mact_cli.color.whites import Chromaticity, rgb_to_xyz_matrix
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import DeclaredColors, Metadata, Placement, doubting, stated
from mact_cli.errors import MactError, import_extra
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.muting import muted
from mact_cli.files.image.marks.colorimetry import (
    is_same_matrix,
    primaries_matrix,
    spelt_out_encoding,
)
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import row_ranges, straightened
from mact_cli.notices import note, omit

_ACES_WHITE = (0.32168, 0.33767)
_AP0: tuple[Chromaticity, ...] = ((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077))
_AP1: tuple[Chromaticity, ...] = ((0.713, 0.293), (0.165, 0.830), (0.128, 0.044))
# By the names of the Color Interop Forum, with what mact calls them.
_LINEAR_SPACES = {
    "lin_rec709_scene": ("linear", SRGB.matrix),
    "lin_ap0_scene": ("ACES2065-1", rgb_to_xyz_matrix(_AP0, _ACES_WHITE)),
    "lin_ap1_scene": ("ACEScg", rgb_to_xyz_matrix(_AP1, _ACES_WHITE)),
    "lin_p3d65_scene": ("linear P3", rgb_to_xyz_matrix(P3_PRIMARIES, "d65")),
    "lin_rec2020_scene": ("linear Rec. 2020", rgb_to_xyz_matrix(BT2020_PRIMARIES, "d65")),
    "lin_adobergb_scene": ("linear Adobe RGB", ENCODINGS["adobe-rgb"].matrix),
}
# Writers round a white to three or four decimals.
_SAME_WHITE = 1e-3
_SHARED_ATTRIBUTES = ("acesImageContainerFlag", "colorInteropID", "chromaticities")
# By the format's convention these mark X, Y and Z. Their white names no light to adapt from.
_XYZ_CHROMATICITIES = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)

LUMINANCE_CHROMA = ("RY", "Y", "BY")
_COLOR_SETS = (("R", "G", "B"), ("r", "g", "b"), ("red", "green", "blue"), LUMINANCE_CHROMA, ("Y",))
# What renderers call the finished picture, among its passes.
_MAIN_LAYERS = ("combined", "rgba", "beauty")

_IS_TILED, _IS_DEEP, _HAS_PARTS = 0x200, 0x800, 0x1000
# Those of OpenEXR and of its HTJ2K codec.
_LIBRARY_LINES = rb"(?:<python_buffer>: |<ERROR>: |ojph (?:error|warning) ).*\n?"


def read_pages(file: ImageFile) -> list[FoundPage]:
    headers = read_headers(file)
    samples = _check_parts(file, headers)
    index, layer = _choose(headers)
    header = headers[index]
    data, display = _Window.of(header, "dataWindow"), _Window.of(header, "displayWindow")
    file.check_whole(display.width, display.height)
    file.check_claim(display.width, display.height, max(1, len(header["channels"]) / 4))
    steps = {each.name: (each.xSampling, each.ySampling) for each in header["channels"]}
    # The picture's own channels come first.
    own = [*layer.color, *([layer.alpha] if layer.alpha else [])] if layer else []
    names = own + [name for name in steps if name not in own]
    channels = len(layer.color) if layer else 0
    bands = replace(Bands.in_order(channels, len(own) > channels), count=len(names))
    if layer is None and len(names) == 1:
        bands = Bands.in_order(1)
    meaning = exr_colors(_color_attributes(headers, index))
    weights = (meaning.colors.encoding if meaning.colors else SRGB).matrix[1]
    if meaning.colors and meaning.colors.space:
        weights = np.array([0.0, 1.0, 0.0])
        if len(bands.color) == 1:
            meaning = stated(ENCODINGS["linear"], "the Y of CIE XYZ")
    floats = Samples(np.dtype(np.float32), replace(bands, names=tuple(names)), full_scale=1.0)
    placement = Placement(_pixel_shape(header))
    _mention(headers, index, layer, data, display)

    def blocks() -> Iterator[Array]:
        found = read_planes(file, index, len(headers))
        planes = [full_size(found[name], steps[name], data.height, data.width) for name in names]
        for top, bottom in row_ranges(display.height, display.width * -(-len(names) // 4)):
            rows = _Window(display.left, display.top + top, display.width, bottom - top)
            block = _cut(planes, data, rows)
            if layer and layer.is_luminance_chroma:
                with np.errstate(all="ignore"):
                    chroma_to_rgb(block, weights)
            yield straightened(block, channels, 1.0) if bands.has_alpha else block

    storage = "float " + {0: "bands", 1: "grey", 3: "RGB"}[len(bands.color)]
    if bands.has_alpha:
        storage += " with alpha"
    storage += f", {header['compression'].name.removesuffix('_COMPRESSION').lower()} compression"
    owner = headers[0].get("owner")
    metadata = Metadata(texts=(("Copyright", owner),) if owner and isinstance(owner, str) else ())
    marks, held = Marks(own=meaning, metadata=metadata), file.size + 4 * samples
    return [
        FoundPage(display.width, display.height, marks, floats, blocks, storage, held, placement)
    ]


def _color_attributes(headers: list[dict[str, Any]], index: int) -> dict[str, Any]:
    """A part's header, and what the first part says of the whole file's colours."""
    shared = {name: headers[0][name] for name in _SHARED_ATTRIBUTES if name in headers[0]}
    # A first part of depths or normals says nothing of the others.
    if shared.get("colorInteropID") == "data":
        del shared["colorInteropID"]
    return shared | headers[index]


def exr_colors(header: dict[str, Any]) -> DeclaredColors:
    meaning = _primaries(header)
    if meaning.colors and "adoptedNeutral" in header:
        white = meaning.colors.encoding.white
        x, y = header["adoptedNeutral"]
        if np.abs(white[:2] / white.sum() - (x, y)).max() > _SAME_WHITE:
            return doubting(
                meaning,
                f"its adoptedNeutral, x {x:.4f} and y {y:.4f}, is not applied: "
                "equal R, G and B are read as neutral",
            )
    return meaning


def _primaries(header: dict[str, Any]) -> DeclaredColors:
    if header.get("acesImageContainerFlag") == 1:
        title, matrix = _LINEAR_SPACES["lin_ap0_scene"]
        return stated(spelt_out_encoding(title, LINEAR_CURVE, matrix), "acesImageContainerFlag")
    name = str(header.get("colorInteropID") or "unknown")
    if name == "lin_ciexyzd65_scene":
        return DeclaredColors(Representation(XYZ), f"colorInteropID {name}")
    if name in _LINEAR_SPACES:
        title, matrix = _LINEAR_SPACES[name]
        return stated(spelt_out_encoding(title, LINEAR_CURVE, matrix), f"colorInteropID {name}")
    is_linear = name == "unknown" or name.startswith("lin_")
    if is_linear and "chromaticities" in header:
        return _from_chromaticities(header["chromaticities"])
    if name != "unknown":
        return DeclaredColors(
            obstacle=f"mact does not know its colorInteropID, {name!r:.60}; "
            "name an encoding with --from"
        )
    return stated(ENCODINGS["linear"], "OpenEXR's default: it has no chromaticities")


def _from_chromaticities(values: tuple[float, ...]) -> DeclaredColors:
    if np.allclose(values, _XYZ_CHROMATICITIES, rtol=0, atol=_SAME_WHITE):
        return DeclaredColors(Representation(XYZ), "chromaticities of CIE XYZ")
    *corners, white = zip(values[::2], values[1::2], strict=True)
    matrix = primaries_matrix(corners, white)
    if matrix is None:
        warning = "its chromaticities are impossible, so those of Rec. 709 are assumed"
        return doubting(stated(ENCODINGS["linear"], "assumed"), warning)
    titles = (title for title, known in _LINEAR_SPACES.values() if is_same_matrix(known, matrix))
    title = next(titles, "linear, its own primaries")
    return stated(spelt_out_encoding(title, LINEAR_CURVE, matrix), "chromaticities")


@dataclass(frozen=True)
class Layer:
    """The full names of its channels."""

    name: str
    color: tuple[str, ...]
    alpha: str | None

    @property
    def is_luminance_chroma(self) -> bool:
        return self.color[0].rpartition(".")[2] == LUMINANCE_CHROMA[0]

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """The lowest is the likeliest to be the picture."""
        is_main = self.name.rpartition(".")[2].lower() in _MAIN_LAYERS
        return len(self.color) == 1, bool(self.name), not is_main


def color_layers(names: list[str]) -> list[Layer]:
    """A channel's name is that of its layer, a dot, and its own."""
    known, layers = set(names), []
    for layer in dict.fromkeys(name.rpartition(".")[0] for name in names):
        prefix = f"{layer}." if layer else ""
        # Beside X and Z, a Y is part of a vector.
        sets = _COLOR_SETS[:-1] if f"{prefix}X" in known else _COLOR_SETS
        candidates = (tuple(prefix + name for name in each) for each in sets)
        if color := next((each for each in candidates if known.issuperset(each)), None):
            alphas = (prefix + name for name in ("A", "a", "alpha"))
            layers.append(Layer(layer, color, next((a for a in alphas if a in known), None)))
    return layers


def full_size(plane: Array, steps: tuple[int, int], height: int, width: int) -> Array:
    """A subsampled channel, joined by straight lines. Its first sample is the first pixel's."""
    for axis, step, length in ((1, steps[0], width), (0, steps[1], height)):
        if step > 1:
            before, share = np.divmod(np.arange(length), step)
            weight = np.expand_dims(share / step, 1 - axis).astype(np.float32)
            last = length // step - 1
            first, second = (plane.take(np.minimum(before + i, last), axis) for i in (0, 1))
            plane = first + (second.astype(np.float32) - first) * weight
    return plane


def chroma_to_rgb(block: Array, weights: Floats) -> None:
    """In place, from (R - Y) / Y, Y and (B - Y) / Y."""
    luminance = block[..., 1].copy()
    red, blue = (block[..., 0] + 1) * luminance, (block[..., 2] + 1) * luminance
    block[..., 0], block[..., 2] = red, blue
    block[..., 1] = (luminance - weights[0] * red - weights[2] * blue) / weights[1]


def read_headers(file: ImageFile) -> list[dict[str, Any]]:
    """The attributes of each part."""
    data = file.read(0, file.size)
    _check_complete(file, data)
    with _opened(data, header_only=True) as parts:
        return [dict(part.header) for part in parts]


def read_planes(file: ImageFile, index: int, count: int) -> dict[str, Array]:
    """The channels of one of the `count` parts, by name."""
    with _opened(file.read(0, file.size), header_only=False) as parts:
        # A part that cannot be decoded is simply not there.
        if len(parts) != count:
            raise Damaged("its pixels cannot be decoded")
        return {name: channel.pixels for name, channel in parts[index].channels.items()}


@contextmanager
def _opened(data: bytes, header_only: bool) -> Iterator[list[Any]]:
    module = import_extra("OpenEXR", "exr")
    with muted(_LIBRARY_LINES):
        try:
            opened = module.File(io.BytesIO(data), separate_channels=True, header_only=header_only)
        except RuntimeError as error:
            raise Damaged("its header cannot be read") from error
    yield opened.parts


def _check_complete(file: ImageFile, data: bytes) -> None:
    """The library would search a file that is cut short for each missing chunk."""
    flags = int.from_bytes(file.read(4, 4), "little")
    position = _after_header(file, data, 8)
    if flags & _HAS_PARTS:
        while file.read(position, 1) != b"\0":
            position = _after_header(file, data, position)
        position += 1
    # The table of offsets ends where the first chunk begins.
    first, last = file.size, 0
    while position < first:
        offset = int.from_bytes(file.read(position, 8), "little")
        if offset <= position:
            raise Damaged("it was not written to the end")
        file.check_end(offset + 8)
        first, last, position = min(first, offset), max(last, offset), position + 8
    if not flags & (_IS_DEEP | _HAS_PARTS):
        size_at = last + (16 if flags & _IS_TILED else 4)
        file.check_end(size_at + 4 + int.from_bytes(file.read(size_at, 4), "little"))


def _after_header(file: ImageFile, data: bytes, position: int) -> int:
    """An attribute is a name, the name of a type, a size and a value."""
    while file.read(position, 1) != b"\0":
        for _ in range(2):
            position = data.find(b"\0", position) + 1
            if not position:
                raise Damaged("it ends early")
        position += 4 + struct.unpack("<I", file.read(position, 4))[0]
    return position + 1


class _Window(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def of(cls, header: dict[str, Any], name: str) -> "_Window":
        (left, top), (right, bottom) = (map(int, corner) for corner in header[name])
        return cls(left, top, right - left + 1, bottom - top + 1)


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
    file.check_claim(data.width, data.height, samples / 4 / max(data.width * data.height, 1))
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
        omit(f"only its part {name!r:.60} is read; left out: {len(headers) - 1} more")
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
