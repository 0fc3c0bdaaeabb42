"""The items of a HEIF file (ISO/IEC 23008-12): their properties, references, crops and turns."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.boxes import Fields, child_boxes, file_boxes

_IN_FILE, _IN_IDAT = 0, 1
# Real files derive a picture in two or three steps.
DEEPEST = 16


@dataclass
class Item:
    """A picture, a tile, or a piece of metadata."""

    kind: bytes = b""
    content_type: bytes = b""
    is_hidden: bool = False
    # Kinds and contents, in the order in which they apply.
    properties: list[tuple[bytes, bytes]] = field(default_factory=list)
    # The numbers of the items that it points to, by the kind of reference.
    references: dict[bytes, list[int]] = field(default_factory=dict)
    place: int = _IN_FILE
    extents: list[tuple[int, int]] = field(default_factory=list)

    def find(self, kind: bytes, start: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        """The first such property whose content begins with `start`."""
        found = (content for each, content in self.properties if each == kind)
        return next((content for content in found if content.startswith(start)), None)


class Items:
    def __init__(self, file: ImageFile) -> None:
        self._file = file
        top = file_boxes(file)
        self.has_tracks = any(box.kind == b"moov" for box in top)
        meta = next((box for box in top if box.kind == b"meta"), None)
        if meta is None and any(box.kind == b"mini" for box in top):
            raise MactError("mact does not read HEIF's condensed header; export it as PNG or TIFF")
        boxes = dict(child_boxes(meta.read(file)[4:])) if meta else {}
        if b"pitm" not in boxes:
            if self.has_tracks:
                raise MactError("it is a video with no still picture; pipe its frames in, --raw")
            raise Damaged("it names no picture")

        self.by_number: dict[int, Item] = defaultdict(Item)
        # Of every entry, since a number may be given twice.
        self._type_names: list[bytes] = []
        self._inline = boxes.get(b"idat", b"")
        fields = Fields(boxes[b"pitm"])
        self.primary_number = fields.take(32 if _version(fields) else 16)
        readers = {
            b"iinf": self._read_kinds,
            b"iloc": self._read_places,
            b"iref": self._read_references,
            b"iprp": self._read_properties,
        }
        for kind, read in readers.items():
            if kind in boxes:
                read(boxes[kind])
        self.primary = self.by_number[self.primary_number]

    def sources(self, item: Item) -> list[Item]:
        """The item, the first that it is derived from, and so on down to a coded picture."""
        chain = [item]
        while inputs := chain[-1].references.get(b"dimg"):
            if len(chain) == DEEPEST:
                raise Damaged("a picture is derived from itself")
            chain.append(self.by_number[inputs[0]])
        return chain

    def pointing_to(self, numbers: list[int], reference: bytes) -> list[Item]:
        wanted = set(numbers)
        return [
            item
            for item in self.by_number.values()
            if wanted.intersection(item.references.get(reference, ()))
        ]

    def check_type_names(self) -> None:
        """libheif's binding crashes the process on a type that is not UTF-8."""
        auxiliary = (item.find(b"auxC") for item in self.by_number.values())
        urns = [content[4:].partition(b"\0")[0] for content in auxiliary if content]
        try:
            for name in (*self._type_names, *urns):
                name.decode()
        except UnicodeDecodeError:
            raise Damaged("the type of one of its items is not text") from None

    def check_complete(self, item: Item) -> None:
        """Fail if the file is cut short within this picture or its tiles."""
        for number in {*item.references.get(b"dimg", ())}:
            self._check_extents(self.by_number[number])
        self._check_extents(item)

    def content(self, item: Item, most: int | None = None) -> bytes:
        """All of it, or its first `most` bytes."""
        self._check_extents(item)
        content = bytearray()
        for start, size in item.extents:
            count = size if most is None else min(size, most - len(content))
            is_inline = item.place == _IN_IDAT
            content += (
                self._inline[start : start + count] if is_inline else self._file.read(start, count)
            )
        return bytes(content)

    def _check_extents(self, item: Item) -> None:
        self._file.check_end(sum(size for _, size in item.extents))
        if item.place == _IN_FILE:
            self._file.check_end(max((start + size for start, size in item.extents), default=0))

    def _read_kinds(self, content: bytes) -> None:
        fields = Fields(content)
        fields.take(32 if _version(fields) else 16)
        for kind, entry in child_boxes(fields.rest()):
            fields = Fields(entry)
            version, flags = fields.take(8), fields.take(24)
            if kind == b"infe" and version >= 2:
                item = self.by_number[fields.take(32 if version > 2 else 16)]
                fields.take(16)  # protection
                item.kind, item.is_hidden = fields.take(32).to_bytes(4), bool(flags & 1)
                _name, _, rest = fields.rest().partition(b"\0")
                item.content_type = rest.partition(b"\0")[0]
                self._type_names.append(item.kind)
                if item.kind == b"mime":
                    self._type_names.append(item.content_type)

    def _read_places(self, content: bytes) -> None:
        fields = Fields(content)
        version = _version(fields)
        offset_bits, size_bits, base_bits, index_bits = (8 * fields.take(4) for _ in range(4))
        number_bits = 32 if version > 1 else 16
        for _ in range(fields.take(number_bits)):
            item = self.by_number[fields.take(number_bits)]
            item.place = fields.take(16) & 15 if version else _IN_FILE
            fields.take(16)  # data reference
            base, count = fields.take(base_bits), fields.take(16)
            # Extents with no fields cost no bytes, and would all be the same.
            for _ in range(count if offset_bits or size_bits else min(count, 1)):
                fields.take(index_bits if version else 0)
                start, size = base + fields.take(offset_bits), fields.take(size_bits)
                end = len(self._inline) if item.place == _IN_IDAT else self._file.size
                item.extents.append((start, size or max(end - start, 0)))

    def _read_references(self, content: bytes) -> None:
        fields = Fields(content)
        bits = 32 if _version(fields) else 16
        for kind, entry in child_boxes(fields.rest()):
            fields = Fields(entry)
            targets = self.by_number[fields.take(bits)].references.setdefault(kind, [])
            targets += [fields.take(bits) for _ in range(fields.take(16))]

    def _read_properties(self, content: bytes) -> None:
        boxes = list(child_boxes(content))
        properties = list(child_boxes(dict(boxes).get(b"ipco", b"")))
        for fields in (Fields(entry) for kind, entry in boxes if kind == b"ipma"):
            version, flags = fields.take(8), fields.take(24)
            for _ in range(fields.take(32)):
                item = self.by_number[fields.take(32 if version else 16)]
                for _ in range(fields.take(8)):
                    fields.take(1)  # essential
                    index = fields.take(15 if flags & 1 else 7)
                    if index > len(properties):
                        raise Damaged("a picture has a property that is not there")
                    if index:
                        item.properties.append(properties[index - 1])


def _version(fields: Fields) -> int:
    """Of a box that begins with a version and flags."""
    return fields.take(32) >> 24


def stored_size(item: Item) -> tuple[int, int]:
    """Width and height."""
    fields = Fields((item.find(b"ispe") or b"")[4:])
    return fields.take(32), fields.take(32)


def shown_size(item: Item) -> tuple[int, int]:
    width, height = stored_size(item)
    shown_height, shown_width = as_shown(np.empty((height, width, 0)), item).shape[:2]
    return shown_width, shown_height


def as_shown(pixels: Array, item: Item) -> Array:
    """A view. EXIF's orientation has no say in HEIF: it only repeats these properties."""
    for kind, content in item.properties:
        if kind == b"clap":
            pixels = _cropped(pixels, Fields(content))
        elif kind == b"irot":
            pixels = np.rot90(pixels, Fields(content).take(8) & 3)
        elif kind == b"imir":
            pixels = np.flip(pixels, axis=Fields(content).take(8) & 1)
    return pixels


def orientation(item: Item) -> int:
    """Its turns and mirrors together, as EXIF would number them."""
    turns = Item(properties=[each for each in item.properties if each[0] != b"clap"])
    # Which of the stored corners end up at the top, on the left and on the right.
    top = tuple(as_shown(np.array([[0, 1], [2, 3]]), turns)[0])
    return 1 + [(0, 1), (1, 0), (3, 2), (2, 3), (0, 2), (2, 0), (3, 1), (1, 3)].index(top)


def pixel_shape(item: Item) -> tuple[float, float, int] | None:
    """As a resolution with no unit, if the pixels are not square."""
    fields = Fields(item.find(b"pasp") or bytes(8))
    width, height = fields.take(32), fields.take(32)
    if width == height or not width or not height:
        return None
    is_on_its_side = Fields(item.find(b"irot") or b"\0").take(8) & 1
    return (width, height, 1) if is_on_its_side else (height, width, 1)


def _cropped(pixels: Array, fields: Fields) -> Array:
    """The clean aperture is a size, and the offset of its centre from the picture's."""
    terms = [(fields.signed(32), fields.take(32)) for _ in range(4)]
    if not all(denominator for _, denominator in terms):
        raise Damaged("its crop divides by zero")
    width, height, right, down = (Fraction(*term) for term in terms)
    left = math.floor(right + (pixels.shape[1] - width) / 2)
    top = math.floor(down + (pixels.shape[0] - height) / 2)
    if min(width, height) < 1 or min(left, top) < 0:
        raise Damaged("its crop lies outside the picture")
    return pixels[top : top + round(height), left : left + round(width)]
