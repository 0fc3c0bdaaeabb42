"""PNG of every type and depth, with what its chunks say."""

import struct
from collections.abc import Iterator
from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, DeclaredColors, Metadata, Placement
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.frames import with_further_frames
from mact_cli.files.image.picture import Page
from mact_cli.files.image.png.chunks import GREY, GREY_ALPHA, PALETTE, SIGNATURE, PngImage
from mact_cli.files.image.png.colors import is_narrow_range, png_colors
from mact_cli.files.image.png.lines import stored_blocks
from mact_cli.files.image.png.samples import expander, has_alpha
from mact_cli.files.image.png.texts import png_exif, png_xmp, raw_profile
from mact_cli.files.image.rows import block_bytes, upright
from mact_cli.files.image.xmp import mention_xmp_orientation, xmp_colors
from mact_cli.notices import Notice, note

_MODELS = {GREY: "grey", GREY_ALPHA: "grey", PALETTE: "palette"}
_BEST_DEFLATE_RATIO = 1032
_METRE = b"\1"


def read_pages(file: ImageFile) -> list[Page]:
    page, end = _read_frame(file, 0)
    return with_further_frames(file, page, end, SIGNATURE, partial(_read_frame, file))


def _read_frame(file: ImageFile, start: int) -> tuple[Page, int]:
    image = PngImage(file, start)
    width, height, chunks = image.width, image.height, image.chunks
    file.check_enough(width, height, height * image.row_bytes(width) / _BEST_DEFLATE_RATIO)
    file.check_size(width, height)
    if b"acTL" in chunks:
        note("it is an animation; only its still image is read")
    if b"gmAP" in chunks:
        note("its HDR gain map is not applied; the base picture is read")

    channels = 1 if image.color_type in (GREY, GREY_ALPHA) else 3
    bits = max(8, image.bits)
    metadata = Metadata(png_exif(image), png_xmp(image))
    orientation, meaning = _orientation_and_colors(image, metadata, channels)
    is_narrow = is_narrow_range(chunks)
    declared = Declared(
        np.dtype(np.float32 if is_narrow else f"uint{bits}"),
        Bands.in_order(channels, has_alpha(image)),
        meaning,
        2**bits - 1 if is_narrow else None,
        Placement(_resolution(chunks)),
        metadata,
        scale_doubts=_scale_doubts(image, channels),
    )
    expand = expander(image)

    def blocks() -> Iterator[Array]:
        expanded = map(expand, stored_blocks(image))
        if not is_narrow:
            return expanded
        from mact_cli.files.image.cicp import widen

        return (widen(block, channels, bits) for block in expanded)

    pixel_bytes = declared.bands.count * declared.dtype.itemsize
    held = 4 * block_bytes(max(1, width), height, pixel_bytes)
    if image.interlace:
        held += width * height * pixel_bytes // 2
    page = Page(width, height, declared, blocks, _storage(image), held)
    return upright(page, orientation), image.end


def _orientation_and_colors(
    image: PngImage, metadata: Metadata, channels: int
) -> tuple[int, DeclaredColors]:
    # ImageMagick's own chunk.
    orientation = int.from_bytes(image.chunks.get(b"orNT", b""))
    profile, otherwise = raw_profile(image, b"icc") or raw_profile(image, b"icm"), None
    if metadata.exif:
        from mact_cli.files.image.exif import exif_colors, read_exif

        exif = read_exif(metadata.exif)
        orientation, otherwise = exif.orientation, exif_colors(exif, channels)
    elif not orientation:
        mention_xmp_orientation(metadata.xmp)
    otherwise = xmp_colors(metadata.xmp, channels, otherwise)
    return orientation, png_colors(image.chunks, channels, profile, otherwise)


def _scale_doubts(image: PngImage, channels: int) -> tuple[Notice, ...]:
    doubts = []
    significant = max(image.chunks.get(b"sBIT", b"")[:channels], default=0)
    if 0 < significant < image.bits and image.bits >= 8 and image.color_type != PALETTE:
        largest = 2**significant - 1
        text = (
            f"its sBIT chunk gives {significant} significant bits of {image.bits}; they are taken "
            f"to fill the range, as PNG prescribes; if its white is {largest} or "
            f"{largest << (image.bits - significant)}, say so with --max-value"
        )
        doubts.append(Notice("note", text))
    if b"pCAL" in image.chunks:
        text = "its pCAL chunk maps the samples to a physical quantity; they are read as colours"
        doubts.append(Notice("warning", text))
    return tuple(doubts)


def _resolution(chunks: dict[bytes, bytes]) -> tuple[float, float, int] | None:
    if len(chunks.get(b"pHYs", b"")) == 9:
        across, down, is_per_metre = struct.unpack(">2IB", chunks[b"pHYs"])
        if across and down and is_per_metre:
            return across / 100, down / 100, 3
        if across and down and b"sCAL" not in chunks:
            return across, down, 1
    # The size of a pixel on the subject.
    scale = chunks.get(b"sCAL", b"")
    try:
        wide, tall = (0.01 / float(size) for size in scale[1:].split(b"\0"))
    except (ValueError, ZeroDivisionError):
        return None
    is_sound = scale.startswith(_METRE) and all(1e-9 < each < 1e9 for each in (wide, tall))
    return (wide, tall, 3) if is_sound else None


def _storage(image: PngImage) -> str:
    storage = f"{image.bits}-bit {_MODELS.get(image.color_type, 'RGB')}"
    if has_alpha(image):
        storage += " with alpha"
    if image.interlace:
        storage += ", interlaced"
    if image.is_apple:
        storage += ", Apple's CgBI"
    if not image.has_end_chunk:
        storage += ", no end chunk"
    return storage
