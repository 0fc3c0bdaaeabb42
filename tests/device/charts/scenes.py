"""Synthetic photographs of a chart, whose true colours are known."""

import io
import runpy
from typing import NamedTuple

import numpy as np
from PIL import Image

from tests.support import ROOT

LEAVES = ROOT / "sample_images/leaves.jpg"
MAKER = runpy.run_path(str(ROOT / "sample_images/make_leaves.py"))
CHART, light, draw_chart, photographed = (
    MAKER[name] for name in ("CHART", "light", "draw_chart", "photographed")
)
LEAVES_CORNERS = ",".join(map(str, MAKER["CORNERS"].ravel()))
WIDTH, HEIGHT, SIDE = 384, 320, 48
# Lab under D50 that no patch has: leaves, skin, soil, fruit, sky and a flower.
OTHERS = np.array(
    [
        *[(36, -22, 22), (58, -30, 44), (74, 12, 20), (28, 8, 14)],
        *[(48, 42, 36), (68, -6, -24), (84, -4, 40), (40, 35, -30)],
    ],
    float,
)
OTHER_BOXES = [(SIDE * index + 12, HEIGHT - 36, 24, 24) for index in range(len(OTHERS))]


class Scene(NamedTuple):
    pixels: np.ndarray
    centres: np.ndarray

    @property
    def corners(self):
        return self.centres[[0, 5, 23, 18]]


def scene(seed, lab=CHART.lab, columns=6, spoil=None, is_jpeg=True, **camera):
    """At any angle and in perspective, with a cast, flare and noise, as a JPEG.

    `spoil` may change the light, given it and the patches' centres.
    """
    random = np.random.default_rng(seed)
    linear = np.full((HEIGHT, WIDTH, 3), light([random.uniform(30, 80), 3, 8]))
    angle = random.uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    upright = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (columns - 1, len(lab) / columns - 1)
    corners = (upright * 75 / (columns - 1) + random.uniform(-7, 7, (4, 2))) @ turn + (190, 135)
    centres = draw_chart(linear, corners, lab, columns)
    linear[-SIDE:] = np.repeat(light(OTHERS), SIDE, axis=0)
    # JPEG rounds the chroma of a flat area to a whole code, which alone can cost ΔE 2 in a shadow.
    mottle = random.uniform(0.95, 1.05, (SIDE // 4, WIDTH // 4, 3))
    linear[-SIDE:] *= mottle.repeat(4, axis=0).repeat(4, axis=1)
    if spoil:
        spoil(linear, centres)
    usual = {"gains": random.uniform(0.45, 0.95, 3), "flare": random.uniform(0, 0.03), "noise": 2.5}
    pixels = photographed(linear, random, **usual | camera)
    if is_jpeg:
        stream = io.BytesIO()
        Image.fromarray(pixels).save(stream, "jpeg", quality=92)
        pixels = np.asarray(Image.open(stream))
    return Scene(pixels, centres)


def disc(centre, radius):
    ys, xs = np.indices((HEIGHT, WIDTH))
    return np.hypot(xs - centre[0], ys - centre[1]) < radius
