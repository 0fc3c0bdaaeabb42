"""The structure of one JPEG image (ITU-T T.81, annex B): its frame, its scans and its markers."""

import re
import struct
from collections import defaultdict
from typing import NamedTuple

from mact_cli.errors import MactError
from mact_cli.files.image.file_bytes import Damaged, FileBytes

SIGNATURE = b"\xff\xd8\xff"
APP0, APP1, APP2, APP8, APP11, APP13, APP14 = 0xE0, 0xE1, 0xE2, 0xE8, 0xEB, 0xED, 0xEE
COMMENT = 0xFE
XMP_MARK, PROFILE_MARK = b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0"
# libjpeg's limit.
LONGEST_SIDE = 65500
_START, _END, SCAN, _LINE_COUNT = 0xD8, 0xD9, 0xDA, 0xDC
# Each frame marker that libjpeg decodes: its process, and whether its coding is arithmetic.
_FRAMES = {
    0xC0: ("sequential", False),
    0xC1: ("sequential", False),
    0xC2: ("progressive", False),
    0xC3: ("lossless", False),
    0xC9: ("sequential", True),
    0xCA: ("progressive", True),
}
_UNSUPPORTED = {
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE), "hierarchical JPEG"),
    0xCB: "lossless JPEG with arithmetic coding",
    0xF7: "JPEG-LS",
}
# Any marker but a restart. Lower codes are reserved, and a decoder finds its way past them.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
_RESTART = rb"\xff[\xd0-\xd7]"
_TRANSFORMS = {"YCbCr": 1, "YCCK": 2}
_LARGEST_READ = 1 << 18
_COEFFICIENTS = 64


class Component(NamedTuple):
    name: int
    across: int
    down: int


class JpegScan(NamedTuple):
    components: bytes
    coefficients: range
    # The low bits that it leaves to later scans.
    bits_left: int
    # The offsets of its own marker, and of the one that follows its data.
    start: int
    end: int


class JpegImage:
    """Reads the markers of the image that begins at `start`, and no pixel."""

    def __init__(self, file: FileBytes, start: int = 0) -> None:
        self.file, self.start = file, start
        self.process, self.is_arithmetic = "", False
        self.bits = self.width = self.height = 0
        self.components: list[Component] = []
        self.scans: list[JpegScan] = []
        # The offset and content of each application segment or comment before the first scan.
        self.extras: defaultdict[int, list[tuple[int, bytes]]] = defaultdict(list)
        # The other segments before it, which a decoder needs, and that scan's own offset.
        self._tables: list[tuple[int, bytes]] = []
        self.scans_start = 0
        self.has_end_marker = False
        self.end = self._walk()
        if not self.scans:
            raise Damaged("it ends before its pixels begin")

    def marked(self, marker: int, mark: bytes) -> list[bytes]:
        """What follows `mark` in each such segment that begins with it."""
        return [text[len(mark) :] for _, text in self.extras[marker] if text.startswith(mark)]

    def header(self, model: str) -> bytes:
        """What a decoder needs before the first scan, with the true height.

        An Adobe marker, in place of the file's own marks, tells libjpeg the colour model.
        """
        adobe = b"Adobe\0\x64\0\0\0\0" + bytes([_TRANSFORMS.get(model, 0)])
        height = struct.pack(">H", self.height)
        tables = b"".join(
            segment(marker, text[:1] + height + text[3:] if marker in _FRAMES else text)
            for marker, text in self._tables
        )
        return b"\xff\xd8" + segment(APP14, adobe) + tables

    @property
    def is_one_pass(self) -> bool:
        """Whether the first scan holds everything, so that rows can be had as it is read."""
        has_all = len(self.scans[0].components) == len(self.components)
        return has_all and self.process != "progressive"

    @property
    def has_all_scans(self) -> bool:
        finished = {
            (name, index)
            for scan in self.scans
            if self.process != "progressive" or not scan.bits_left
            for name in scan.components
            for index in scan.coefficients
        }
        wanted = ((each.name, index) for each in self.components for index in range(_COEFFICIENTS))
        return finished.issuperset(wanted)

    def next_restart(self) -> bytes:
        """The restart marker that would come next in the last scan."""
        scan = self.scans[-1]
        start = max(scan.start, scan.end - _LARGEST_READ)
        codes = re.findall(_RESTART, self.file.read(start, scan.end - start))
        return bytes((0xFF, 0xD0 + ((codes[-1][1] + 1) % 8 if codes else 0)))

    def _walk(self) -> int:
        """Gives the offset at which the image ends."""
        file = self.file
        position, marker = self._next_marker(self.start + 2)
        while marker is not None:
            if marker in (_START, _END) and not self.scans:
                # Tables may come first, as an image of their own.
                position, marker = self._next_marker(position + 2)
                continue
            if marker == _START:
                break
            if marker == _END:
                self.has_end_marker = True
                return position + 2
            length_bytes = file.read(position + 2, min(2, file.size - position - 2))
            length = max(2, int.from_bytes(length_bytes))
            if position + 2 + length > file.size:
                break
            content = file.read(position + 4, length - 2)
            following, next_marker = self._next_marker(position + 2 + length)
            if marker == SCAN:
                self._add_scan(content, position, following)
            else:
                self._add(marker, content, position + 4)
            position, marker = following, next_marker
        return position

    def _next_marker(self, position: int) -> tuple[int, int | None]:
        """Its offset and code, or else the end of the file and None."""
        count, size = 2, self.file.size
        while position < size - 1:
            piece = self.file.read(position, min(count, size - position))
            if found := _MARKER.search(piece):
                return position + found.start(), found[0][1]
            position += len(piece) - 1
            count = min(64 * count, _LARGEST_READ)
        # A last 0xFF is half of a marker, or of an escaped byte.
        return size - (self.file.read(size - 1, 1) == b"\xff"), None

    def _add(self, marker: int, content: bytes, offset: int) -> None:
        if self.scans:
            if marker == _LINE_COUNT and not self.height:
                self.height = int.from_bytes(content[:2])
        elif marker in _UNSUPPORTED:
            raise unsupported(_UNSUPPORTED[marker])
        elif APP0 <= marker <= APP0 + 15 or marker == COMMENT:
            self.extras[marker].append((offset, content))
        else:
            self._tables.append((marker, content))
            if marker in _FRAMES:
                self._set_frame(marker, content)

    def _set_frame(self, marker: int, content: bytes) -> None:
        if self.process or len(content) < 9 or len(content) != 6 + 3 * content[5]:
            raise Damaged("its frame header is impossible")
        self.process, self.is_arithmetic = _FRAMES[marker]
        self.bits, self.height, self.width = struct.unpack_from(">B2H", content)
        self.components = [
            Component(name, *divmod(sampling, 16))
            for name, sampling, _ in struct.iter_unpack("3B", content[6:])
        ]

    def _add_scan(self, content: bytes, offset: int, end: int) -> None:
        if not self.process or len(content) < 6:
            raise Damaged("one of its scans has no sound header")
        first, last, bits = content[-3:]
        if self.process != "progressive":
            first, last = 0, _COEFFICIENTS - 1
        self.scans_start = self.scans_start or offset
        self.scans.append(JpegScan(content[1:-3:2], range(first, last + 1), bits % 16, offset, end))


def segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">2BH", 0xFF, marker, 2 + len(content)) + content


def unsupported(what: str) -> MactError:
    return MactError(f"mact does not decode {what}; save it as TIFF or PNG")
