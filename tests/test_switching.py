"""Each row of the tables in docs/guide/switching.md: the new call gives what the old one does."""

import re

import cv2
import numpy as np
import pytest
import skimage.color

import mact_cli as mact
from tests.support import ROOT

PAGE = (ROOT / "docs/guide/switching.md").read_text("utf-8")
NEW = {"convert": mact.convert, "delta_e": mact.delta_e}
# Away from black and from grey, where a hue or a saturation is ill-conditioned.
RGB = np.random.default_rng(0).integers([130, 80, 30], [256, 120, 70], (16, 24, 3)).astype(np.uint8)


def rows(library):
    section = PAGE.partition(f"## From {library}\n")[2].partition("\n## ")[0]
    pairs = re.findall(r"^\| `(.*)` \| `(.*)` \|$", section, re.M)
    assert pairs
    return pairs


@pytest.mark.parametrize(("old", "new"), rows("OpenCV"))
def test_opencv(old, new):
    bgr = np.ascontiguousarray(RGB[..., ::-1])
    names = {**vars(cv2), **NEW, "np": np, "bgr": bgr}
    for space in ("Lab", "Luv", "HSV", "HLS"):
        names[space.lower()] = cv2.cvtColor(bgr, getattr(cv2, f"COLOR_BGR2{space}"))
    theirs, ours = eval(old, names), eval(new, names)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    opencv_error = 2 if ours.dtype == np.uint8 else 0.55 if "Lab" in old else 1e-3
    np.testing.assert_allclose(np.float64(ours), np.float64(theirs), atol=opencv_error, rtol=0)


@pytest.mark.parametrize(("old", "new"), rows("scikit-image"))
def test_scikit_image(old, new):
    lab = skimage.color.rgb2lab(RGB)
    functions = {name: getattr(skimage.color, name) for name in dir(skimage.color)}
    names = {**functions, **NEW, "rgb": RGB, "lab": lab, "other": lab[::-1]}
    names |= {space: functions[f"rgb2{space}"](RGB) for space in ("luv", "xyz", "hsv")}
    names["lch"] = skimage.color.lab2lch(lab)
    theirs = eval(old, names)
    # Its matrix and white are rounded differently, by up to ΔE 0.02 in 100.
    # On the way back from LUV, that moves a dark channel by up to a tenth of an 8-bit code.
    tolerance = 0.1 / 255 if old.startswith("luv2rgb") else 2e-4 * np.abs(theirs).max()
    np.testing.assert_allclose(eval(new, names), theirs, atol=tolerance)


@pytest.mark.parametrize(("old", "new"), rows("kornia"))
def test_kornia(old, new):
    kornia = pytest.importorskip("kornia")
    torch = pytest.importorskip("torch")
    batch = torch.from_numpy(np.float32(RGB / 255)).permute(2, 0, 1)[None]
    names = {**vars(kornia.color), **NEW, "batch": batch, "lab": kornia.color.rgb_to_lab(batch)}
    np.testing.assert_allclose(eval(new, names), eval(old, names).numpy(), atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize(
    ("repeats", "has_alpha"), [(1, True), pytest.param(256, False, marks=pytest.mark.slow)]
)
def test_reinhards_transfer_on_rgba_and_on_25_megapixels(tmp_path, repeats, has_alpha):
    code = PAGE.partition("### Reinhard")[2].partition("```python")[2].partition("\nresult =")[0]
    names = {"np": np, "mact": mact}
    exec(code, names)
    alpha = np.resize(np.uint8([255, 128, 0]), RGB.shape[:2])
    picture = np.dstack([RGB * (alpha > 0)[..., None], alpha]) if has_alpha else RGB
    model = RGB[..., ::-1] // 3 + 90
    np.save(tmp_path / "a.npy", np.tile(picture, (repeats, repeats, 1)))
    np.save(tmp_path / "model.npy", model)
    result = names["transfer"](tmp_path / "a.npy", tmp_path / "model.npy")[-16:, -24:]
    if has_alpha:
        assert (result[..., 3] == alpha).all()
        result = result[alpha > 0][None, :, :3]
    ours, theirs = map(skimage.color.rgb2lab, (result, model))
    for figure in (np.mean, np.std):
        np.testing.assert_allclose(figure(ours, (0, 1)), figure(theirs, (0, 1)), atol=0.1)
