"""Answers for sRGB that owe nothing to the mesh, and measurement files made to order."""

from functools import cache

import numpy as np
from scipy.spatial import KDTree

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.pipeline.gamut_sources import open_gamut

LAB_D65 = Representation(LAB)
named_gamut = cache(open_gamut)


def lab_of(rgb, encoding="srgb"):
    return transform(rgb, Representation(encoding=ENCODINGS[encoding]), LAB_D65)


def in_srgb(lab):
    linear = transform(lab, LAB_D65, Representation(encoding=ENCODINGS["linear"]))
    return ((linear >= 0) & (linear <= 1)).all(axis=-1)


def lattice(levels):
    return np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1).reshape(-1, 3)


def cube_surface(count):
    levels = np.linspace(0, 1, count)
    pairs = np.stack(np.meshgrid(levels, levels), axis=-1).reshape(-1, 2)
    return np.concatenate([np.insert(pairs, axis, end, 1) for axis in range(3) for end in (0, 1)])


@cache
def _srgb_surface():
    return KDTree(lab_of(cube_surface(256)))


def distance_to_srgb_surface(lab):
    """To the nearest 8-bit colour on it, which is never nearer than the surface. inf beyond 2."""
    return _srgb_surface().query(lab, distance_upper_bound=2)[0]


def random_lab(count, seed=0):
    colors = np.random.default_rng(seed).uniform([0, -128, -128], [100, 128, 128], (count, 3))
    return colors.astype(np.float32)


def hue_change(before, after):
    turns = (after[..., 1] + 1j * after[..., 2]) / (before[..., 1] + 1j * before[..., 2])
    return np.abs(np.angle(turns, deg=True))


def srgb_xyz(rgb):
    return ENCODINGS["srgb"].decode(rgb) @ ENCODINGS["srgb"].matrix.T


def write_patches(path, rgb, xyz=None, keywords=""):
    xyz = srgb_xyz(rgb) if xyz is None else xyz
    rows = "\n".join(" ".join(f"{v:.8f}" for v in row) for row in 100 * np.hstack([rgb, xyz]))
    path.write_text(
        f"CGATS.17\n{keywords}\nBEGIN_DATA_FORMAT\nRGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\n"
        f"END_DATA_FORMAT\nBEGIN_DATA\n{rows}\nEND_DATA\n"
    )
    return path
