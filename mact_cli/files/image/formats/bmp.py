"""BMP, in any version from OS/2 1.x to Windows's fifth. Uncompressed ones stream."""

import io
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.curves import SRGB_CURVE, Curve, PowerCurve
from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import DeclaredColors, Placement, doubting, stated
from mact_cli.errors import MactError
from mact_cli.files.image.catalog import SIGNATURE_BYTES, identify
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.marks.colorimetry import (
    is_possible_gamma,
    is_possible_matrix,
    primaries_matrix,
    spelt_out_encoding,
)
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import block_bytes, in_blocks, row_ranges
from mact_cli.notices import note, warn

FILE_HEADER_BYTES = 14
PLAIN, RLE8, RLE4, BIT_FIELDS, JPEG, PNG, ALPHA_BIT_FIELDS = range(7)

_CORE_BYTES, _INFO_BYTES, _LONGEST_BYTES = 12, 40, 124
_WINDOWS_SIZES = (_INFO_BYTES, 52, 56, 108, _LONGEST_BYTES)
_DEPTHS = {
    PLAIN: (1, 2, 4, 8, 16, 24, 32, 64),
    RLE8: (8,),
    RLE4: (4,),
    BIT_FIELDS: (16, 24, 32),
    ALPHA_BIT_FIELDS: (16, 32),
}
# Red, green, blue and alpha, in a file that gives no masks.
_BYTE_MASKS = (0xFF0000, 0xFF00, 0xFF, 0)
BYTE_MASKS_WITH_ALPHA = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
_FIVE_BIT_MASKS = (0x7C00, 0x3E0, 0x1F, 0)

# Only early headers of Windows have the second.
_CALIBRATED, _DEVICE_RGB = bytes(4), b"\1\0\0\0"
# As the file holds them: backwards.
_EMBEDDED, _LINKED, _SRGB, _WINDOWS = b"DEBM", b"KNIL", b"BGRs", b" niW"
_LONGEST_PATH = 260
_ASSUMED = "so srgb is assumed; --from names another encoding or a profile"

_END_OF_ROW, _END, _JUMP = 0, 1, 2

# 1.0 in the signed fixed point of 64-bit pixels.
_FIXED_ONE = 1 << 13
# With so few bits, the two ways to widen a sample differ by 15 codes or more.
_COARSE_BITS = 4

# Runs can skip pixels, but a file that skips nearly all of so many is no picture.
_MOST_PIXELS_PER_BYTE = 128
_INCHES_PER_METRE = 39.3701


def read_pages(file: ImageFile) -> list[FoundPage]:
    header = read_header(file)
    width, height = header.width, header.height
    if header.compression in (JPEG, PNG):
        return _wrapped_pages(file, header)
    if width < 1:
        raise Damaged(f"its width is {width}")
    is_coded = header.compression in (RLE4, RLE8)
    if is_coded:
        file.check_ratio(width, height, _MOST_PIXELS_PER_BYTE)
        file.check_whole(width, height)
    else:
        # Some writers leave out the last row's padding.
        padding = header.row_bytes - (width * header.bits + 7) // 8
        file.check_end(header.pixels_start + height * header.row_bytes - padding)
    samples = bmp_samples(header)
    bands, storage = Bands.in_order(3, samples.has_alpha), samples.description
    if header.bits == 32 and header.compression == PLAIN and _uses_fourth_byte(file, header):
        # It is a band with no name, which --bands can make alpha.
        samples = bmp_samples(replace(header, masks=BYTE_MASKS_WITH_ALPHA))
        bands, storage = Bands(4, (0, 1, 2)), f"{storage} and a fourth byte"
    as_indices = file.settings.as_labels and header.bits <= 8 and _has_label_indices(header)
    if as_indices:
        samples = samples._replace(unpack=lambda rows: _indices(header, rows)[..., None])
        bands = Bands.in_order(1)

    def blocks() -> Iterator[Array]:
        if not is_coded:
            return map(samples.unpack, _stored_rows(file, header))
        indices = decode_runs(header, _payload(file, header))
        top_down = indices if header.is_top_down else indices[::-1]
        if as_indices:
            return in_blocks(top_down[..., None])
        return (through_palette(header, rows) for rows in in_blocks(top_down))

    across, down = (density / _INCHES_PER_METRE for density in header.pixels_per_metre)
    placement = Placement((across, down, 2) if across > 0 and down > 0 else None)
    marks, unpacked = _marks(file, header), Samples(np.dtype(samples.dtype), bands)
    held = block_bytes(width, height, 24)
    if is_coded:
        storage, held = f"{storage}, run-length", file.size + width * height
    return [FoundPage(width, height, marks, unpacked, blocks, storage, held, placement)]


@dataclass(frozen=True)
class BmpHeader:
    width: int
    height: int
    is_top_down: bool
    bits: int
    compression: int
    masks: tuple[int, ...]
    # Red, green and blue for each entry.
    palette: bytes
    pixels_start: int
    pixels_per_metre: tuple[int, int]
    # The fields from the colour space's type on. Empty before version 4.
    color_fields: bytes

    @property
    def row_bytes(self) -> int:
        return (self.width * self.bits + 31) // 32 * 4


def read_header(file: ImageFile) -> BmpHeader:
    pixels_start, size = struct.unpack("<2I", file.read(10, 8))
    if size < _CORE_BYTES:
        raise Damaged("its header is too short")
    fields = file.read(FILE_HEADER_BYTES, size).ljust(_LONGEST_BYTES, b"\0")
    if size == _CORE_BYTES:
        width, height, bits = struct.unpack_from("<2H2xH", fields, 4)
        compression = across = down = color_count = 0
    else:
        width, height, bits, compression, across, down, color_count = struct.unpack_from(
            "<2i2xHI4x2iI", fields, 4
        )
    is_os2 = size <= 64 and size not in _WINDOWS_SIZES
    _check_compression(compression, bits, is_os2)

    end = FILE_HEADER_BYTES + size
    masks: tuple[int, ...] = _FIVE_BIT_MASKS if bits == 16 else _BYTE_MASKS
    if compression in (BIT_FIELDS, ALPHA_BIT_FIELDS):
        if size == _INFO_BYTES:
            # The masks follow the header, just where later versions have them.
            mask_bytes = 12 if compression == BIT_FIELDS else 16
            fields = fields[:size] + file.read(end, mask_bytes) + bytes(4)
            end += mask_bytes
        given = struct.unpack_from("<4I", fields, _INFO_BYTES)
        if any(given):
            masks = given
        elif bits == 32:
            # As in icons.
            masks = BYTE_MASKS_WITH_ALPHA

    palette = b""
    if 0 < bits <= 8:
        entry_bytes = 3 if size == _CORE_BYTES else 4
        count = min(color_count or 1 << bits, 1 << bits)
        if pixels_start > end:
            count = min(count, (pixels_start - end) // entry_bytes)
        entries = file.read(end, count * entry_bytes)
        palette = b"".join(
            entries[start : start + 3][::-1] for start in range(0, len(entries), entry_bytes)
        )
        if pixels_start <= end:
            # Some writers leave the palette out of the offset.
            end += (color_count or count) * entry_bytes
    return BmpHeader(
        width,
        abs(height),
        height < 0,
        bits,
        compression,
        masks,
        palette,
        max(pixels_start, end),
        (across, down),
        fields[56:_LONGEST_BYTES] if size >= 108 else b"",
    )


def _check_compression(compression: int, bits: int, is_os2: bool) -> None:
    unsupported = {11: "CMYK", 12: "CMYK", 13: "CMYK"}
    if is_os2:
        unsupported |= {3: "OS/2's Huffman coding", 4: "OS/2's 24-bit run-length coding"}
    if compression in unsupported:
        raise MactError(f"mact does not read a BMP in {unsupported[compression]}; save it as PNG")
    if compression in (JPEG, PNG):
        return
    if compression not in _DEPTHS:
        raise MactError(f"mact does not know BMP compression {compression}; save it as PNG")
    if bits not in _DEPTHS[compression]:
        raise Damaged(f"compression {compression} cannot have {bits} bits a pixel")


def _marks(file: ImageFile, header: BmpHeader) -> Marks:
    if header.bits == 64:
        return Marks(own=stated(ENCODINGS["linear"], "a 64-bit BMP holds linear light"))
    fields = header.color_fields
    kind = fields[:4]
    if not fields or kind == _DEVICE_RGB:
        return Marks()
    if kind == _CALIBRATED:
        return Marks(own=_calibrated(fields))
    if kind in (_SRGB, _WINDOWS):
        return Marks(own=stated(SRGB, "its header says sRGB"))
    offset, size = struct.unpack_from("<2I", fields, 56)
    start = FILE_HEADER_BYTES + offset
    content = file.read(start, size) if start + size <= file.size else b""
    if kind == _EMBEDDED:
        return Marks(profile=content)
    if kind == _LINKED:
        # A picture does not get to choose which other files are opened.
        path = content[:_LONGEST_PATH].partition(b"\0")[0].decode("cp1252", "replace")
        return Marks(warnings=(f"it only links to its profile, {path!r}, {_ASSUMED}",))
    return Marks(warnings=(f"its colour space {kind[::-1]!r} is unknown, {_ASSUMED}",))


def _calibrated(fields: bytes) -> DeclaredColors:
    primaries = np.frombuffer(fields, "<i4", 9, 4).reshape(3, 3) / 2**30
    gammas = np.frombuffer(fields, "<u4", 3, 40) / 2**16
    # Many writers just leave the fields empty.
    if not primaries.any() and not gammas.any():
        return DeclaredColors()
    matrix = _matrix(primaries)
    if matrix is None or not all(gamma == 0 or is_possible_gamma(gamma) for gamma in gammas):
        return doubting(DeclaredColors(), f"its calibrated colours are impossible, {_ASSUMED}")
    # Some writers give the exponent that encodes.
    exponents = [max(gamma, 1 / gamma) if gamma else 0 for gamma in gammas.tolist()]
    curves: list[Curve] = [PowerCurve(each) if each else SRGB_CURVE for each in exponents]
    encoding = spelt_out_encoding("calibrated RGB", curves, matrix)
    return stated(encoding, "the calibrated primaries and gamma in its header")


def _matrix(primaries: Floats) -> Floats | None:
    """`primaries` should be the XYZ of each. Most writers give x, y and z, which name no white."""
    if not primaries.any():
        return SRGB.matrix
    if np.allclose(primaries.sum(axis=1), 1, atol=0.01):
        return primaries_matrix([(x, y) for x, y, _ in primaries.tolist()], "d65")
    return primaries.T / primaries[:, 1].sum() if is_possible_matrix(primaries.T) else None


def decode_runs(header: BmpHeader, data: bytes) -> Array:
    """The indices, with the rows in the file's order."""
    width, height, is_nibbles = header.width, header.height, header.bits == 4
    indices = bytearray(width * height)
    position = x = y = painted = 0
    while y < height:
        if position + 2 > len(data):
            if painted < width * height:
                raise Damaged("it ends early")
            break
        count, value = data[position : position + 2]
        position += 2
        if count:
            run = data[position - 1 : position] * count
        elif value == _END:
            break
        elif value == _END_OF_ROW:
            x, y = 0, y + 1
            continue
        elif value == _JUMP:
            right, down = data[position : position + 2].ljust(2, b"\0")
            position, x, y = position + 2, x + right, y + down
            continue
        else:
            count = value
            size = (count + 1) // 2 if is_nibbles else count
            run = data[position : position + size]
            position += size + size % 2
        if is_nibbles:
            run = bytes.fromhex("0" + "0".join(run.hex())) if run else run
        # Writers code a row's padding too.
        run = run[: max(0, min(count, width - x))]
        start = y * width + x
        indices[start : start + len(run)] = run
        x, painted = x + count, painted + len(run)
    if skipped := width * height - painted:
        warn(f"its runs skip {skipped:,} pixels, which take the palette's first colour")
    return np.frombuffer(indices, np.uint8).reshape(height, width)


class BmpSamples(NamedTuple):
    dtype: str
    has_alpha: bool
    description: str
    # From (rows, bytes) to (rows, width, RGB or RGBA).
    unpack: Callable[[Array], Array]


def bmp_samples(header: BmpHeader) -> BmpSamples:
    if header.bits <= 8:
        return BmpSamples(
            "uint8",
            False,
            f"{header.bits}-bit palette",
            lambda rows: through_palette(header, _indices(header, rows)),
        )
    if header.bits == 64:
        return BmpSamples(
            "float32", True, "16-bit fixed-point RGB with alpha", lambda rows: _fixed(header, rows)
        )
    return _bit_fields(header)


def through_palette(header: BmpHeader, indices: Array) -> Array:
    palette = np.frombuffer(header.palette, np.uint8).reshape(-1, 3)
    if (highest := int(indices.max())) >= len(palette):
        raise Damaged(f"it uses entry {highest} of a palette of {len(palette)}")
    return np.asarray(palette.take(indices, axis=0))


def _has_label_indices(header: BmpHeader) -> bool:
    from mact_cli.files.image.palettes import is_grey_picture, mention_first_entry

    palette = np.frombuffer(header.palette, np.uint8).reshape(-1, 3)
    if is_grey_picture(palette):
        return False
    mention_first_entry(palette)
    return True


def _indices(header: BmpHeader, rows: Array) -> Array:
    shifts = np.arange(8 - header.bits, -1, -header.bits, dtype=np.uint8)
    indices = (rows[..., None] >> shifts) & np.uint8((1 << header.bits) - 1)
    return np.asarray(indices.reshape(len(rows), -1)[:, : header.width])


def _fixed(header: BmpHeader, rows: Array) -> Array:
    bgra = rows.view("<i2").reshape(len(rows), -1, 4)
    return np.asarray(bgra[..., [2, 1, 0, 3]] / np.float32(_FIXED_ONE), np.float32, order="C")


def _bit_fields(header: BmpHeader) -> BmpSamples:
    has_alpha = header.masks[3] != 0
    masks = header.masks if has_alpha else header.masks[:3]
    fields = [_field(mask, header.bits) for mask in masks]
    depths = [bits for _, bits in fields]
    dtype = "uint8" if max(depths) <= 8 else "uint16"
    full = np.iinfo(dtype).max
    is_bytes = all(shift % 8 == 0 and bits == 8 for shift, bits in fields)
    pixel_bytes = header.bits // 8

    def unpack(rows: Array) -> Array:
        pixels = rows[:, : header.width * pixel_bytes].reshape(len(rows), -1, pixel_bytes)
        block = np.zeros((len(rows), header.width, len(fields)), dtype)
        if is_bytes:
            for channel, (shift, _) in enumerate(fields):
                block[..., channel] = pixels[..., shift // 8]
            return block
        words = sum(pixels[..., i].astype(np.uint32) << 8 * i for i in range(pixel_bytes))
        for channel, (shift, bits) in enumerate(fields):
            if highest := (1 << bits) - 1:
                block[..., channel] = np.rint(((words >> shift) & highest) * (full / highest))
        return block

    depth = "8-bit" if is_bytes else f"{'-'.join(map(str, depths))}-bit"
    if max(depths[:3]) <= _COARSE_BITS:
        note(
            f"its {depth} samples are stretched so that the highest is white; ImageMagick and "
            "ffmpeg pad them with zeros instead, and show it darker"
        )
    return BmpSamples(dtype, has_alpha, f"{depth} RGB{' with alpha' if has_alpha else ''}", unpack)


def _field(mask: int, pixel_bits: int) -> tuple[int, int]:
    """Where a mask's bits start, and how many they are."""
    bits = mask.bit_count()
    shift = mask.bit_length() - bits
    if mask != ((1 << bits) - 1) << shift or mask >> pixel_bits:
        raise Damaged(f"its bit field {mask:#x} is impossible")
    return shift, bits


def _stored_rows(file: ImageFile, header: BmpHeader) -> Iterator[Array]:
    """Blocks of (rows, bytes), from the top of the picture."""
    for top, bottom in row_ranges(header.height, header.width):
        first = top if header.is_top_down else header.height - bottom
        start = header.pixels_start + first * header.row_bytes
        rows = np.zeros((bottom - top, header.row_bytes), np.uint8)
        file.read_into(start, rows.reshape(-1)[: file.size - start])
        yield rows if header.is_top_down else rows[::-1]


def _uses_fourth_byte(file: ImageFile, header: BmpHeader) -> bool:
    """It should be spare, and so all 0 or all 255. Yet ffmpeg and Pillow put alpha there."""
    seen = set()
    for rows in _stored_rows(file, header):
        seen |= {int(rows[:, 3::4].min()), int(rows[:, 3::4].max())}
        if seen not in ({0}, {255}):
            return True
    return False


def _payload(file: ImageFile, header: BmpHeader) -> bytes:
    return file.read(header.pixels_start, max(0, file.size - header.pixels_start))


def _wrapped_pages(file: ImageFile, header: BmpHeader) -> list[FoundPage]:
    """A BMP for a printer may be a whole JPEG or PNG behind a header."""
    payload = _payload(file, header)
    mark = b"\xff\xd8\xff" if header.compression == JPEG else b"\x89PNG"
    if not payload.startswith(mark):
        raise Damaged("it lacks the JPEG or PNG that its header promises")
    inner = ImageFile(io.BytesIO(payload), file.settings)
    return identify(payload[:SIGNATURE_BYTES], "").reader_module().read_pages(inner)
