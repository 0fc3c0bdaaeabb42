"""The boxes of a JP2 file, and the first marker of its codestream (ITU-T T.800)."""

from dataclasses import dataclass, field

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.boxes import Fields, FileBox, child_boxes, file_boxes
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile

_CODESTREAM = b"\xff\x4f\xff\x51"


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
    components: list[Jp2Component] = field(default_factory=list)
    # The boxes at the top, and the contents of those in the header box.
    boxes: list[FileBox] = field(default_factory=list)
    fields: list[tuple[bytes, bytes]] = field(default_factory=list)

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
    fields.take(32)  # length and capabilities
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
