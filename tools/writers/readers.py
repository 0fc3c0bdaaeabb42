"""How each program reads a file back: as sRGB and alpha in 0-1, of shape (height, width, 4)."""

import json
import shlex
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

_WHITES = {"Byte": 255, "UInt16": 65535, "Int16": 32767, "UInt32": 2**32 - 1}


def shell(line: str) -> bytes:
    return subprocess.run(line, shell=True, check=True, capture_output=True, timeout=120).stdout


def as_rgba(pixels: np.ndarray) -> np.ndarray:
    pixels = np.atleast_3d(pixels)
    pixels = pixels / np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else pixels
    if pixels.shape[-1] in (1, 3):
        pixels = np.dstack([pixels, np.ones(pixels.shape[:2])])
    return pixels[..., [0, 0, 0, 1]] if pixels.shape[-1] == 2 else pixels


def by_gdal(name: str) -> np.ndarray:
    """The bands by their roles. A pixel is transparent where every colour band is masked."""
    facts = json.loads(shell(f"gdalinfo -json {name}"))
    bands, (width, height) = facts["bands"], facts["size"]
    picks = [f"-b {kind}{n + 1}" for kind in ("", "mask,") for n in range(len(bands))]
    shell(
        f"gdal_translate -q -of ENVI -co INTERLEAVE=BSQ -ot Float64 {' '.join(picks)} {name} b.raw"
    )
    values, masks = np.fromfile("b.raw").reshape(2, -1, height, width)
    roles = [band["colorInterpretation"] for band in bands]
    if roles[0] == "Palette":
        rgba = np.array(bands[0]["colorTable"]["entries"])[values[0].astype(int)] / 255
        rgba[masks[0] == 0, 3] = 0
        return rgba

    bits = bands[0].get("metadata", {}).get("IMAGE_STRUCTURE", {}).get("NBITS")
    white = _WHITES.get(bands[0]["type"], 1)
    white = 2 ** int(bits) - 1 if bits and white > 1 else white
    color = [roles.index(role) for role in ("Red", "Green", "Blue")] if "Red" in roles else [0] * 3
    alpha = values[roles.index("Alpha")] / white if "Alpha" in roles else masks[color].any(axis=0)
    return np.dstack([*values[color] / white, alpha])


def georeferencing(name: str) -> dict[str, object]:
    """As GDAL sees it, with numbers rounded."""
    facts = json.loads(shell(f"gdalinfo -json -proj4 {name}"))
    points = facts.get("gcps", {}).get("gcpList", [])
    rpc = facts.get("metadata", {}).get("RPC", {})
    return {
        "transform": np.round(facts.get("geoTransform", []), 6).tolist(),
        "system": facts.get("coordinateSystem", {}).get("proj4"),
        "points": [[point[key] for key in ("pixel", "line", "x", "y")] for point in points],
        "rpc": {key: list(map(float, rpc[key].split())) for key in rpc if "ERR" not in key},
    }


def by_vips(name: str) -> np.ndarray:
    header = shell(f"vipsheader -a {name}").decode()
    if "labq" in header:
        # Its direct way from 8-bit Lab to sRGB is a coarse table.
        shell(f"vips LabQ2Lab {name} back.v && vips colourspace back.v back.png srgb")
    elif "icc-profile-data" in header and "ushort" not in header:
        shell(f"vips icc_transform {name} back.png srgb --embedded --intent relative")
    else:
        shell(f"vips colourspace {name} back.png {'rgb16' if 'ushort' in header else 'srgb'}")
    return as_rgba(imagecodecs.png_decode(Path("back.png").read_bytes()))


def by_magick(name: str) -> np.ndarray:
    first = shlex.quote(f"{name}[0]")
    return as_rgba(
        imagecodecs.png_decode(shell(f"convert {first} -auto-orient -colorspace sRGB png64:-"))
    )


def by_ffmpeg(name: str) -> np.ndarray:
    stored = shell(f"ffprobe -v error -show_entries stream=pix_fmt -of csv=p=0 {name}").decode()
    form = "rgba64be" if any(bits in stored for bits in ("16", "48", "64")) else "rgba"
    scaling = "-sws_flags accurate_rnd+full_chroma_int"
    png = shell(f"ffmpeg -v error -i {name} {scaling} -pix_fmt {form} -c:v png -f image2pipe -")
    return as_rgba(imagecodecs.png_decode(png))


def by_libtiff(name: str) -> np.ndarray:
    shell(f"tiff2rgba -c none {name} back.tif")
    return as_rgba(tifffile.imread("back.tif"))


READERS = {
    "gdal": by_gdal,
    "vips": by_vips,
    "magick": by_magick,
    "ffmpeg": by_ffmpeg,
    "libtiff": by_libtiff,
}
