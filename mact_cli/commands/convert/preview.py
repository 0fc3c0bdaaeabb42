"""`mact convert --preview`: the picture beside its channels."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.space import Channel
from mact_cli.commands.shared.figures import new_figure, save_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.run.composite import Flattener
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import import_extra
from mact_cli.files.image.picture import Page
from mact_cli.files.image.reading import open_picture
from mact_cli.notices import collected
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.thumbnails import thinned, thumbnail_steps

_LONGEST_SIDE = 1024
_PANEL_INCHES = 4.2
_SHADES = 255


def save_preview(input_path: Path, job: Job, preview_path: Path) -> None:
    """Plot the first page. A large one is thinned as it is read, so it is never held whole."""
    # The conversion has told of the file already.
    with collected(), open_picture(input_path, job.reading) as picture:
        page = (job.chart.calibrated(picture, job.request) if job.chart else picture).pages[0]
        pixels = _thinned(page)
    conversion = replace(resolve(job.request, page.declared), dtype="float32", channels=())
    conversion = replace(conversion, undefined_angle=math.nan)
    if job.request.background:
        values = np.empty((*pixels.shape[:2], len(conversion.target.channel_names)), np.float32)
        Flattener(conversion, job.request.background).run(pixels, values)
    else:
        values = ArrayConverter(conversion).run(pixels).pixels
    for_screen = Conversion(
        conversion.origin, Representation(), "uint8", conversion.max_value, conversion.bands
    )
    if conversion.gaps:
        gaps = replace(conversion.gaps, code=None, adds_alpha=not for_screen.has_alpha)
        for_screen = replace(for_screen, gaps=gaps)
    shown = ArrayConverter(for_screen).run(pixels).pixels

    # A strip of any shape gets panels that can be read.
    shape = min(max(page.height / page.width, 0.2), 2.0)
    width = _PANEL_INCHES / max(shape, 1)
    count = 1 + len(conversion.target.channel_names)
    rows = 1 if shape > 1.3 or count == 2 else 2
    columns = math.ceil(count / rows)
    figure = new_figure(columns * (width + 1), rows * (width * shape + 0.5))
    figure.set_layout_engine("constrained", w_pad=0.12)
    original, *panels = figure.subplots(rows, columns).flat
    while len(panels) >= count:
        panels.pop().remove()
    original.imshow(shown, aspect="auto")
    name = printable(input_path.name)
    original.set_title(name if len(name) <= 36 else f"…{name[-35:]}", parse_math=False)
    for index, axes in enumerate(panels):
        draw_channel(axes, values[..., index], conversion.target, index)
    for axes in (original, *panels):
        axes.set(xticks=[], yticks=[], box_aspect=shape)
    save_figure(figure, preview_path)


def _thinned(page: Page) -> Array:
    steps = thumbnail_steps(page.width, page.height, _LONGEST_SIDE)
    kept, top = [], 0
    for block in page.blocks():
        kept.append(thinned(block, top, steps).copy())
        top += len(block)
    return np.concatenate(kept)


def draw_channel(axes: Any, values: Array, colors: Representation, index: int) -> None:
    names = colors.channel_names
    channel = colors.space.channels[index] if colors.space else Channel(names[index], 0, 1)
    model = colors.space.title if colors.space else "".join(names)
    finite = values[np.isfinite(values)]
    low, high, unit = channel.low, channel.high, ""
    if channel.is_angular:
        high *= colors.full_turn / replace(colors, angles=None).full_turn
        unit = f" in {colors.angle_unit}"
    elif channel.kind == "signed":
        # Photographs use a small part of the range, so the scale follows the picture.
        high = max(float(np.abs(finite).max(initial=0)), high / 100)
        low = -high
    else:
        low, high = float(finite.min(initial=low)), float(finite.max(initial=high))
    image = axes.imshow(
        values,
        _color_map(channel, colors, index),
        vmin=low,
        vmax=high,
        aspect="auto",
        # Averaging hues across the wrap would invent others.
        interpolation_stage="rgba",
    )
    axes.set_title(f"{model} {channel.name}{unit}" if len(names) > 1 else model)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))


def _color_map(channel: Channel, colors: Representation, index: int) -> Any:
    """Hues and signed channels are drawn in the colours that they stand for."""
    matplotlib = import_extra("matplotlib", "plot")
    if channel.kind in ("amount", "angle"):
        shades = matplotlib.colormaps["gray" if channel.kind == "amount" else "viridis"]
    else:
        shades = matplotlib.colors.ListedColormap(_meanings(channel, colors, index))
    return shades.with_extremes(bad="0.5")


def _meanings(channel: Channel, colors: Representation, index: int) -> Array:
    """The sRGB colours along one channel, with the others held still."""
    assert colors.space
    own = Representation(colors.space)
    ramp = np.linspace(0, 1, _SHADES)
    if channel.kind == "hue":
        values = np.tile(transform([0.9, 0.45, 0.3], Representation(), own), (_SHADES, 1))
        values[:, index] = ramp * channel.high
        hues = np.maximum(transform(values, own, Representation()), 0)
        return np.asarray(hues / hues.max(axis=1, keepdims=True))
    # Near white in the middle, and darker towards both ends.
    greys = np.outer(0.97 - 0.55 * np.abs(2 * ramp - 1), np.ones(3))
    values = transform(greys, Representation(), own)
    values[:, index] = (2 * ramp - 1) * channel.high * 0.5
    return np.clip(transform(values, own, Representation()), 0, 1)
