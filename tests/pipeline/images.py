"""Small inputs, and what they should become."""

import imagecodecs
import numpy as np
import tifffile

from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform


def save_noise(path, shape=(6, 5, 3), dtype="uint8", seed=0, **tiff_options):
    """Write random pixels as PNG or TIFF, by the name, and give them."""
    pixels = np.random.default_rng(seed).integers(0, np.iinfo(dtype).max, shape, dtype, True)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, photometric="rgb", **tiff_options)
    else:
        path.write_bytes(imagecodecs.png_encode(pixels))
    return pixels


def assert_converted(found, pixels, space="lab"):
    """`found` is what the float64 reference makes of sRGB `pixels`."""
    values = pixels / np.iinfo(pixels.dtype).max
    colors = transform(values[..., :3], Representation(), Representation(SPACES[space]))
    expected = np.concatenate([colors, values[..., 3:]], axis=-1)
    assert found.dtype == np.float32
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-3 if space == "lab" else 2e-5)


def names(folder):
    """Every file below a folder, hidden ones too."""
    files = (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in files)
