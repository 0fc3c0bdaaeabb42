"""The OME-XML in an OME-TIFF's first description."""

import math
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from mact_cli.engine.resolve.declared import Axis
from mact_cli.files.image.formats.tiff.selection import (
    Series,
    StoredImage,
    microns,
    per_centimetre,
    positive,
)
from mact_cli.files.image.marks.geotags import parse_xml
from mact_cli.notices import note, warn


def ome_series(stored: Sequence[StoredImage], description: str) -> list[Series]:
    """One for each of its images that has pages in this file."""
    try:
        root = parse_xml(description)
        if root.find("{*}BinaryOnly") is not None:
            note("its OME metadata is in a companion file, which mact does not read")
        members = {each.image.index: member for member, each in enumerate(stored)}
        found = [
            _series(pixels, root.get("UUID"), stored, members)
            for pixels in root.iterfind("{*}Image/{*}Pixels")
        ]
    except ValueError as error:
        warn(f"its OME metadata is ignored: {error}")
        return []
    return [series for series in found if series]


def _series(
    pixels: Element, uuid: str | None, stored: Sequence[StoredImage], members: dict[int, int]
) -> Series | None:
    """The pages that it claims are taken out of `members`, which maps their directories."""
    channels = pixels.findall("{*}Channel")
    samples = int(channels[0].get("SamplesPerPixel", 1)) if channels else 1
    sizes = {name: max(1, int(pixels.get(f"Size{name}", 1))) for name in "CZT"}
    sizes["C"] = max(1, sizes["C"] // max(samples, 1))
    # From the slowest to the fastest.
    order = pixels.get("DimensionOrder", "XYCZT")[:1:-1]
    if sorted(order) != sorted(sizes):
        raise ValueError("its DimensionOrder is not one of OME's")
    shape = {name: sizes[name] for name in order}

    planes = _planes(pixels, uuid, shape, members)
    if not planes:
        return None
    image = stored[next(iter(planes.values()))].image
    size = (int(pixels.get("SizeX", 0)), int(pixels.get("SizeY", 0)))
    if size != (image.imagewidth, image.imagelength):
        note("its OME metadata describes a picture of another size, and is ignored")
        return None
    if len(planes) < math.prod(shape.values()):
        note(f"it holds {len(planes):,} of its OME image's {math.prod(shape.values()):,} planes")

    places = sorted(planes)
    present = {name: sorted({place[i] for place in places}) for i, name in enumerate(order)}
    names = [channel.get("Name", "") for channel in channels]
    if samples == 1 and len(names) == sizes["C"] and image.samplesperpixel == 1:
        names = [names[index] for index in present["C"]]
    series = Series(
        tuple(planes[place] for place in places),
        channel_names=tuple(names),
        resolution=per_centimetre(_length(pixels, "X"), _length(pixels, "Y")),
        significant_bits=int(pixels.get("SignificantBits", 0)) or None,
    )
    return series.with_axes([_stepped(Axis(name, len(present[name])), pixels) for name in order])


def _planes(
    pixels: Element, uuid: str | None, shape: dict[str, int], members: dict[int, int]
) -> dict[tuple[int, ...], int]:
    """The member at each place on the axes."""
    planes = {}
    for run in pixels.findall("{*}TiffData"):
        if uuid and (run.findtext("{*}UUID") or uuid).strip() != uuid:
            continue
        start = 0
        for name, size in shape.items():
            start = start * size + int(run.get(f"First{name}", 0))
        total = math.prod(shape.values())
        usual = 1 if "IFD" in run.attrib else total
        count = int(run.get("PlaneCount") or run.get("NumPlanes") or usual)
        first = int(run.get("IFD", 0))
        for step in range(min(count, total - start, len(members))):
            if first + step in members:
                planes[_place(start + step, shape)] = members.pop(first + step)
    return planes


def _place(index: int, shape: dict[str, int]) -> tuple[int, ...]:
    place: list[int] = []
    for size in reversed(shape.values()):
        index, within = divmod(index, size)
        place.insert(0, within)
    return tuple(place)


def _length(pixels: Element, axis: str) -> float | None:
    return microns(pixels.get(f"PhysicalSize{axis}"), pixels.get(f"PhysicalSize{axis}Unit", "µm"))


def _stepped(axis: Axis, pixels: Element) -> Axis:
    if axis.name == "Z" and (step := _length(pixels, "Z")):
        return replace(axis, step=step, unit="µm")
    if axis.name == "T" and (step := positive(pixels.get("TimeIncrement"))):
        return replace(axis, step=step, unit=pixels.get("TimeIncrementUnit", "s"))
    return axis
