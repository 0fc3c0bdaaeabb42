import imagecodecs
import numpy as np
import tifffile

from mact_cli.measure import samples


def test_the_default_is_a_png_of_that_name(mact, tmp_path):
    assert mact("sample", "Gradient16").out == ""
    written = imagecodecs.png_decode((tmp_path / "gradient16.png").read_bytes())
    assert np.array_equal(written, samples.gradient16())


def test_the_output_is_a_file_or_a_folder(mact, tmp_path):
    mact("sample", "chart", "-o", "patches.tif")
    assert np.array_equal(tifffile.imread("patches.tif"), samples.chart())
    (tmp_path / "out").mkdir()
    mact("sample", "wheel", "-o", "out", "--format", "npy")
    assert np.array_equal(np.load("out/wheel.npy"), samples.wheel())


def test_mistakes_are_named_and_write_nothing(mact, tmp_path):
    assert "rgb16million" in mact("sample", "lena", code=2).err
    assert "does not write .gif" in mact("sample", "chart", "-o", "chart.gif", code=2).err
    assert "no folder" in mact("sample", "chart", "-o", "missing/", code=1).err
    assert not list(tmp_path.iterdir())
