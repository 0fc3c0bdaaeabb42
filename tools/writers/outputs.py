"""Prints which programs open which of mact's TIFFs, for docs/formats/outputs.md.

"yes" means that the program gives the stored values or the right colour, and "no" that it refuses
the file. "wrong" means that it misreads the file, and "RGB" that it converts the picture by itself.

Needs what `check.py` needs, and Debian's libij-java, default-jdk-headless and openslide-tools.
"""

import contextlib
import io
import shlex
import tempfile
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import tifffile
from PIL import Image
from readers import shell

from mact_cli.commands.main import run

PINK = (200, 80, 160)
OUTPUTS = [
    "--to lab",
    "--to hsi",
    "--to lab --split",
    "--to lab --compress deflate",
    "--to lab --compress zstd",
    "--to lab --tile 16",
    "--to lab --depth 8",
    "--to lab --depth 16",
    "--to srgb",
    "--to srgb --depth 16",
    "--to srgb --depth 8",
    "--to srgb --depth 8 --compress deflate --tile 16",
]
_IMAGEJ = """
public class First {
    public static void main(String[] names) {
        var image = new ij.io.Opener().openImage(names[0]);
        for (int plane = 1; plane <= image.getStackSize(); plane++) {
            var pixels = image.getStack().getProcessor(plane);
            if (image.getBitDepth() != 24) System.out.println(pixels.getf(0, 0));
            else for (int sample : pixels.getPixel(0, 0, new int[3])) System.out.println(sample);
        }
        System.exit(0);
    }
}
"""


def _numbers(line: str) -> np.ndarray:
    return np.array(shell(line).split(), float)


def _by_magick(name: str) -> np.ndarray:
    return _numbers(f"convert {name} -colorspace sRGB -format '%[fx:r] %[fx:g] %[fx:b]' info:")


def _by_ffmpeg(name: str) -> np.ndarray:
    return np.frombuffer(shell(f"ffmpeg -v error -i {name} -pix_fmt rgb24 -f rawvideo -"), "u1")[:3]


def _by_vips(name: str) -> np.ndarray:
    if b"labs" in shell(f"vipsheader {name}") or b"labq" in shell(f"vipsheader {name}"):
        return _numbers(f"vips colourspace {name} lab.v lab && vips getpoint lab.v 0 0")
    return _numbers(f"vips getpoint {name} 0 0")


def _by_openslide(name: str) -> np.ndarray:
    shell(f"openslide-write-png {name} 0 0 0 1 1 slide.png")
    return imagecodecs.png_decode(Path("slide.png").read_bytes())[0, 0, :3]


# Each gives the first pixel.
PROGRAMS = {
    "tifffile": lambda name: tifffile.imread(name)[0, 0],
    "GDAL": lambda name: _numbers(f"gdallocationinfo -valonly {name} 0 0")[:3],
    "libvips": _by_vips,
    "OpenCV": lambda name: np.ravel(cv2.imread(name, cv2.IMREAD_UNCHANGED)[0, 0])[::-1],
    "Pillow": lambda name: np.asarray(Image.open(name))[0, 0],
    "ImageJ": lambda name: _numbers(f"java -cp /usr/share/java/ij.jar:. First {name}"),
    "ImageMagick": _by_magick,
    "ffmpeg": _by_ffmpeg,
    "OpenSlide": _by_openslide,
}


def verdict(program: str, name: str, lab: np.ndarray) -> str:
    """Right values are the stored samples, or the colour as Lab or as RGB."""
    try:
        pixel = np.ravel(PROGRAMS[program](name)).astype(float)
    except Exception:
        return "no"
    stored = np.ravel(tifffile.imread(name)[0, 0])
    if pixel.shape != stored.shape:
        return "wrong" if pixel.size else "no"
    if np.allclose(pixel, stored, rtol=1e-4):
        return "yes"
    if pixel.size == 3 and np.allclose(pixel, lab, atol=0.6):
        return "yes"
    is_rgb = any(np.allclose(pixel * gain, PINK, atol=3) for gain in (1, 255) if pixel.size == 3)
    if is_rgb:
        return "yes" if program in ("ImageMagick", "ffmpeg") else "as RGB"
    is_near_rgb = pixel.size == 3 and np.allclose(pixel, PINK, atol=25)
    return "rough RGB" if is_near_rgb else "wrong"


def _convert(*arguments: str) -> None:
    with contextlib.redirect_stderr(io.StringIO()) as said:
        if run(["convert", "pink.png", *arguments]):
            raise SystemExit(said.getvalue())


def main() -> None:
    print(f"| options | {' | '.join(PROGRAMS)} |\n{'|---' * (len(PROGRAMS) + 1)}|")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Image.new("RGB", (40, 40), PINK).save("pink.png")
        Path("First.java").write_text(_IMAGEJ)
        shell("javac -cp /usr/share/java/ij.jar First.java")
        _convert("-o", "lab.npy")
        lab = np.load("lab.npy")[0, 0]
        for options in OUTPUTS:
            _convert(*shlex.split(options), "-o", "out.tif")
            name = "out.L.tif" if "--split" in options else "out.tif"
            cells = [verdict(program, name, lab) for program in PROGRAMS]
            print(f"| `{options}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
