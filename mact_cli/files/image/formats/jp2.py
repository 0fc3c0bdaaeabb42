"""JPEG 2000. The decoder sees only the codestream: given the boxes, it would clip to sRGB."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import CodePoints
from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.engine.resolve.bands import MODELS, Bands
from mact_cli.engine.resolve.declared import (
    DeclaredColors,
    Metadata,
    Placement,
    stated,
)
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.boxes import Fields, FileBox, child_boxes, file_boxes
from mact_cli.files.image.formats.jp2_blocks import overhead
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.marks.cicp import cinema_colors, widen
from mact_cli.files.image.marks.ranking import meaning_of
from mact_cli.files.image.picture import (
    WITHOUT_METADATA,
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import BT601, in_blocks, straightened, ycbcr_to_rgb
from mact_cli.notices import omit, warn

_ENUMERATED, _RESTRICTED_PROFILE, _ANY_PROFILE, _CODE_POINTS = 1, 2, 3, 5
_CMYK, _SRGB, _GREY, _SYCC, _ROMM = 12, 16, 17, 18, 21
_OTHER_SPACES = {
    **dict.fromkeys((0, 15), "bi-level"),
    **dict.fromkeys((1, 3, 4, 22, 23), "video YCbCr"),
    9: "PhotoYCC",
    11: "CMY",
    13: "YCCK",
    14: "CIELAB",
    19: "CIEJab",
    20: "e-sRGB",
    24: "e-sYCC",
}
_PROFILE_CHANNELS = {b"GRAY": 1, b"CMYK": 4}
_SYCC_TO_RGB = ycbcr_to_rgb(BT601).astype(np.float32)

_EXIF = b"JpgTiffExif->JP2"
_ADOBE_EXIF = bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e")
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
# Its content is a TIFF of one pixel, with the picture's GeoTIFF tags.
_GEOJP2 = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")

_CODESTREAM = b"\xff\x4f\xff\x51"

# 2K and 4K, their scalable forms, and long-term storage.
_CINEMA_PROFILES = range(3, 8)

_COLOR, _ALPHA, _PREMULTIPLIED = 0, 1, 2
# The steps of the chroma in 4:2:2 and 4:2:0, which the decoder itself turns into RGB.
_CHROMA_STEPS = ((2, 1), (2, 2))


def read_pages(file: ImageFile) -> list[FoundPage]:
    header = read_header(file)
    width, height, components = header.width, header.height, header.components
    file.check_whole(width, height)
    if len(components) > 4:
        file.check_whole(width, height * -(-len(components) // 4), "each of its many bands")
    _, start, end = header.codestream
    extra = overhead(file, start, end, (width, height), len(components))
    file.check_claim(width, height, max(1, len(components) / 3) * max(1, extra))
    is_subsampled = _check_components(components)
    channels = _channels(header)
    depth, count = channels[0].depth, len(channels)
    if any(channel.depth.bits != depth.bits for channel in channels):
        raise MactError("mact does not read JPEG 2000 channels of unlike depths; export it as TIFF")

    order, alpha, is_premultiplied = _roles(header, count)
    boxes = [content for kind, content in header.fields if kind == b"colr"]
    colors = jp2_colors(boxes, count - (alpha is not None))
    if header.is_cinema:
        # Encoders call any three components sRGB, so only a profile or codes outrank this.
        colors = replace(colors, marks=replace(colors.marks, own=cinema_colors()))
    bands = _bands(count, colors.marks.channels, order, alpha)
    is_sycc = colors.is_sycc and not is_subsampled
    is_changed = is_sycc or is_premultiplied or colors.is_narrow
    if is_changed and (depth.is_signed or not bands.color):
        raise MactError("mact does not read such YCbCr or premultiplied bands; export it as TIFF")
    if is_changed:
        # These steps take the colours first, and then alpha.
        wanted = [*bands.color, *([] if bands.alpha is None else [bands.alpha])]
        others = [band for band in range(count) if band not in wanted]
        channels = [channels[band] for band in wanted + others]
        first_other = len(bands.color)
        bands = Bands(count, tuple(range(first_other)), first_other if bands.has_alpha else None)

    size = 1 if depth.bits <= 8 else 2 if depth.bits <= 16 else 4
    stored = np.dtype(f"{'i' if depth.is_signed else 'u'}{size}")
    is_float = is_premultiplied or colors.is_narrow
    full_scale = 2**depth.bits - 1
    is_implied = depth.is_signed or (depth.bits in (8, 16) and not is_float)
    metadata, geo_tags = read_extras(file, header.boxes)
    marks = replace(colors.marks, metadata=metadata, ladder=WITHOUT_METADATA)
    dtype = np.dtype(np.float32) if is_float else stored
    samples = Samples(dtype, bands, None if is_implied else full_scale)
    placement = Placement(header.resolution(), geo_tags)

    def blocks() -> Iterator[Array]:
        for block in in_blocks(_decode(file, header)):
            if is_changed or header.find(b"pclr"):
                block = np.stack([each.samples(block) for each in channels], -1).astype(stored)
            if is_sycc:
                block = sycc_to_rgb(block, depth.bits)
            if colors.is_narrow:
                block = widen(block, marks.channels, depth.bits)
            yield (straightened(block, marks.channels, full_scale) if is_premultiplied else block)

    storage = f"{depth.bits}-bit {MODELS[marks.channels] if bands.color else 'bands'}"
    if bands.has_alpha:
        storage += " with alpha"
    # The decoder holds four bytes for each sample, twice over.
    working_bytes = file.size + width * height * len(components) * (8 + size)
    return [FoundPage(width, height, marks, samples, blocks, storage, working_bytes, placement)]


@dataclass(frozen=True)
class Jp2Colors:
    marks: Marks
    is_sycc: bool = False
    is_narrow: bool = False


def jp2_colors(boxes: list[bytes], count: int) -> Jp2Colors:
    """The first box that mact can honour. `count` channels are there to be colours."""
    found = [_colors(content, count) for content in boxes]
    usable = (each for each in found if not meaning_of(each.marks).obstacle)
    return next(usable, found[0] if found else Jp2Colors(Marks(1 if count < 3 else 3)))


def sycc_to_rgb(block: Array, bits: int) -> Array:
    """To the same depth. Any further channels stay as they are."""
    middle = np.array([0, 2 ** (bits - 1), 2 ** (bits - 1)], np.float32)
    rgb = block.copy()
    rgb[..., :3] = np.rint((block[..., :3] - middle) @ _SYCC_TO_RGB.T).clip(0, 2**bits - 1)
    return rgb


def _colors(content: bytes, count: int) -> Jp2Colors:
    fields, usual = Fields(content), 1 if count < 3 else 3
    method = fields.take(24) >> 16
    if method in (_RESTRICTED_PROFILE, _ANY_PROFILE):
        profile = fields.rest()
        channels = _PROFILE_CHANNELS.get(profile[16:20], 3)
        channels = channels if channels <= count else usual
        return Jp2Colors(Marks(channels, profile))
    if method == _CODE_POINTS:
        points = CodePoints(fields.take(16), fields.take(16), fields.take(16), bool(fields.take(1)))
        if points.matrix and usual == 3:
            return _unknown(usual, "video YCbCr")
        return Jp2Colors(
            Marks(usual, codes=(points, "colr box")), is_narrow=not points.is_full_range
        )
    if method != _ENUMERATED:
        return _unknown(usual, "a vendor's own")

    space = fields.take(32)
    if space == _CMYK and count >= 4:
        return Jp2Colors(Marks(4))
    if space not in (_SRGB, _GREY, _SYCC, _ROMM):
        return _unknown(usual, _OTHER_SPACES.get(space, f"number {space}"))
    channels = 1 if space == _GREY else usual
    meaning = stated(ENCODINGS["prophoto"] if space == _ROMM else SRGB, "colr box")
    return Jp2Colors(Marks(channels, own=meaning), is_sycc=space == _SYCC and channels == 3)


def _unknown(channels: int, name: str) -> Jp2Colors:
    obstacle = f"mact does not read its colour space, {name}; export it as RGB, or name --from"
    return Jp2Colors(Marks(channels, own=DeclaredColors(obstacle=obstacle)))


def read_extras(
    file: ImageFile, boxes: list[FileBox]
) -> tuple[Metadata, tuple[tuple[Any, ...], ...]]:
    """The metadata, and any GeoTIFF tags."""
    found: dict[bytes, bytes] = {}
    has_gml = False
    # Damage here harms no pixel.
    with suppress(Damaged):
        for box in boxes:
            if box.kind == b"uuid":
                content = box.read(file)
                found.setdefault(content[:16], content[16:])
            elif box.kind == b"asoc":
                has_gml |= b"gml.data" in box.read(file)[:32]
    geo_tags = _geo_tags(file, found[_GEOJP2]) if _GEOJP2 in found else ()
    if not geo_tags and (has_gml or _GEOJP2 in found):
        warn("its georeferencing is GMLJP2 or damaged, and is left out; gdal_translate keeps it")
    if further := sum(box.kind == b"jp2c" for box in boxes) - 1 if boxes else 0:
        omit(f"only its first picture is read; left out: {further} more")
    exif = found.get(_EXIF) or found.get(_ADOBE_EXIF)
    return Metadata(exif, found.get(_XMP), found.get(_IPTC)), geo_tags


def _geo_tags(file: ImageFile, content: bytes) -> tuple[tuple[Any, ...], ...]:
    import tifffile

    from mact_cli.files.image.formats.tiff.fields import geo_tags

    # Given damaged bytes, tifffile raises exceptions of almost every type.
    with suppress(Exception), diverted_logs(), tifffile.TiffFile(io.BytesIO(content)) as tiff:
        return geo_tags(ImageFile(io.BytesIO(content), file.settings), tiff.pages.first)
    return ()


@dataclass(frozen=True)
class Jp2Component:
    bits: int
    is_signed: bool
    # It has a sample for every so many pixels, across and down.
    steps: tuple[int, int] = (1, 1)

    @classmethod
    def read(cls, fields: Fields) -> "Jp2Component":
        return cls(is_signed=bool(fields.take(1)), bits=fields.take(7) + 1)


@dataclass
class Jp2Header:
    codestream: FileBox
    width: int = 0
    height: int = 0
    # The profile that the codestream keeps to.
    capabilities: int = 0
    components: list[Jp2Component] = field(default_factory=list)
    # The boxes at the top, and the contents of those in the header box.
    boxes: list[FileBox] = field(default_factory=list)
    fields: list[tuple[bytes, bytes]] = field(default_factory=list)

    @property
    def is_cinema(self) -> bool:
        is_like_xyz = self.components == [Jp2Component(12, is_signed=False)] * 3
        return self.capabilities in _CINEMA_PROFILES and is_like_xyz

    def find(self, kind: bytes) -> bytes | None:
        return next((content for each, content in self.fields if each == kind), None)

    def palette(self) -> tuple[Array, list[Jp2Component]] | None:
        """Its entries by columns, and what each column holds."""
        if (content := self.find(b"pclr")) is None:
            return None
        fields = Fields(content)
        count = fields.take(16)
        columns = [Jp2Component.read(fields) for _ in range(fields.take(8))]
        if not count or not columns or max(column.bits for column in columns) > 16:
            raise Damaged("its palette is impossible")
        widths = [-(-column.bits // 8) * 8 for column in columns]
        entries = [[fields.take(width) for width in widths] for _ in range(count)]
        return np.array(entries, np.uint16), columns

    def resolution(self) -> tuple[float, float, int] | None:
        """That of the capture, else that for display."""
        boxes = dict(child_boxes(self.find(b"res ") or b""))
        fields = Fields(boxes.get(b"resc") or boxes.get(b"resd") or bytes(10))
        ratios = [(fields.take(16), fields.take(16)) for _ in range(2)]
        if not all(top and bottom for top, bottom in ratios):
            return None
        # From pixels a metre to pixels a centimetre.
        down, across = (top / bottom * 10.0 ** (fields.signed(8) - 2) for top, bottom in ratios)
        return (across, down, 3) if 1e-9 < min(across, down) <= max(across, down) < 1e9 else None


def read_header(file: ImageFile) -> Jp2Header:
    if file.read(0, 4) == _CODESTREAM:
        header = Jp2Header(FileBox(b"jp2c", 0, file.size))
    else:
        boxes = file_boxes(file)
        first = {box.kind: box for box in reversed(boxes)}
        if b"jp2c" not in first or b"jp2h" not in first:
            raise Damaged("it has no codestream or no header")
        header = Jp2Header(first[b"jp2c"], boxes=boxes)
        header.fields = list(child_boxes(first[b"jp2h"].read(file)))
        file.check_end(header.codestream.end)
    _read_size(file, header)
    return header


def _read_size(file: ImageFile, header: Jp2Header) -> None:
    start = file.read(header.codestream.start, 6)
    if not start.startswith(_CODESTREAM):
        raise Damaged("its codestream does not begin with a size")
    fields = Fields(file.read(header.codestream.start + 4, int.from_bytes(start[4:])))
    fields.take(16)  # length
    header.capabilities = fields.take(16)
    right, bottom, left, top, tile_width, tile_height = (fields.take(32) for _ in range(6))
    fields.take(64)  # where the tiles begin
    header.width, header.height = right - left, bottom - top
    for _ in range(fields.take(16)):
        depth = Jp2Component.read(fields)
        steps = fields.take(8), fields.take(8)
        header.components.append(Jp2Component(depth.bits, depth.is_signed, steps))
    if not header.components or min(header.width, header.height, tile_width, tile_height) < 1:
        raise Damaged("its size is impossible")
    # The decoder would make up the tiles that the file lacks. Each needs a 14-byte header.
    tiles = max(header.width // tile_width, 1) * max(header.height // tile_height, 1)
    file.check_enough(header.width, header.height, 14 * tiles)


@dataclass(frozen=True)
class _Channel:
    """A component as it is, or looked up in a column of the palette."""

    component: int
    depth: Jp2Component
    entries: Array | None = None

    def samples(self, block: Array) -> Array:
        plane = block[..., self.component]
        return plane if self.entries is None else self.entries.take(plane, mode="clip")


def _decode(file: ImageFile, header: Jp2Header) -> Array:
    import imagecodecs

    with diverted_logs():
        pixels = imagecodecs.jpeg2k_decode(
            header.codestream.read(file), planar=False, numthreads=file.settings.threads
        )
    return pixels.reshape(header.height, header.width, len(header.components))


def _check_components(components: list[Jp2Component]) -> bool:
    """Refuse what the decoder would. True for subsampled chroma."""
    if len({(each.bits, each.is_signed) for each in components}) > 1 or components[0].bits > 31:
        raise MactError(
            "mact reads JPEG 2000 only where all components have one depth, of up to 31 bits; "
            "export it as TIFF"
        )
    steps = [each.steps for each in components]
    is_subsampled = any(steps == [(1, 1), chroma, chroma] for chroma in _CHROMA_STEPS)
    if not is_subsampled and set(steps) != {(1, 1)}:
        raise MactError("mact reads subsampled JPEG 2000 only as 4:2:2 or 4:2:0; export it as TIFF")
    return is_subsampled


def _channels(header: Jp2Header) -> list[_Channel]:
    if (palette := header.palette()) is None:
        return [_Channel(index, depth) for index, depth in enumerate(header.components)]
    (entries, columns), mapping = palette, header.find(b"cmap") or b""
    fields, channels = Fields(mapping), []
    for _ in range(min(len(mapping) // 4, len(columns) + len(header.components))):
        component, is_looked_up, column = fields.take(16), fields.take(8), fields.take(8)
        if component >= len(header.components) or column >= len(columns):
            raise Damaged("its palette names a component that is not there")
        if is_looked_up:
            channels.append(_Channel(component, columns[column], entries[:, column]))
        else:
            channels.append(_Channel(component, header.components[component]))
    if not channels:
        raise Damaged("its palette has no mapping")
    return channels


def _roles(header: Jp2Header, count: int) -> tuple[dict[int, int], int | None, bool]:
    """From the cdef box: the channel of each colour, from 1; alpha; whether it is premultiplied."""
    fields = Fields(header.find(b"cdef") or bytes(2))
    order, alpha, is_premultiplied = {}, None, False
    for _ in range(fields.take(16)):
        channel, kind, color = fields.take(16), fields.take(16), fields.take(16)
        if channel >= count:
            raise Damaged("it defines a channel that is not there")
        if kind == _COLOR:
            order[color] = channel
        elif kind in (_ALPHA, _PREMULTIPLIED) and alpha is None and count > 1:
            alpha, is_premultiplied = channel, kind == _PREMULTIPLIED
    return order, alpha, is_premultiplied


def _bands(count: int, channels: int, order: dict[int, int], alpha: int | None) -> Bands:
    numbers = range(1, channels + 1)
    if all(number in order for number in numbers):
        return Bands(count, tuple(order[number] for number in numbers), alpha)
    data = [band for band in range(count) if band != alpha]
    if channels == 1 and len(data) > 1:
        # GDAL calls any number of bands grey.
        return Bands(count, (), alpha)
    return Bands(count, tuple(data[:channels]), alpha)
