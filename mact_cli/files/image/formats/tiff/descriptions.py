"""What a TIFF's first description says of its stack and its scale: ours, or another program's."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from tifffile import TiffPage

from mact_cli.engine.resolve.declared import Axis
from mact_cli.files.image.formats.tiff.fields import tagged_resolution
from mact_cli.files.image.formats.tiff.selection import (
    CHANNEL_AXIS,
    Series,
    StoredImage,
    microns,
    per_centimetre,
    positive,
)
from mact_cli.files.record import recalled_axes
from mact_cli.notices import note, warn


def find_series(stored: Sequence[StoredImage]) -> list[Series]:
    """Every picture is a member of just one."""
    first = stored[0].image
    everything = Series(tuple(range(len(stored))))
    if first.is_ome:
        from mact_cli.files.image.formats.tiff.ome import ome_series

        found = ome_series(stored, first.description)
        claimed = {member for series in found for member in series.members}
        found += [Series((member,)) for member in everything.members if member not in claimed]
        return sorted(found, key=lambda series: min(series.members))
    if first.is_imagej:
        return [_by_imagej(everything, first)]
    if first.is_svs:
        return [replace(everything, resolution=_aperio_resolution(first))]
    return [everything.with_axes(recalled_axes(first.description) or _tifffile_axes(first))]


def _by_imagej(series: Series, image: TiffPage) -> Series:
    said = dict(re.findall(r"^(\w+)=(.*?)\r?$", image.imagej_description or "", re.MULTILINE))
    unit = said.get("unit", "")
    resolution = tagged_resolution(image)
    # Its resolution tags count pixels per that unit.
    if resolution and resolution[2] == 1 and unit not in ("", "pixel", "pixels"):
        width, height = 1 / resolution[0], 1 / resolution[1]
        scale = per_centimetre(microns(width, unit), microns(height, said.get("yunit", unit)))
        series = replace(series, resolution=scale)
        if scale is None:
            note(f"a TIFF's resolution cannot be in ImageJ's unit {unit!r}, so it has none")
    if "cf" in said:
        warn("ImageJ's calibration of its values is not applied; the stored samples are read")

    def size(key: str) -> int:
        return int(positive(said.get(key)) or 1)

    interval, spacing = positive(said.get("finterval")), said.get("spacing")
    depth = microns(spacing, said.get("zunit", unit))
    axes = [
        Axis("T", size("frames"), interval, said.get("tunit", "s") if interval else None),
        Axis("Z", size("slices"), depth, "µm" if depth else None),
    ]
    channels = Axis(CHANNEL_AXIS, size("channels"))
    # Bio-Formats counts an RGB page's samples as channels.
    return series.with_axes(axes).with_axes([*axes, channels])


def _aperio_resolution(image: TiffPage) -> tuple[float, float, int] | None:
    """Programs that shrink a slide copy its description, so the size in it must still hold."""
    found = re.search(r"\|\s*MPP\s*=\s*([^|\s]+)", image.description)
    sizes = re.findall(r"(?<!\d)(\d++)x(\d+)", image.description.partition("|")[0])
    if not found:
        return None
    if sizes and (str(image.imagewidth), str(image.imagelength)) not in sizes:
        note("its Aperio description is of a picture of another size, so its MPP is left out")
        return None
    return per_centimetre(positive(found[1]), None)


def _tifffile_axes(image: TiffPage) -> list[Axis]:
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        said = json.loads(image.shaped_description or "")
        outer = said["shape"][: -len(image.shape)]
        names = said.get("axes") or ("Q" * len(outer) if len(outer) > 1 else "")
        return [Axis(str(name), int(size)) for name, size in zip(names, outer, strict=False)]
    return []
