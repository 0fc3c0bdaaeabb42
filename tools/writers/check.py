"""Has GDAL, libvips, ImageMagick, ffmpeg and tiffcp write files, and reads them with mact.

Each must give the pixels that its writer reads back, or the message that its recipe expects.

    python tools/writers/check.py [PATTERN]
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from readers import READERS, as_rgba, georeferencing, shell
from recipes import RECIPES, Recipe

from mact_cli.commands.main import run

# Neither is a multiple of any tile's or JPEG block's side.
WIDTH, HEIGHT = 75, 53


def make_sources(folder: Path) -> None:
    """Smooth, so that decoders which upsample chroma in their own ways still agree."""
    y, x = np.mgrid[0 : 1 : HEIGHT * 1j, 0 : 1 : WIDTH * 1j]
    rgb = np.dstack([0.2 + 0.7 * x, 0.8 - 0.6 * y, 0.3 + 0.5 * x * y])
    is_kept = (x > 0.45) | (y > 0.65)
    pictures = {
        "rgb": rgb,
        "rgba": np.dstack([rgb, 0.3 + 0.7 * y]),
        "cut": np.dstack([rgb, is_kept]),
        "holes": rgb * is_kept[..., None],
        "grey": rgb[..., 0],
        "grey_alpha": np.dstack([rgb[..., 0], 0.3 + 0.7 * y]),
    }
    codes = {name: np.rint(255 * values).astype(np.uint8) for name, values in pictures.items()}
    codes["deep"] = np.rint(65535 * rgb).astype(np.uint16)
    for name, pixels in codes.items():
        (folder / f"{name}.png").write_bytes(imagecodecs.png_encode(pixels))
    for name in ("rgb", "deep"):
        tifffile.imwrite(folder / f"{name}.tif", codes[name])
    with contextlib.chdir(folder):
        shell("convert rgb.png -colors 32 png8:palette.png")
        shell("convert grey.png -monochrome -depth 1 -compress none fax.tif")
        shell("tiffcp -c jpeg -r 16 rgb.tif ycbcr.tif")
        shell(f"gdal_translate -q -of VRT rgb.png {folder}/rpc.vrt")
    vrt = folder / "rpc.vrt"
    vrt.write_text(vrt.read_text().replace(">", f">{_rpc_metadata()}", 1))


def _rpc_metadata() -> str:
    names = [
        f"{a}_{b}" for b in ("OFF", "SCALE") for a in ("LINE", "SAMP", "LAT", "LONG", "HEIGHT")
    ]
    values = {name: str(index + 1.5) for index, name in enumerate(names)}
    for start, name in enumerate(("LINE_NUM", "LINE_DEN", "SAMP_NUM", "SAMP_DEN")):
        values[f"{name}_COEFF"] = " ".join(str(start - term / 8) for term in range(20))
    items = "".join(f'<MDI key="{key}">{value}</MDI>' for key, value in values.items())
    return f'<Metadata domain="RPC">{items}</Metadata>'


def fault(recipe: Recipe) -> str | None:
    name = f"made.{recipe.suffix}"
    shell(recipe.command.replace("OUT", name))
    with contextlib.redirect_stderr(io.StringIO()) as stderr:
        code = run(["convert", name, "--to", "srgb", "-o", "ours.tif", *shlex.split(recipe.flags)])
    said = " ".join(stderr.getvalue().split())
    if recipe.says and (not re.search(recipe.says, said) or "damaged" in said):
        return f"it does not say {recipe.says!r}, but: {said}"
    if not recipe.says and (code or "warning" in said):
        return said
    if code or not recipe.is_compared:
        return None

    ours, theirs = as_rgba(tifffile.imread("ours.tif", key=0)), READERS[recipe.reader](name)
    if ours.shape != theirs.shape:
        return f"its shape is {ours.shape}, not {theirs.shape}"
    ours[np.isnan(ours[..., 0])] = 0
    # The colour of a transparent pixel means nothing.
    errors = np.where(theirs[..., 3:] > 0, np.clip(ours, 0, 1) - theirs, ours[..., 3:])
    if not (worst := 255 * np.abs(errors).max()) <= recipe.within:
        return f"it differs by {worst:.1f} of 255; mact says: {said}"
    if recipe.reader == "gdal" and georeferencing("ours.tif") != georeferencing(name):
        return f"it lies at {georeferencing('ours.tif')}, not {georeferencing(name)}"
    return None


def main(pattern: str = "") -> int:
    failures = 0
    print(f"{'writer':12} {'files':>6} {'agree':>6} {'named':>6} {'wrong':>6}")
    with tempfile.TemporaryDirectory() as scratch:
        sources, work = Path(scratch, "sources"), Path(scratch, "work")
        sources.mkdir()
        make_sources(sources)
        for writer, recipes in RECIPES.items():
            counts: Counter[str] = Counter()
            for recipe in recipes:
                line = recipe.command.replace("OUT", f"made.{recipe.suffix}")
                if not re.search(pattern, line):
                    continue
                shutil.copytree(sources, work)
                with contextlib.chdir(work):
                    try:
                        why = fault(recipe)
                    except subprocess.CalledProcessError as error:
                        why = f"{error.cmd} fails: {error.stderr.decode(errors='replace')[-200:]}"
                shutil.rmtree(work)
                counts["wrong" if why else "named" if recipe.says else "agree"] += 1
                if why:
                    print(f"{line}\n    {why}", file=sys.stderr)
            figures = (counts.total(), counts["agree"], counts["named"], counts["wrong"])
            print(f"{writer:12}", *(f"{figure:6}" for figure in figures), flush=True)
            failures += counts["wrong"]
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
