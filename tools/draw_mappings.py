"""Redraws docs/pictures/mappings.jpg: mact's gamut mappings, beside ColorAide's and Little CMS's.

    python tools/draw_mappings.py [PHOTO OUTPUT]

The left column reads the picture as Rec. 2020, which makes its colours too strong for sRGB.
"""

import io
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from coloraide import Color
from matplotlib.figure import Figure
from PIL import Image, ImageCms, ImageOps

import mact_cli as mact
from mact_cli.color.encodings import ENCODINGS
from mact_cli.commands.main import run
from mact_cli.files.icc.profile import profile_bytes

ROOT = Path(__file__).resolve().parent.parent
PRESS = str(ROOT / "sample_images/press.icc")
HEIGHT, WIDTH = 144, 256
# Each passes through its colours at even steps of the stored values.
RAMPS = [
    ["red", "yellow", "lime", "cyan", "blue", "magenta", "red"],
    ["black", "blue", "white"],
    ["#0080ff", "blue", "#8000ff"],
    ["black", "yellow", "white"],
    ["black", "lime", "white"],
    ["black", "red", "white"],
]


def balls() -> Image.Image:
    """Glossy balls of pure colours under a blue sky, to show what becomes of shading."""
    y, x = np.mgrid[0:2:400j, 0:3:600j]
    light = np.array([0.0, 0.03, 0.7]) + (y[..., None] / 2) ** 2 * [0.4, 0.65, 0.3]
    for index, name in enumerate(["red", "yellow", "lime", "cyan", "blue", "magenta"]):
        across, down = (x - 0.55 - index % 3 * 0.95) / 0.4, (y - 0.55 - index // 3 * 0.92) / 0.4
        depth = np.sqrt(np.maximum(1 - across**2 - down**2, 0))
        facing = np.maximum(0.77 * depth - 0.4 * across - 0.5 * down, 0)[..., None]
        ball = np.array(Color(name).coords()) * (0.02 + 0.98 * facing**2) + facing**60
        light = np.where(depth[..., None] > 0, ball, light)
    return Image.fromarray(
        np.rint(255 * ENCODINGS["srgb"].encode(light.clip(0, 1))).astype(np.uint8)
    )


def scene(photo: Image.Image) -> np.ndarray:
    """The ramps, and the photograph to their right."""
    ramps = []
    for names in RAMPS:
        stops = np.array([Color(name).coords() for name in names]) * 255
        places = np.linspace(0, len(names) - 1, WIDTH)
        ramps.append([np.interp(places, range(len(names)), channel) for channel in stops.T])
    rows = np.rint(ramps).astype(np.uint8).swapaxes(1, 2).repeat(HEIGHT // len(RAMPS), axis=0)
    return np.hstack([rows, ImageOps.fit(photo.convert("RGB"), (HEIGHT * 3 // 2, HEIGHT))])


def by_mact(pixels: np.ndarray, source: str, gamut: str, mapping: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Image.fromarray(pixels).save("in.png")
        options = ["--from", source, "--mapping", mapping, "--to", "srgb", "-o", "out.png"]
        if code := run(["gamut", "map", gamut, "in.png", *options]):
            raise SystemExit(code)
        return np.asarray(Image.open("out.png"))


def by_coloraide(pixels: np.ndarray, source: str) -> np.ndarray:
    """CSS's own mapping, which lowers the chroma in OkLCh."""
    colors, places = np.unique(pixels.reshape(-1, 3), axis=0, return_inverse=True)
    mapped = [
        Color("xyz-d65", xyz).convert("srgb").fit(method="oklch-chroma").coords()
        for xyz in mact.convert(colors, to="xyz", source=source).tolist()
    ]
    return np.rint(np.array(mapped) * 255).astype(np.uint8)[places].reshape(pixels.shape)


def by_little_cms(pixels: np.ndarray, source: str, through_press: bool) -> np.ndarray:
    """Relative colorimetric, and shown in sRGB."""
    own, srgb = (
        ImageCms.ImageCmsProfile(io.BytesIO(profile_bytes(ENCODINGS[name])))
        for name in (source, "srgb")
    )
    image, intent = Image.fromarray(pixels), ImageCms.Intent.RELATIVE_COLORIMETRIC
    if through_press:
        image, own = ImageCms.profileToProfile(image, own, PRESS, intent, "CMYK"), PRESS
    return np.asarray(ImageCms.profileToProfile(image, own, srgb, intent, "RGB"))


def main() -> None:
    photo, output = balls(), ROOT / "docs/pictures/mappings.jpg"
    if sys.argv[1:]:
        photo, output = Image.open(sys.argv[1]), Path(sys.argv[2])
    pixels = scene(photo)
    panels = {
        "Rec. 2020 into sRGB: ColorAide": by_coloraide(pixels, "rec2020"),
        "sRGB into a press: the original": pixels,
        "nearest": by_mact(pixels, "rec2020", "srgb", "nearest"),
        "nearest ": by_mact(pixels, "srgb", PRESS, "nearest"),
        "mid-grey": by_mact(pixels, "rec2020", "srgb", "mid-grey"),
        "mid-grey ": by_mact(pixels, "srgb", PRESS, "mid-grey"),
        "Little CMS, which clips": by_little_cms(pixels, "rec2020", through_press=False),
        "Little CMS, by the profile's table": by_little_cms(pixels, "srgb", through_press=True),
    }
    figure = Figure((10, 7.4), layout="constrained")
    for axes, (title, panel) in zip(figure.subplots(4, 2).flat, panels.items(), strict=True):
        axes.imshow(panel)
        axes.set_title(title, loc="left")
        axes.set_axis_off()
    figure.savefig(output, dpi=120, pil_kwargs={"quality": 92, "subsampling": 0})


if __name__ == "__main__":
    main()
