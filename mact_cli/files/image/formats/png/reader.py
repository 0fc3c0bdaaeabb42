"""PNG of every type and depth, with what its chunks say."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color import curves
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import (
    DeclaredColors,
    Metadata,
    Placement,
    doubting,
    stated,
)
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats.frames import with_further_frames
from mact_cli.files.image.formats.png.chunks import GREY, GREY_ALPHA, PALETTE, SIGNATURE, PngImage
from mact_cli.files.image.formats.png.lines import (
    expander,
    has_alpha,
    label_expander,
    stored_blocks,
)
from mact_cli.files.image.marks.colorimetry import (
    is_possible_gamma,
    is_same_matrix,
    primaries_matrix,
    spelt_out_encoding,
    stands_for_srgb,
)
from mact_cli.files.image.marks.xmp import mention_xmp_orientation
from mact_cli.files.image.picture import (
    FoundPage,
    Ladder,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import block_bytes
from mact_cli.notices import Notice, omit

# The specification puts cICP above every other chunk.
_LADDER: Ladder = ("codes", "profile", "own", "exif", "xmp")
_LENGTHS = {b"cICP": 4, b"sRGB": 1, b"gAMA": 4, b"cHRM": 32}

_LARGEST_TEXT = 1 << 26
_MOST_METADATA, _METADATA_PER_BYTE = 100_000_000, 16
_LONGEST_CAPTION = 1 << 20
_KEYWORDS = (
    *("Title", "Author", "Description", "Copyright", "Creation Time"),
    *("Disclaimer", "Warning", "License", "Source", "Comment"),
)

_MODELS = {GREY: "grey", GREY_ALPHA: "grey", PALETTE: "palette"}
_BEST_DEFLATE_RATIO = 1032
_ONLY_STILL = "it is an animation; only its still image is read"
_METRE = b"\1"


def read_pages(file: ImageFile) -> list[FoundPage]:
    image = PngImage(file)
    page = _page(file, image)
    read_frame = partial(_read_frame, file)
    first, *further = with_further_frames(file, page, image.end, SIGNATURE, read_frame)
    return [*_animated(file, image, first), *further]


def _read_frame(file: ImageFile, start: int) -> tuple[FoundPage, int]:
    image = PngImage(file, start)
    if b"acTL" in image.chunks:
        omit(_ONLY_STILL)
    return _page(file, image), image.end


def _animated(file: ImageFile, image: PngImage, still: FoundPage) -> list[FoundPage]:
    if b"acTL" not in image.chunks or not image.data:
        return [still]
    from mact_cli.files.image.formats.animation import with_later_frames
    from mact_cli.files.image.formats.png.animation import later_frame_count, play

    count = later_frame_count(image)
    if count and file.settings.all_frames and not (is_narrow_range(image.chunks) or image.is_apple):
        return with_later_frames(file, still, count, partial(play, image))
    if count:
        omit(_ONLY_STILL)
    return [still]


def _page(file: ImageFile, image: PngImage) -> FoundPage:
    width, height, chunks = image.width, image.height, image.chunks
    file.check_enough(width, height, height * image.row_bytes(width) / _BEST_DEFLATE_RATIO)
    file.check_size(width, height)
    if b"gmAP" in chunks:
        omit("its HDR gain map is not applied; the base picture is read")

    channels = 1 if image.color_type in (GREY, GREY_ALPHA) else 3
    bits = max(8, image.bits)
    marks = _marks(image, channels)
    orientation = _orientation(image, marks)
    is_narrow = is_narrow_range(chunks)
    samples = Samples(
        np.dtype(np.float32 if is_narrow else f"uint{bits}"),
        Bands.in_order(channels, has_alpha(image)),
        2**bits - 1 if is_narrow else None,
        _scale_doubts(image, channels),
    )
    expand = expander(image)
    if file.settings.as_labels and _has_packed_labels(image):
        white = None if image.color_type == PALETTE else 2**image.bits - 1
        samples = Samples(np.dtype(np.uint8), Bands.in_order(1, has_alpha(image)), white)
        expand, is_narrow = label_expander(image), False

    def blocks() -> Iterator[Array]:
        expanded = map(expand, stored_blocks(image))
        if not is_narrow:
            return expanded
        from mact_cli.files.image.marks.cicp import widen

        return (widen(block, channels, bits) for block in expanded)

    pixel_bytes = samples.bands.count * samples.dtype.itemsize
    held = 4 * block_bytes(max(1, width), height, pixel_bytes)
    if image.interlace:
        held += width * height * pixel_bytes // 2
    storage, placement = _storage(image), Placement(_resolution(chunks))
    return FoundPage(width, height, marks, samples, blocks, storage, held, placement, orientation)


def _has_packed_labels(image: PngImage) -> bool:
    """Whether a mask's labels are its indices, or its greys of under 8 bits as they are stored."""
    # ImageMagick, which dates its files, makes up a palette for any picture of few colours.
    if image.color_type == PALETTE:
        return b"date:create" not in image.texts and b"date:modify" not in image.texts
    return image.bits < 8


def _marks(image: PngImage, channels: int) -> Marks:
    chunks = image.chunks
    damaged = [
        name for name, length in _LENGTHS.items() if name in chunks and len(chunks[name]) != length
    ]
    sound = {name: content for name, content in chunks.items() if name not in damaged}
    warnings = [f"its {name.decode()} chunk is damaged, and is ignored" for name in damaged]
    metadata = Metadata(png_exif(image), png_xmp(image), _iptc(image), _texts(image))
    codes = exif = None
    if b"cICP" in sound:
        from mact_cli.color.cicp import CodePoints

        codes = CodePoints(*sound[b"cICP"][:2]), "cICP chunk"
        if matrix := sound[b"cICP"][2]:
            warnings.append(f"its cICP chunk names matrix {matrix}, but PNG holds only RGB")
    if metadata.exif:
        from mact_cli.files.image.marks.exif import read_exif

        exif = read_exif(metadata.exif)
    own = stated(SRGB, "sRGB chunk") if b"sRGB" in sound else _from_gamma(sound)
    return Marks(
        channels,
        _profile(image),
        codes,
        own,
        metadata,
        exif,
        warnings=tuple(warnings),
        ladder=_LADDER,
    )


def is_narrow_range(chunks: dict[bytes, bytes]) -> bool:
    return chunks.get(b"cICP", b"")[3:] == b"\0"


def _profile(image: PngImage) -> bytes | None:
    chunk = image.chunks.get(b"iCCP")
    if chunk is None:
        return raw_profile(image, b"icc") or raw_profile(image, b"icm")
    from mact_cli.files.icc.profile import MAX_PROFILE_BYTES

    return _inflated(image, chunk.partition(b"\0")[2][1:], MAX_PROFILE_BYTES)


def _inflated(image: PngImage, content: bytes, most: int) -> bytes:
    """Empty if it is damaged. All the chunks of a file share one allowance."""
    try:
        inflated = zlib.decompressobj().decompress(content, most)
    except zlib.error:
        return b""
    file = image.file
    file.unpacked_metadata += len(inflated)
    if file.unpacked_metadata > _MOST_METADATA + _METADATA_PER_BYTE * file.size:
        raise MactError(
            f"its texts and profiles unpack to over {file.unpacked_metadata // 10**6} MB, which is "
            "over the limit for so small a file; remove them, as with exiftool -all="
        )
    return inflated


def _from_gamma(chunks: dict[bytes, bytes]) -> DeclaredColors | None:
    names = [name.decode() for name in (b"gAMA", b"cHRM") if name in chunks]
    if not names:
        return None
    reason = f"{' and '.join(names)} {'chunks' if len(names) > 1 else 'chunk'}"
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000
    matrix = _matrix(chunks[b"cHRM"]) if b"cHRM" in chunks else SRGB.matrix
    if matrix is None or (b"gAMA" in chunks and not is_possible_gamma(gamma)):
        return doubting(
            DeclaredColors(), f"the values in its {reason} are impossible, and are ignored"
        )
    has_srgb_primaries = is_same_matrix(matrix, SRGB.matrix)
    if not gamma or (has_srgb_primaries and stands_for_srgb(gamma)):
        return stated(spelt_out_encoding("cHRM primaries", curves.SRGB_CURVE, matrix), reason)
    return stated(
        spelt_out_encoding(f"gamma {1 / gamma:.3g}", PowerCurve(1 / gamma), matrix), reason
    )


def _matrix(chunk: bytes) -> Floats | None:
    values = [value / 100_000 for value in struct.unpack(">8I", chunk)]
    white, *primaries = zip(values[::2], values[1::2], strict=True)
    return primaries_matrix(primaries, white) if max(values) <= 1 else None


def png_xmp(image: PngImage) -> bytes | None:
    return _text(image, b"XML:com.adobe.xmp") or raw_profile(image, b"xmp")


def png_exif(image: PngImage) -> bytes | None:
    return image.chunks.get(b"eXIf") or raw_profile(image, b"exif") or raw_profile(image, b"APP1")


def _iptc(image: PngImage) -> bytes | None:
    return raw_profile(image, b"iptc") or raw_profile(image, b"8bim")


def _texts(image: PngImage) -> tuple[tuple[str, str], ...]:
    """Those about the picture. ImageMagick writes their keywords in lower case."""
    texts: dict[str, str] = {}
    for keyword, (chunk_name, _, _) in image.texts.items():
        name = keyword.decode("latin-1").title()
        if name in _KEYWORDS and name not in texts:
            content = _text(image, keyword, _LONGEST_CAPTION) or b""
            try:
                # Many programs write UTF-8 where Latin-1 is prescribed.
                texts[name] = content.decode()
            except UnicodeDecodeError:
                texts[name] = content.decode(
                    "utf-8" if chunk_name == b"iTXt" else "latin-1", "replace"
                )
    return tuple((name, text) for name, text in texts.items() if text)


def raw_profile(image: PngImage, kind: bytes) -> bytes | None:
    """ImageMagick's form, which others follow: a name, a length, then lines of hex digits."""
    text = _text(image, b"Raw profile type " + kind)
    if text is None:
        return None
    digits = text.split(b"\n", 3)[-1]
    try:
        return bytes.fromhex(digits.replace(b"\n", b"").decode("ascii"))
    except ValueError:
        return b""


def _text(image: PngImage, keyword: bytes, most: int = _LARGEST_TEXT) -> bytes | None:
    """Empty if it is damaged."""
    if keyword not in image.texts:
        return None
    name, offset, length = image.texts[keyword]
    content = image.file.read(offset, length)
    is_compressed = name == b"zTXt" or (name == b"iTXt" and content.startswith(b"\1"))
    if name == b"zTXt":
        content = content[1:]
    elif name == b"iTXt":
        # A language and a translated keyword come first.
        content = content[2:].split(b"\0", 2)[-1]
    return _inflated(image, content, most) if is_compressed else content


def _orientation(image: PngImage, marks: Marks) -> int:
    if marks.exif:
        return marks.exif.orientation
    # ImageMagick's own chunk.
    orientation = int.from_bytes(image.chunks.get(b"orNT", b""))
    if not orientation:
        mention_xmp_orientation(marks.metadata.xmp)
    return orientation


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
