"""A table that is stored as a picture: a Hald CLUT, or a square or a strip of tiles."""

import io

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.reading import open_picture
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import UniformGrid
from mact_cli.notices import collected, note, warn

# Level L is a picture of L³ × L³ pixels, and a table of L² nodes an axis.
_LEVELS = {level**3: level for level in range(2, 17)}
# Neighbouring nodes of a real table differ by about one step. In a picture, by many.
_ROUGH_STEPS = 3
_MOST_JUDGED = 64
_LONGEST_STRIP = 256


def parse_hald(content: bytes, name: str) -> Table:
    """The stored values are the table, whatever profile the picture has."""
    pixels = _pixels(content, name)
    is_square = pixels.shape[0] == pixels.shape[1]
    nodes, roughness = _from_square(pixels) if is_square else _from_strip(pixels)
    if roughness > _ROUGH_STEPS:
        warn("its colours jump from node to node; check that it is a Hald table, not a picture")
    return Table(UniformGrid(np.ascontiguousarray(nodes.transpose(2, 1, 0, 3))), name=name)


def _from_square(pixels: Array) -> tuple[Array, float]:
    """The nodes, and their roughness."""
    level = _LEVELS[len(pixels)]
    size = level**2
    # Both are indexed by blue, green and red. A tile holds one blue; in it, green runs down.
    hald = pixels.reshape(size, size, size, 3)
    tiles = pixels.reshape(level, size, level, size, 3).swapaxes(1, 2)
    nodes, roughness = hald, _roughness(hald)
    if roughness > 1.2:
        tiled = tiles.reshape(hald.shape)
        if (smoother := _roughness(tiled)) < roughness / 2:
            note(f"it is no Hald table, and is read as {level} × {level} tiles of one blue each")
            nodes, roughness = tiled, smoother
    return nodes, roughness


def _from_strip(pixels: Array) -> tuple[Array, float]:
    """A row or a column of tiles, as game engines have it. Green runs down, but in Unity up."""
    size = min(pixels.shape[:2])
    nodes = pixels.reshape(size, size, size, 3)
    if len(pixels) == size:
        nodes = nodes.swapaxes(0, 1)
    gain_across = (nodes[:, :, -1] - nodes[:, :, 0]).mean()
    gain_down = (nodes[:, -1] - nodes[:, 0]).mean()
    # A negative gets darker both ways.
    if gain_across * gain_down < 0:
        note("it is read as a strip of tiles in which green runs upwards, as in Unity")
        nodes = nodes[:, ::-1]
    return nodes, _roughness(nodes)


def _pixels(content: bytes, name: str) -> Array:
    with collected(), open_picture(io.BytesIO(content), name=name) as picture:
        page = picture.pages[0]
        short, long = sorted((page.width, page.height))
        is_strip = long == short**2 and 2 <= short <= _LONGEST_STRIP
        if not is_strip and (short != long or long not in _LEVELS):
            raise MactError(
                f"it is a picture of {page.width} × {page.height}, and a Hald table is a square "
                "whose side is a cube, such as 64, 512 or 1728, or a strip such as 256 × 16; "
                "check that it was not resized"
            )
        declared = page.declared
        colors, meaning = declared.bands.color, declared.meaning.colors
        if len(colors) not in (1, 3) or (meaning and meaning.space):
            raise MactError("a Hald table is an RGB or a grey picture; save it as one")
        channels = list(colors * 3)[:3]
        pixels = np.concatenate([block[..., channels] for block in page.blocks()], dtype=np.float32)
    largest = np.iinfo(declared.dtype).max if declared.dtype.kind in "iu" else 1
    pixels /= declared.full_scale or largest
    if not np.isfinite(pixels).all():
        raise MactError("some of its values are not finite")
    return pixels


def _roughness(nodes: Array) -> float:
    """The mean change from a node to the next, along the worst axis, in steps of the identity."""
    changes = []
    for axis in range(3):
        lines = np.moveaxis(nodes, axis, 0)[:, :: 1 + len(nodes) // _MOST_JUDGED]
        changes.append(np.abs(np.diff(lines, axis=0)).max(axis=-1).mean())
    return float(max(changes)) * (len(nodes) - 1)
