"""JPEG 2000. The decoder sees only the codestream: given the boxes, it would clip to sRGB."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import MODELS, Bands
from mact_cli.engine.resolve.declared import Declared, Placement
from mact_cli.errors import MactError
from mact_cli.files.image.alpha import straightened
from mact_cli.files.image.boxes import Fields
from mact_cli.files.image.cicp import widen
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.jp2.colors import jp2_colors, sycc_to_rgb
from mact_cli.files.image.jp2.extras import read_extras
from mact_cli.files.image.jp2.header import Jp2Component, Jp2Header, read_header
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import in_blocks

_COLOR, _ALPHA, _PREMULTIPLIED = 0, 1, 2
# The steps of the chroma in 4:2:2 and 4:2:0, which the decoder itself turns into RGB.
_CHROMA_STEPS = ((2, 1), (2, 2))


@dataclass(frozen=True)
class _Channel:
    """A component as it is, or looked up in a column of the palette."""

    component: int
    depth: Jp2Component
    entries: Array | None = None

    def samples(self, block: Array) -> Array:
        plane = block[..., self.component]
        return plane if self.entries is None else self.entries.take(plane, mode="clip")


def read_pages(file: ImageFile) -> list[Page]:
    header = read_header(file)
    width, height, components = header.width, header.height, header.components
    file.check_whole(width, height)
    if len(components) > 4:
        file.check_whole(width, height * -(-len(components) // 4), "each of its many bands")
    is_subsampled = _check_components(components)
    channels = _channels(header)
    depth, count = channels[0].depth, len(channels)
    if any(channel.depth.bits != depth.bits for channel in channels):
        raise MactError("mact does not read JPEG 2000 channels of unlike depths; export it as TIFF")

    order, alpha, is_premultiplied = _roles(header, count)
    boxes = [content for kind, content in header.fields if kind == b"colr"]
    colors = jp2_colors(boxes, count - (alpha is not None))
    bands = _bands(count, colors.channels, order, alpha)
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
    declared = Declared(
        np.dtype(np.float32) if is_float else stored,
        bands,
        colors.meaning,
        None if is_implied else full_scale,
        Placement(header.resolution(), geo_tags),
        metadata,
    )

    def blocks() -> Iterator[Array]:
        for block in in_blocks(_decode(file, header)):
            if is_changed or header.find(b"pclr"):
                block = np.stack([each.samples(block) for each in channels], -1).astype(stored)
            if is_sycc:
                block = sycc_to_rgb(block, depth.bits)
            if colors.is_narrow:
                block = widen(block, colors.channels, depth.bits)
            yield straightened(block, colors.channels, full_scale) if is_premultiplied else block

    storage = f"{depth.bits}-bit {MODELS[colors.channels] if bands.color else 'bands'}"
    if bands.has_alpha:
        storage += " with alpha"
    # The decoder holds four bytes for each sample, twice over.
    working_bytes = file.size + width * height * len(components) * (8 + size)
    return [Page(width, height, declared, blocks, storage, working_bytes)]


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
