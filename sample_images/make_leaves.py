"""Write leaves.jpg: a synthetic photograph of leaves and a colour chart, under a warm light.

    python sample_images/make_leaves.py sample_images

Nothing was photographed. The leaves are drawn, the chart has the ColorChecker's published colours,
and the camera is invented. The tests make their scenes with the same functions.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.device.charts.place import corner_cells, homography, projected
from mact_cli.device.charts.reference import CHART_LAB, built_in_chart

WIDTH, HEIGHT = 960, 600
CHART = built_in_chart("colorchecker")
# The centres of the corner patches, from dark skin clockwise.
CORNERS = np.array([[668, 372], [876, 394], [866, 521], [652, 497]])
# Each leaf's base, direction in degrees, length, width, bend and Lab, and the Lab of its tip.
LEAVES = (
    ((120, 500), -82, 410, 92, 0.07, (36, -22, 22), (39, -23, 25)),
    ((300, 300), -68, 265, 66, -0.08, (50, -29, 39), (54, -29, 43)),
    ((275, 520), -22, 320, 74, 0.09, (43, -25, 27), (45, -24, 30)),
    ((490, 290), -56, 280, 72, 0.08, (59, -22, 48), (72, -9, 62)),
    ((700, 280), -47, 270, 52, -0.1, (44, -19, 13), (47, -20, 16)),
)
# The camera's channels see a little of each other's light.
CROSSTALK = np.array([[0.84, 0.13, 0.03], [0.07, 0.85, 0.08], [0.02, 0.15, 0.83]])


def light(lab):
    """Linear sRGB, of Lab under D50."""
    return transform(lab, CHART_LAB, Representation(encoding=ENCODINGS["linear"]))


def points_of(scene):
    return np.moveaxis(np.indices(scene.shape[:2], float)[::-1], 0, -1)


def paint(scene, depth, colors):
    """`depth` is how far inside a shape each pixel lies, so that its edge can be smooth."""
    cover = np.clip(depth + 0.5, 0, 1)[..., None]
    scene += cover * (colors - scene)


def cast_shadow(scene, depth):
    shade = ndimage.gaussian_filter(np.roll(depth > 0, (5, 4), (0, 1)).astype(float), 5)
    scene *= 1 - 0.4 * shade[..., None]


def draw_chart(scene, corners, lab=CHART.lab, columns=6, has_shadow=False):
    """Patches in rows on a black card. Gives their centres."""
    rows = len(lab) // columns
    cells = np.array([(column, row) for row in range(rows) for column in range(columns)])
    matrix = homography(corner_cells(cells), np.array(corners, float))
    pitch = np.linalg.norm(corners[1] - corners[0]) / (columns - 1)
    places = np.nan_to_num(projected(np.linalg.inv(matrix), points_of(scene)), nan=1e3)
    middle = cells.max(axis=0) / 2
    beyond = np.abs(places - middle) - middle - 0.58
    card = pitch * (0.2 - np.linalg.norm(np.maximum(beyond, 0), axis=-1))
    if has_shadow:
        cast_shadow(scene, card)
    paint(scene, card, light([15, 0, 0]))
    nearest = np.rint(places).clip(0, cells.max(axis=0)).astype(int)
    patches = light(lab)[nearest[..., 1] * columns + nearest[..., 0]]
    paint(scene, pitch * (0.42 - np.abs(places - nearest).max(axis=-1)), patches)
    return projected(matrix, cells)


def draw_leaf(scene, random, base, degrees, length, width, bend, lab, tip_lab):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    offsets = points_of(scene) - base
    along = offsets @ (cosine, sine) / length
    across = offsets @ (-sine, cosine) - 4 * bend * length * along * (1 - along)
    aside, blade = np.abs(across), np.clip((along - 0.08) / 0.92, 0, 1)
    outline = width * np.sin(np.pi * blade**0.72) ** 0.9 * (1 - 0.35 * blade**3)
    # The side veins leave the midrib at a slant, and each ends in a tooth.
    phase = 9 * (along - 0.75 * aside**0.92 / length) + 0.4 * (across > 0)
    outline *= 1 - 0.035 * (3 * phase % 1)
    stalk = np.where((along > -0.08) & (along < 0.9), 3.4 - 3 * along - aside, -9)
    depth = np.maximum(np.where((blade > 0) & (blade < 1), outline - aside, -9), stalk)

    mottle = ndimage.gaussian_filter(random.normal(size=along.shape), 7) * 25
    age = np.clip(blade + 0.4 * aside / width + 0.13 * mottle - 0.1, 0, 1)[..., None]
    colors = np.add(lab, age * np.subtract(tip_lab, lab))
    from_vein = np.abs(phase % 1 - 0.5) * length / 9
    veins = np.maximum(0.5 * np.exp(-((from_vein / 1.3) ** 2)), np.clip(stalk + 0.5, 0, 1))
    colors += veins[..., None] * (np.add(lab, (15, 2, 9)) - colors)
    colors[..., 0] += 1.6 * np.sin(2 * np.pi * phase) + 2 * np.tanh(across / 5) + 0.6 * mottle
    cast_shadow(scene, depth)
    paint(scene, depth, light(colors))


def photographed(scene, random, gains=(0.95, 0.8, 0.58), flare=0.008, noise=1.5):
    """8-bit values, of a scene in linear sRGB."""
    seen = ndimage.gaussian_filter(scene, (0.5, 0.5, 0)) @ CROSSTALK.T * gains + flare
    codes = 255 * SRGB.encode(seen.clip(0, 1)) + random.normal(0, noise, seen.shape)
    return codes.round().clip(0, 255).astype(np.uint8)


def picture():
    random = np.random.default_rng(0)
    scene = np.full((HEIGHT, WIDTH, 3), light([88, 0, 0]))
    for leaf in LEAVES:
        draw_leaf(scene, random, *leaf)
    draw_chart(scene, CORNERS, has_shadow=True)
    return photographed(scene, random)


if __name__ == "__main__":
    Image.fromarray(picture()).save(Path(sys.argv[1], "leaves.jpg"), quality=90, optimize=True)
