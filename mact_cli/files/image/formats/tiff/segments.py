"""A TIFF image's strips or tiles, as blocks of rows of its stored samples."""

import math
import re
from collections.abc import Iterator
from itertools import product

import numpy as np
from tifffile import TIFF, TiffPage

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.tiff import codecs, lzw
from mact_cli.files.image.formats.tiff.codecs import chroma_steps, stays_ycbcr, unpack_subsampled
from mact_cli.files.image.formats.tiff.fields import tag_name
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.rows import (
    block_bytes,
    block_rows,
    in_blocks,
    interleave,
    row_ranges,
    to_native,
)
from mact_cli.parallel import map_on_threads

# Beyond `max_pixels`, a file must be at least this dense. Blank tiles can cost next to nothing.
_MOST_PIXELS_PER_BYTE = 4096
# What these compressions can reach at best, by their codes: none, LZW, deflate twice, and PackBits.
_BEST_RATIOS = {1: 1, 5: 2731, 8: 1032, 32946: 1032, 32773: 64}
# How tifffile and libjpeg speak of sound files.
_UNSUPPORTED = re.compile("not supported|Unsupported|not a known|formats do not match")


class Segments:
    """Checks the layout against the file's size, and reads it. A segment is a strip or a tile."""

    def __init__(self, file: ImageFile, image: TiffPage, shift: int = 0) -> None:
        self.file, self.image = file, image
        self.width, self.height = image.imagewidth, image.imagelength
        if image.imagedepth > 1:
            raise MactError("it is a volume in one TIFF page; save it as a stack of pages")
        if image.dtype is None:
            raise MactError(f"mact does not read its {image.bitspersample}-bit sample format")
        if image.compression != 1 and image.compression not in TIFF.DECOMPRESSORS:
            raise MactError(
                f"mact cannot decode its compression, {tag_name(image.compression)}; "
                "save it with LZW, deflate or none"
            )
        if (image.bitspersample, image.dtype.kind, image.parent.byteorder) == (24, "u", ">"):
            raise MactError(
                "programs disagree on the byte order of 24-bit samples in a big-endian TIFF; "
                "save it with 16 or 32 bits"
            )
        self.dtype = np.dtype(np.uint8) if image.dtype == bool else image.dtype
        self.planes = image.samplesperpixel if image.planarconfig == 2 else 1
        self.samples = image.samplesperpixel // self.planes
        self.segment_width = image.tilewidth if image.is_tiled else self.width
        self.segment_height: int = image.tilelength if image.is_tiled else image.rowsperstrip
        offsets, counts = image.dataoffsets, image.databytecounts
        self._old_jpeg = None
        if image.compression == codecs.OLD_JPEG:
            from mact_cli.files.image.formats.tiff.old_jpeg import OldJpeg, whole_jpeg

            self._old_jpeg = OldJpeg(file, image)
            if whole := whole_jpeg(file, image):
                offsets, counts, self.segment_height = whole[:1], whole[1:], self.height
        if min(self.width, self.height, self.segment_width, self.segment_height) < 1:
            raise Damaged("one of its sizes is zero")
        self.across = math.ceil(self.width / self.segment_width)
        self.down = math.ceil(self.height / self.segment_height)
        count = self.planes * self.across * self.down
        if min(len(offsets), len(counts)) < count:
            raise Damaged(f"its size calls for {count:,} strips or tiles, and it lists fewer")
        self.offsets: list[int] = [offset + shift for offset in offsets[:count]]
        self._counts: tuple[int, ...] = counts[:count]
        self.row_bytes: int = math.ceil(self.width * self.samples * np.max(image.bitspersample) / 8)
        self._is_subsampled = chroma_steps(image) != (1, 1)
        self.is_direct = self._is_direct()
        self._check_sizes()
        self.yields_ycbcr = stays_ycbcr(image)
        self._jpeg_spaces = None
        if image.compression in codecs.JPEG:
            head = codecs.first_bytes(file, image)
            self._jpeg_spaces = codecs.jpeg_spaces(image, head, self.yields_ycbcr)
        elif image.compression in codecs.JPEG_2000:
            self.yields_ycbcr = codecs.jpeg_2000_yields_ycbcr(
                image, codecs.first_bytes(file, image)
            )

    @property
    def missing(self) -> Array:
        """For each place (down, across), whether the file leaves it out in every plane."""
        if self.is_direct:
            return np.zeros((1, 1), bool)
        is_present = np.logical_and(self.offsets, self._counts).reshape(self.planes, self.down, -1)
        return np.asarray(~is_present.any(axis=0))

    def spread(self, marks: Array) -> Iterator[Array]:
        """Blocks of one band, in which each pixel has the mark of its place (down, across)."""
        columns = np.arange(self.width) // self.segment_width
        for top, bottom in row_ranges(self.height, self.width):
            rows = marks[np.arange(top, bottom) // self.segment_height]
            yield rows.take(columns, axis=1)[..., None]

    @property
    def description(self) -> str:
        image = self.image
        words = [
            "uncompressed" if image.compression == 1 else tag_name(image.compression),
            f"{self.segment_width} × {self.segment_height} tiles" if image.is_tiled else "strips",
        ]
        if self.planes > 1:
            words.append("planar")
        if image.parent.byteorder == ">":
            words.append("big-endian")
        if image.parent.is_bigtiff:
            words.append("BigTIFF")
        return ", ".join(words)

    @property
    def working_bytes(self) -> int:
        pixel_bytes = self.image.samplesperpixel * self.dtype.itemsize
        band = 0 if self.is_direct else 2 * self.segment_height * self.width * pixel_bytes
        return band + block_bytes(self.width, self.height, pixel_bytes)

    def blocks(self) -> Iterator[Array]:
        if self.is_direct:
            for top, bottom in row_ranges(self.height, self.width):
                planes = [self._read_rows(plane, top, bottom) for plane in range(self.planes)]
                yield planes[0] if self.planes == 1 else interleave([p[..., 0] for p in planes])
            return
        early = lzw.expanded_early(self.file, self.image, self.offsets, self.dtype)
        if early is not None and not self._is_subsampled:
            yield from (lzw.undo_predictor(self.image, rows) for rows in in_blocks(early))
            return
        step = max(1, block_rows(self.width) // self.segment_height)
        threads = 1 if self.image.compression == 1 else self.file.settings.threads
        for first in range(0, self.down, step):
            band, segments = self._plan_band(first, min(first + step, self.down))
            map_on_threads(self._decode, segments, threads)
            yield from in_blocks(band)

    def _is_direct(self) -> bool:
        """Whether any row can be read straight from the file, however large its strip is."""
        image = self.image
        is_whole_bytes = image.bitspersample == 8 * self.dtype.itemsize
        return (
            (image.compression, image.predictor, image.fillorder) == (1, 1, 1)
            and not image.is_tiled
            and not self._is_subsampled
            and (is_whole_bytes or image.bitspersample in range(1, 16))
            and all(self.offsets)
        )

    def _check_sizes(self) -> None:
        file, counts = self.file, self._counts
        if self.is_direct:
            file.check_whole(self.width, 1, "a row")
            tops = range(0, self.height, self.segment_height)
            rows = [min(self.segment_height, self.height - top) for top in tops]
            counts = tuple(count * self.row_bytes for count in rows) * self.planes
        else:
            what = "a row of tiles" if self.image.is_tiled else "a compressed strip"
            file.check_whole(self.across * self.segment_width, self.segment_height, what)
            if any(counts) and (ratio := _BEST_RATIOS.get(self.image.compression)):
                # Chroma subsampling can leave as little as a third of the samples.
                held = min(self.segment_height, self.height) * self.row_bytes / self.across / 3
                file.check_enough(self.width, self.height, held / ratio)
            size = self.across * self.segment_width, self.segment_height
            weight = self.image.samplesperpixel * self.dtype.itemsize / 4
            file.check_cost(math.prod(size) * weight, f"{what} of {size[0]} × {size[1]} pixels")
        file.check_end(max(map(sum, zip(self.offsets, counts, strict=False))))
        pixels = self.width * self.height
        if pixels > max(file.settings.max_pixels, file.size * _MOST_PIXELS_PER_BYTE):
            raise MactError(
                f"it claims {self.width} × {self.height} pixels in only {file.size:,} bytes; "
                f"if that is so, pass --max-pixels {pixels}"
            )

    def _read_rows(self, plane: int, top: int, bottom: int) -> Array:
        data = np.empty((bottom - top, self.row_bytes), np.uint8)
        row = top
        while row < bottom:
            # Strips that follow one another in the file are read in one go.
            start, end = self._row_offset(plane, row), row
            while (
                end < bottom
                and self._row_offset(plane, end) == start + (end - row) * self.row_bytes
            ):
                end = min(bottom, (end // self.segment_height + 1) * self.segment_height)
            self.file.read_into(start, data[row - top : end - top])
            row = end
        bits = self.image.bitspersample
        if bits == 8 * self.dtype.itemsize:
            samples = to_native(data.view(self.dtype.newbyteorder(self.image.parent.byteorder)))
        else:
            import imagecodecs

            samples = imagecodecs.packints_decode(
                data.tobytes(), self.dtype, bits, runlen=self.width * self.samples
            )
        return samples.reshape(bottom - top, self.width, self.samples)

    def _row_offset(self, plane: int, row: int) -> int:
        strip, within = divmod(row, self.segment_height)
        return self.offsets[plane * self.down + strip] + within * self.row_bytes

    def _plan_band(self, first: int, last: int) -> tuple[Array, list[tuple[Array, int]]]:
        """An empty band for some rows of segments, and each segment's place in it and index."""
        segments = []
        height = min(last * self.segment_height, self.height) - first * self.segment_height
        band = np.empty((height, self.width, self.planes * self.samples), self.dtype)
        for plane, row, column in product(
            range(self.planes), range(first, last), range(self.across)
        ):
            top, left = (row - first) * self.segment_height, column * self.segment_width
            place = band[
                top : top + self.segment_height,
                left : left + self.segment_width,
                plane * self.samples : (plane + 1) * self.samples,
            ]
            segments.append((place, (plane * self.down + row) * self.across + column))
        return band, segments

    def _decode(self, segment: tuple[Array, int]) -> None:
        try:
            with diverted_logs():
                self._decode_into(*segment)
        except (ValueError, RuntimeError) as error:
            if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
                raise MactError(
                    f"mact cannot decode this kind of {tag_name(self.image.compression)} TIFF "
                    f"({str(error)[:80]}); save it again with GDAL or ImageMagick"
                ) from error
            raise

    def _decode_into(self, place: Array, index: int) -> None:
        image = self.image
        if not self.offsets[index] or not self._counts[index]:
            # A sparse file leaves out the segments that hold nothing.
            place[...] = image.nodata
            return
        data = self.file.read(self.offsets[index], self._counts[index])
        if not self._is_subsampled and lzw.fill_directly(image, data, place, self.segment_width):
            return
        segment = self._decoded(data, index, len(place))[: place.shape[0], : place.shape[1]]
        if segment.shape != place.shape:
            raise Damaged("a strip or tile is not of the size that its tags say")
        place[...] = segment

    def _decoded(self, data: bytes, index: int, rows: int) -> Array:
        """A segment, of which the first `rows` are in the picture."""
        image, width = self.image, self.segment_width
        shape = self.segment_height, width, self.samples
        if self._is_subsampled:
            return unpack_subsampled(image, data, rows, width)
        if self._jpeg_spaces:
            if self._old_jpeg:
                data = self._old_jpeg.as_jpeg(data, rows, width)
            return codecs.decode_jpeg(image, data, self._jpeg_spaces, shape)
        if image.compression == codecs.LERC:
            return codecs.decode_lerc(image, data, shape)
        if image.compression in codecs.PICTURE_CODECS:
            return codecs.decode_picture(image, data, shape)
        if image.compression == lzw.LZW:
            bits = width * np.broadcast_to(image.bitspersample, self.samples).sum()
            rows = self.segment_height if image.is_tiled else rows
            data = lzw.expand(image, data, rows * math.ceil(bits / 8))
            image = lzw.as_uncompressed(image)
        decoded = image.decode(data, index)[0]
        assert decoded is not None
        segment: Array = decoded[0]
        return segment
