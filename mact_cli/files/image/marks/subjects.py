"""The places of faces and subjects, which EXIF and XMP give in the picture as it was stored."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from mact_cli.files.image.rows import ORIENTATIONS
from mact_cli.notices import note

_AREAS = ("http://ns.adobe.com/xmp/sType/Area#", "http://ns.acdsee.com/sType/Area#")
_DIMENSIONS = "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
_MWG = "http://www.metadataworkinggroup.com/schemas/regions/"
_MICROSOFT = "http://ns.microsoft.com/photo/1.2/t/Region#"
_IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_EXIF = "http://ns.adobe.com/exif/1.0/"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_SUBJECTS = ("SubjectArea", "SubjectLocation")
# The properties that hold all of a picture's regions.
_LISTS = ("Regions", "RegionInfo", "ImageRegion", *_SUBJECTS)
# A face's tilt in the stored picture, by Lightroom and by Apple.
_TILTS = ((_MWG, "Rotation"), ("http://ns.apple.com/faceinfo/1.0/", "AngleInfoRoll"))
_ANY_LIST = re.compile(rf"<[\w-]+:(?:{'|'.join(_LISTS)})[\s>]".encode())
# Parsing takes some fifty times its size in memory.
_LONGEST_PACKET = 4 << 20

# XMP writes a simple value as an attribute or as an element.
_Property: TypeAlias = minidom.Attr | minidom.Element


class Turn(NamedTuple):
    """From the stored picture to the upright one, whose size this is."""

    orientation: int
    width: float
    height: float
    is_cropped: bool = False

    @property
    def swaps(self) -> bool:
        return ORIENTATIONS.get(self.orientation, (False,))[0]

    @property
    def in_shares(self) -> "Turn":
        """For places that are given from 0 to 1."""
        return self._replace(width=1, height=1)

    def point(self, x: float, y: float) -> tuple[float, float]:
        _, down, across = ORIENTATIONS.get(self.orientation, (False, 1, 1))
        x, y = self.size(x, y)
        return x if across > 0 else self.width - x, y if down > 0 else self.height - y

    def size(self, width: float, height: float) -> tuple[float, float]:
        return (height, width) if self.swaps else (width, height)

    def box(self, left: float, top: float, width: float, height: float) -> tuple[float, ...]:
        corners = self.point(left, top), self.point(left + width, top + height)
        return *map(min, *corners), *self.size(width, height)

    def subject(self, numbers: Sequence[float]) -> list[int] | None:
        """EXIF's pixel, with any diameter or size around it. None if it is not in the picture."""
        if self.is_cropped or not 2 <= len(numbers) <= 4:
            return None
        x, y = self.point(numbers[0] + 0.5, numbers[1] + 0.5)
        if not (0 < x < self.width and 0 < y < self.height):
            return None
        extent = self.size(*numbers[2:]) if len(numbers) == 4 else numbers[2:]
        return [int(number) for number in (x, y, *extent)]


def mention_cropped() -> None:
    note("its face or subject regions are left out: they are those of the picture before its crop")


def turned_regions(packet: bytes, turn: Turn) -> bytes:
    """The XMP with its regions turned. Those that cannot be are left out, with a note."""
    if not _ANY_LIST.search(packet):
        return packet
    try:
        if len(packet) > _LONGEST_PACKET or b"<!DOCTYPE" in packet:
            raise ValueError
        document = minidom.parseString(packet)
        for regions in list(_lists(document)):
            if not _turn_all(regions, turn):
                _remove(regions)
        return "".join(node.toxml() for node in document.childNodes).encode()
    except (ExpatError, LookupError, RecursionError, ValueError):
        note("its XMP is left out: it has regions that must be turned, and cannot be parsed")
        return b""


def _turn_all(regions: minidom.Element, turn: Turn) -> bool:
    if turn.is_cropped:
        mention_cropped()
        return False
    try:
        if regions.namespaceURI == _EXIF:
            items = regions.getElementsByTagNameNS(_RDF, "li")
            numbers = turn.subject([_number(_text(item)) for item in items])
            _write(items, numbers or [])
            return numbers is not None
        for structure in [regions, *_below(regions)]:
            _turn_structure(structure, turn)
    except (KeyError, TypeError, ValueError):
        note("its face or subject regions are left out: they are incomplete, and cannot be turned")
        return False
    return True


def _turn_structure(structure: minidom.Element, turn: Turn) -> None:
    for namespace in _AREAS:
        if area := _fields(structure, namespace):
            # It is given by its centre.
            scale = turn if "unit" in area and _text(area["unit"]) == "pixel" else turn.in_shares
            _write([area["x"], area["y"]], scale.point(*_read(area, "x", "y")))
            if "w" in area:
                _write([area["w"], area["h"]], turn.size(*_read(area, "w", "h")))
    if turn.swaps and "w" in (size := _fields(structure, _DIMENSIONS)):
        # Some editors give the upright size here already.
        sides = sorted(_read(size, "w", "h"), reverse=turn.width > turn.height)
        _write([size["w"], size["h"]], sides)
    if rectangle := _fields(structure, _MICROSOFT).get("Rectangle"):
        box = turn.in_shares.box(*map(_number, _text(rectangle).split(",")))
        _set_text(rectangle, ", ".join(map(_spelt, box)))
    if "rbShape" in (boundary := _fields(structure, _IPTC)):
        _turn_boundary(structure, boundary, turn)
    for namespace, name in _TILTS:
        if tilt := _fields(structure, namespace).get(name):
            _remove(tilt)


def _turn_boundary(structure: minidom.Element, fields: dict[str, _Property], turn: Turn) -> None:
    """IPTC's rectangle, circle or polygon."""
    is_relative, shape = _text(fields["rbUnit"]) == "relative", _text(fields["rbShape"])
    scale = turn.in_shares if is_relative else turn
    if shape == "rectangle":
        names = ("rbX", "rbY", "rbW", "rbH")
        _write([fields[name] for name in names], scale.box(*_read(fields, *names)))
        return
    for point in (_fields(each, _IPTC) for each in [structure, *_below(structure)]):
        if "rbX" in point:
            _write([point["rbX"], point["rbY"]], scale.point(*_read(point, "rbX", "rbY")))
    if shape == "circle" and is_relative and turn.swaps:
        # The radius is a share of the width.
        _write([fields["rbRx"]], [_read(fields, "rbRx")[0] * turn.height / turn.width])


def _lists(node: minidom.Document | minidom.Element) -> Iterator[minidom.Element]:
    """The outermost alone, so that nothing is turned twice."""
    for child in node.childNodes:
        if isinstance(child, minidom.Element):
            yield from [child] if child.localName in _LISTS else _lists(child)


def _below(node: minidom.Element) -> Iterator[minidom.Element]:
    return iter(node.getElementsByTagName("*"))


def _fields(structure: minidom.Element, namespace: str) -> dict[str, _Property]:
    children = (each for each in structure.childNodes if isinstance(each, minidom.Element))
    found: list[_Property] = [*structure.attributes.values(), *children]
    return {str(each.localName): each for each in found if each.namespaceURI == namespace}


def _read(fields: dict[str, _Property], *names: str) -> list[float]:
    return [_number(_text(fields[name])) for name in names]


def _write(fields: Sequence[_Property], numbers: Sequence[float]) -> None:
    for field, number in zip(fields, numbers, strict=False):
        _set_text(field, _spelt(number))


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _spelt(number: float) -> str:
    return f"{number:.8f}".rstrip("0").rstrip(".")


def _text(field: _Property) -> str:
    return "".join(node.nodeValue or "" for node in field.childNodes).strip()


def _set_text(field: _Property, text: str) -> None:
    if isinstance(field, minidom.Attr):
        field.value = text
    elif field.ownerDocument:
        field.childNodes[:] = [field.ownerDocument.createTextNode(text)]


def _remove(field: _Property) -> None:
    if isinstance(field, minidom.Attr):
        if field.ownerElement:
            field.ownerElement.removeAttributeNode(field)
    elif field.parentNode:
        field.parentNode.removeChild(field)
