"""Whole-process time and peak memory of `mact diff` and `mact stats`.

    python benchmarks/differences.py [--photo FILE] [--repeats N]

Two 12 Mpx JPEGs are compared by mact, and by a script with Pillow and scikit-image. Then both
commands read two TIFFs of 168 Mpx, one in strips and one in tiles. It needs Linux, and 1 GB in the
temporary folder. `mact bench --distances --peers` times the formulas alone.
"""

import argparse
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from files import apart, race, write_all_colors
from photographs import photograph

MACT = Path(sys.executable).with_name("mact")
NO_OUTPUT = Path("nothing")

# In float32 strips, which is faster than the plain calls on whole pictures.
PEER = """
import numpy as np
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab
from skimage.util import img_as_float32

first, second = (np.asarray(Image.open(name)) for name in ("a.jpg", "b.jpg"))
strips = []
for top in range(0, len(first), 8):
    labs = [rgb2lab(img_as_float32(pixels[top : top + 8])) for pixels in (first, second)]
    strips.append(deltaE_ciede2000(*labs))
distances = np.concatenate(strips)
print(distances.mean(), distances.max(), np.percentile(distances, [50, 95, 99]))
"""


def write_pair(source: Path | None) -> None:
    photo = photograph(source)
    photo.save("a.jpg", quality=92)
    photo.save("b.jpg", quality=75)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--photo", type=Path, help="a photograph, to be resized to 12 Mpx")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    photo = arguments.photo and arguments.photo.resolve()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        print("two 12 Mpx JPEGs")
        apart(write_pair, photo)
        commands = {
            "mact": [MACT, "diff", "a.jpg", "b.jpg"],
            "scikit-image": [sys.executable, "-c", PEER],
        }
        ours, theirs = race(commands, NO_OUTPUT, arguments.repeats).values()
        print(f"  time: {ours.seconds / theirs.seconds:.3f}x the script (goal: at most 0.1)")

        print("two 168 Mpx TIFFs (goal: under 200 MB)")
        apart(write_all_colors, Path("strips.tif"), 10, False)
        apart(write_all_colors, Path("tiles.tif"), 10, True)
        commands = {name: [MACT, name, "strips.tif", "tiles.tif"] for name in ("diff", "stats")}
        race(commands, NO_OUTPUT, 1)


if __name__ == "__main__":
    main()
