"""A pixel counts as out of gamut when its light lies more than 1e-4 outside 0-1."""

import numpy as np
import pytest

import mact_cli as mact


def write_pixels(path, excess, space):
    """600 pixels, each with one channel that far above 1 or below 0, and 600 greys."""
    light = np.full((12, 3), 0.5)
    for channel in range(3):
        light[channel, channel] = 1 + excess
        light[3 + channel, channel] = -excess
    pixels = mact.convert(light, space, source="linear", method="exact")
    np.save(path, np.tile(pixels, (10, 10, 1)))


@pytest.mark.parametrize("space", ["lab", "xyz"])
def test_the_count_starts_at_the_tolerance(kernel, space, tmp_path):
    write_pixels(tmp_path / "rounded.npy", 0.8e-4, space)
    # A warning here would be an error.
    mact.convert_file(tmp_path / "rounded.npy", tmp_path / "rounded.png", source=space, to="srgb")

    write_pixels(tmp_path / "beyond.npy", 1.2e-4, space)
    with pytest.warns(mact.MactWarning, match="600 of 1,200 pixels"):
        mact.convert_file(tmp_path / "beyond.npy", tmp_path / "beyond.png", source=space, to="srgb")
