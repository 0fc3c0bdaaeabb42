"""Real files, against other decoders and Little CMS in float."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from mact_cli.files.image.catalog import is_image_name
from tests.files.pictures import noise, npy
from tests.support import CORPUS, needs_corpus

pyvips = pytest.importorskip("pyvips")
pytestmark = needs_corpus

FILES = sorted(CORPUS.rglob("*")) if CORPUS else []
IMAGES = [path for path in FILES if is_image_name(path)]
PROFILES = [path for path in FILES if path.suffix in (".icc", ".icm")]
SIGNED = {"earthlab.tif", "multi-channel.ome.tif"}
UNTAGGED_CMYK = {
    "pil_sample_cmyk.jpg",
    "flower-separated-contig-08.tif",
    "flower-separated-planar-16.tif",
}
# libvips cannot decode these, or rounds their palette or premultiplied colours to 8 bits. mact
# decompresses with tifffile too, so what is checked is the meaning that it gives to the samples.
BY_TIFFFILE = {
    "shapes_lzw_12bps.tif",
    "multipage_rgb.tif",
    "palette-1c-4b.tiff",
    "poppies.tif",
    "shapes_lzw_palette.tif",
    "minisblack-2c-8b-alpha.tiff",
    "strike.tif",
}
# libvips adds an alpha channel to the first, and its wheel cannot read the others.
BY_PILLOW = {"ycbcr-cat.tif", "shapes_zstd.tif", "hopper.Lab.tif", "ColorCheckerCalculator.tif"}
SRGB_CHROMATICITIES = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
MOST_PIXELS = 30_000


def little_cms_lab(device, profile):
    kind = {b"GRAY": "gray", b"RGB ": "rgb", b"CMYK": "cmyk"}[profile[16:20]]
    values = {"gray": device[None, :, 0], "rgb": device[None], "cmyk": 100 * device[None]}[kind]
    lab = imagecodecs.cms_profile("lab4")
    return imagecodecs.cms_transform(
        values, profile, lab, colorspace=kind, outcolorspace="lab", intent=1
    )[0]


def implied_profile(path):
    """What the gAMA and cHRM chunks of a PNG describe, else sRGB."""
    info = {}
    if path.suffix == ".png":
        with Image.open(path) as image:
            info = image.info
    if "gamma" not in info or "srgb" in info or info["gamma"] == 0.45455:
        return imagecodecs.cms_profile("srgb")
    points = info.get("chromaticity", SRGB_CHROMATICITIES)
    return imagecodecs.cms_profile(
        "rgb", whitepoint=points[:2], primaries=points[2:], gamma=1 / info["gamma"]
    )


def decoded_by_tifffile(path):
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[0]
        if page.colormap is not None:
            samples = page.colormap.T[page.asarray()] / 65535
        else:
            full = 1 if page.dtype.kind == "f" else 2**page.bitspersample - 1
            samples = np.moveaxis(page.asarray(), page.axes.index("S"), -1) / full
        if page.extrasamples:
            colors, alpha = samples[..., :-1], samples[..., -1:]
            straight = np.minimum(colors / np.where(alpha, alpha, 1), 1)
            samples = np.dstack([straight * np.ones(3), alpha])
        turns = {1: 0, 6: -1}[page.tags.valueof("Orientation", 1)]
        return np.rot90(samples, turns), 3, page.iccprofile


def decoded(path):
    """Upright samples (Lab, or in 0-1), how many of them are colour, and the embedded profile."""
    if path.name in BY_TIFFFILE:
        return decoded_by_tifffile(path)
    if path.name in BY_PILLOW:
        with Image.open(path) as image:
            if image.mode == "LAB":
                return np.dstack(image.split()) * [100 / 255, 1, 1] - [0, 128, 128], "lab", None
            return np.asarray(image.convert("RGB")) / 255, 3, None
    image = pyvips.Image.new_from_file(str(path))
    if image.interpretation.startswith("lab"):
        return image.colourspace("lab").numpy(), "lab", None
    image = image.autorot()
    profile = image.get("icc-profile-data") if image.get_typeof("icc-profile-data") else None
    samples = np.atleast_3d(image.numpy())
    if samples.dtype.kind == "u":
        samples = samples / np.iinfo(samples.dtype).max
    if samples.shape[-1] < 3:
        samples = samples[..., [0, 0, 0, 1][: samples.shape[-1] + 2]]
    return samples.astype(np.float64), 4 if image.interpretation == "cmyk" else 3, profile


@pytest.mark.parametrize("path", IMAGES, ids=lambda path: path.name)
def test_every_image_has_its_colours_or_a_true_reason(mact, path):
    arguments, given = ["convert", path, "--white", "d50", "-o", "lab.tif"], None
    if path.name in SIGNED:
        assert "--max-value" in mact(*arguments, code=1).err
        return
    if path.name in UNTAGGED_CMYK:
        assert "--from FILE.icc" in mact(*arguments, code=1).err
        given = CORPUS / "icc" / "argyll_cmyk.icm"
        arguments += ["--from", given]
    assert "warning" not in mact(*arguments).err
    actual = tifffile.imread("lab.tif", key=0)
    samples, channels, profile = decoded(path)
    assert actual.shape[:2] == samples.shape[:2]
    count = actual.shape[0] * actual.shape[1]
    some = np.random.default_rng(0).choice(count, min(count, MOST_PIXELS), replace=False)
    actual, samples = actual.reshape(count, -1)[some], samples.reshape(count, -1)[some]
    if channels == "lab":
        expected = samples
    else:
        profile = given.read_bytes() if given else profile or implied_profile(path)
        expected = little_cms_lab(np.ascontiguousarray(samples[:, :channels]), profile)
        has_alpha = samples.shape[1] == channels + 1
        assert actual.shape[1] == 3 + has_alpha
        assert not has_alpha or np.abs(actual[:, 3] - samples[:, -1]).max() < 1e-6
    assert np.linalg.norm(actual[:, :3] - expected, axis=-1).max() < 0.1


@pytest.mark.parametrize("path", PROFILES, ids=lambda path: path.name)
def test_every_profile_agrees_with_little_cms(mact, tmp_path, path):
    profile = path.read_bytes()
    device = noise((200, 100, {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4}[profile[16:20]]), np.float32)
    device[100:] **= 3
    (tmp_path / "device.npy").write_bytes(npy(device))
    mact("convert", "device.npy", "--from", path, "--white", "d50", "-o", "lab.npy")
    expected = little_cms_lab(device.reshape(20_000, -1).astype(np.float64), profile)
    assert np.linalg.norm(np.load("lab.npy").reshape(-1, 3) - expected, axis=-1).max() < 0.1
