"""Channels that are stored as grey pages, as in OME and ImageJ stacks, joined into pictures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mact_cli.engine.resolve.bands import Bands, no_such_band
from mact_cli.engine.resolve.declared import Axis
from mact_cli.files.image.band_names import primaries_among
from mact_cli.files.image.tiff.selection import StoredImage
from mact_cli.files.image.tiff.series import CHANNEL_AXIS, Series
from mact_cli.notices import note, warn

# What tifffile calls an axis that has no meaning of its own.
_UNNAMED_AXES = "QI"


class ChannelPages(NamedTuple):
    """The images that make one page. `bands` is None for a single image that stands alone."""

    members: list[StoredImage]
    bands: Bands | None = None


def channel_pages(
    series: Series, stored: Sequence[StoredImage], wanted: tuple[int, ...] | None
) -> tuple[Series, list[ChannelPages]]:
    """Joined as `--bands` or the channels' names say. The series comes back without their axis."""
    members = [stored[member] for member in series.members]
    apart = series, [ChannelPages([member]) for member in members]
    forms = {(each.image.shape, each.image.dtype, each.image.bitspersample) for each in members}
    if len(members) == 1 or len(forms) > 1 or members[0].image.samplesperpixel > 1:
        return apart
    is_unnamed = all(axis.name in _UNNAMED_AXES for axis in series.axes)
    if is_unnamed and wanted and max(wanted) > 1 and members[0].image.colormap is None:
        outer = series.axes[:-1]
        count = series.axes[-1].size if series.axes else len(members)
        series = series.with_axes([*outer, Axis(CHANNEL_AXIS, count)])
    count = series.channel_count
    if count == 1:
        return apart

    names = series.channel_names if len(series.channel_names) == count else ()
    listed = Bands(count, (), names=names).listed
    chosen = wanted or tuple(index + 1 for index in primaries_among(names))
    if not chosen:
        warn(
            f"its {count} channels{listed} are stored as grey pages, and are read one by one; "
            "--bands joins those that are red, green and blue"
        )
        return apart
    if max(chosen) > count:
        raise no_such_band(max(chosen), count, listed)
    if not wanted and count > len(chosen):
        note(f"of its {count} channels{listed}, red, green and blue are read; --bands picks others")

    numbers = tuple(dict.fromkeys(chosen))
    color = () if wanted else (0, 1, 2)
    bands = Bands(len(numbers), color, names=names, numbers=numbers)
    groups = [
        ChannelPages([stored[channels[number - 1]] for number in numbers], bands)
        for channels in series.by_channel()
    ]
    axes = tuple(axis for axis in series.axes if axis.name != CHANNEL_AXIS)
    return replace(series, axes=axes), groups
