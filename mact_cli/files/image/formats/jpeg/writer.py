"""Writes baseline JPEG in strips, which are compressed on threads and joined by restart markers."""

import math
import struct
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.formats.jpeg.segments import (
    APP0,
    APP1,
    APP2,
    APP13,
    LONGEST_SIDE,
    PROFILE_MARK,
    SCAN,
    XMP_MARK,
    segment,
)
from mact_cli.files.image.marks.carrying import carried_xmp, jpeg_exif
from mact_cli.files.image.marks.directories import EXIF_DIRECTORY, MAKER_NOTE, build_block
from mact_cli.files.image.marks.iptc import (
    IPTC,
    PHOTOSHOP_MARK,
    carried_iptc,
    resolution_resource,
    resource,
)
from mact_cli.files.image.writer import ALPHA, Writer
from mact_cli.notices import warn
from mact_cli.parallel import Ahead

# From this quality on, colour keeps its full resolution.
_FULL_CHROMA_QUALITY = 90
# At most 65,535 blocks may lie between two restart markers.
_STRIP_PIXELS = 1 << 18
_TALLEST_BLOCK = 16
_SEGMENT_BYTES = 65533
_SAME_SHAPE = 0.01
_UNITS_PER_INCH = {2: 1, 3: 2.54}
_EXIF = b"Exif\0\0"
_FRAME, _RESTART_INTERVAL, _RESTART = 0xC0, 0xDD, 0xD0
# For each number of channels: libjpeg's names for the samples, and for what it stores.
_MODELS = {1: ("GRAYSCALE", "GRAYSCALE"), 3: ("RGB", "YCbCr"), 4: ("CMYK", "CMYK")}


class JpegWriter(Writer):
    @property
    def least_bytes(self) -> int:
        return 0

    def start(self, stream: BinaryIO) -> None:
        super().start(stream)
        page, threads = self.page, self.storage.threads
        self._channels = len([name for name in page.channel_names if name != ALPHA]) or 1
        self._watches_alpha = self._channels < page.channels
        is_subsampled = self._channels == 3 and self.storage.quality < _FULL_CHROMA_QUALITY
        self._block_side = _TALLEST_BLOCK if is_subsampled else 8
        self._strip_rows = max(1, _STRIP_PIXELS // (page.width * _TALLEST_BLOCK)) * _TALLEST_BLOCK
        self._strip_rows = min(self._strip_rows, 4096)
        self._leftover: list[Array] = []
        self._strips_done = 0
        is_shared = threads > 1 and page.height > self._strip_rows
        self._packer = Ahead(self._pack, threads if is_shared else 0)

    def close(self) -> None:
        self._packer.close()

    def _check(self) -> None:
        page = self.page
        if page.dtype != np.uint8:
            raise MactError("JPEG holds 8-bit samples only; write a TIFF or npy")
        if len(self.pages) > 1:
            raise MactError(f"JPEG holds one page, not {len(self.pages)}; write a TIFF")
        if max(page.width, page.height) > LONGEST_SIDE:
            raise MactError(
                f"a JPEG is at most {LONGEST_SIDE:,} pixels a side, not {page.width} × "
                f"{page.height}; write a PNG or TIFF"
            )

    def _begin_page(self) -> None:
        if self.pages_done:
            raise MactError("JPEG holds one frame only; write a TIFF, npy or raw")

    def _write_rows(self, rows: Array) -> None:
        if self._watches_alpha and rows[..., self._channels :].min(initial=255) < 255:
            self._watches_alpha = False
            warn(
                "JPEG has no alpha, so it is left out and hidden colours show; "
                "lay it over a colour with --background, or write a PNG or TIFF"
            )
        # The copy is ours to keep while the threads work on it.
        rows = np.concatenate([*self._leftover, rows[..., : self._channels]])
        whole = len(rows) - len(rows) % self._strip_rows
        for top in range(0, whole, self._strip_rows):
            for strip in self._packer.put(rows[top : top + self._strip_rows]):
                self._add(strip)
        self._leftover = [rows[whole:]] if whole < len(rows) else []

    def _end_page(self) -> None:
        for strip in self._packer.map(self._leftover):
            self._add(strip)
        self.stream.write(b"\xff\xd9")

    def _pack(self, rows: Array) -> bytes:
        """A whole JPEG of these rows. With the standard Huffman tables, all share one header."""
        import imagecodecs

        given, stored = _MODELS[self._channels]
        # Every reader of CMYK expects it inverted, as Photoshop writes it.
        samples = ~rows if given == "CMYK" else rows
        packed = imagecodecs.jpeg_encode(
            np.ascontiguousarray(samples[..., 0] if self._channels == 1 else samples),
            self.storage.quality,
            colorspace=given,
            outcolorspace=stored,
            subsampling="420" if self._block_side == _TALLEST_BLOCK else "444",
            optimize=False,
        )
        return bytes(packed)

    def _add(self, strip: bytes) -> None:
        segments, position, marker = [], 2, 0
        while marker != SCAN:
            marker, length = struct.unpack_from(">xBH", strip, position)
            segments.append((marker, strip[position + 4 : position + 2 + length]))
            position += 2 + length
        if self._strips_done:
            self.stream.write(bytes((0xFF, _RESTART + (self._strips_done - 1) % 8)))
        else:
            self._write_header(segments)
        self.stream.write(strip[position:-2])
        self._strips_done += 1

    def _write_header(self, of_strip: list[tuple[int, bytes]]) -> None:
        page, side = self.page, self._block_side
        segments = [*self._density(), *self._metadata(), *self._profile()]
        for marker, content in of_strip:
            if marker == _FRAME:
                content = content[:1] + struct.pack(">H", page.height) + content[3:]
            if marker == SCAN and page.height > self._strip_rows:
                blocks = -(-page.width // side) * (self._strip_rows // side)
                segments.append((_RESTART_INTERVAL, struct.pack(">H", blocks)))
            if marker != APP0:
                segments.append((marker, content))
        self.stream.write(b"\xff\xd8")
        for marker, content in segments:
            self.stream.write(segment(marker, content))

    def _density(self) -> list[tuple[int, bytes]]:
        """The JFIF segment, which would make readers take CMYK for something else."""
        if self._channels == 4:
            return []
        density = _whole_density(*(self.page.placement.resolution or (1, 1, 1)))
        return [(APP0, b"JFIF\0\x01\x02" + struct.pack(">B2H2x", *density))]

    def _metadata(self) -> list[tuple[int, bytes]]:
        # CMYK has no JFIF. Some readers take its resolution from EXIF, and some from Photoshop.
        resolution = self.page.placement.resolution if self._channels == 4 else None
        first, order = jpeg_exif(self.page, resolution is not None)
        exif = build_block(first, order) if first else b""
        if len(_EXIF + exif) > _SEGMENT_BYTES:
            exif = build_block(first, order, is_tight=True)
        camera = first.get(EXIF_DIRECTORY)
        is_too_long = len(_EXIF + exif) > _SEGMENT_BYTES
        if is_too_long and isinstance(camera, dict) and MAKER_NOTE in camera:
            del camera[MAKER_NOTE]
            warn("its maker note is too long for a JPEG's EXIF, and is left out; PNG keeps it")
            exif = build_block(first, order)
        segments = []
        for name, marker, mark, content in [
            ("EXIF", APP1, _EXIF, exif),
            ("XMP", APP1, XMP_MARK, carried_xmp(self.page)),
            ("IPTC", APP13, PHOTOSHOP_MARK, _resources(resolution, self.page.metadata.iptc)),
        ]:
            if len(mark + content) > _SEGMENT_BYTES:
                warn(f"its {name} is too long for a JPEG, and is left out; PNG and TIFF keep it")
            elif content:
                segments.append((marker, mark + content))
        return segments

    def _profile(self) -> list[tuple[int, bytes]]:
        profile = self.page.profile
        step = _SEGMENT_BYTES - len(PROFILE_MARK) - 2
        pieces = [profile[start : start + step] for start in range(0, len(profile), step)]
        if len(pieces) > 255:
            raise MactError("a JPEG has no room for a profile of over 16 MB; write a TIFF")
        return [
            (APP2, PROFILE_MARK + bytes((number, len(pieces))) + piece)
            for number, piece in enumerate(pieces, 1)
        ]


def _resources(resolution: tuple[float, float, int] | None, iptc: bytes | None) -> bytes:
    content = b""
    if resolution and (scale := _UNITS_PER_INCH.get(resolution[2])):
        content += resolution_resource(resolution[0] * scale, resolution[1] * scale)
    if datasets := carried_iptc(iptc):
        content += resource(IPTC, datasets)
    return content


def _whole_density(across: float, down: float, tiff_unit: int) -> tuple[int, int, int]:
    """JFIF's unit and its two 16-bit numbers. The unit goes if that saves the pixels' shape."""
    if tiff_unit == 3 and not (float(across).is_integer() and float(down).is_integer()):
        # These were most likely whole in inches.
        across, down, tiff_unit = across * 2.54, down * 2.54, 2
    if min(across, down) <= 0:
        return 0, 1, 1
    x, y = round(across), round(down)
    if _fit_16_bits(x, y) and math.isclose(x / y, across / down, rel_tol=_SAME_SHAPE):
        return tiff_unit - 1, x, y
    x, y = Fraction(across / down).limit_denominator(1000).as_integer_ratio()
    return (0, x, y) if _fit_16_bits(x, y) else (0, 1, 1)


def _fit_16_bits(*numbers: int) -> bool:
    return all(0 < number <= 0xFFFF for number in numbers)
