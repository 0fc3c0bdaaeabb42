"""A BMP's header, in any of its versions from OS/2 1.x to Windows's fifth."""

import struct
from dataclasses import dataclass

from mact_cli.errors import MactError
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile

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
