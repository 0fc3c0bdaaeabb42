"""Write press.icc: a small CMYK profile of an imaginary offset press on cream paper.

    python sample_images/make_press.py

The colours come from a Neugebauer model, and Argyll's colprof builds the tables from them, in
about a minute. The inks are invented. No real press was measured.
"""

import itertools
import subprocess
import tempfile
from pathlib import Path

import numpy as np

PAPER = np.array([84.0, 87.0, 68.0])
# The share of X, Y and Z that each solid ink lets through, and that its surface reflects.
INKS = np.array([[0.16, 0.25, 0.70], [0.38, 0.18, 0.19], [0.82, 0.85, 0.08], [0.015] * 3])
SURFACE = 0.012
DOT_GAIN = 0.3
YULE_NIELSEN = 2


def printed(coverage):
    """XYZ of rows of ink coverage in 0-1."""
    dots = coverage + DOT_GAIN * coverage * (1 - coverage)
    total = 0
    for is_inked in itertools.product([False, True], repeat=4):
        area = np.where(is_inked, dots, 1 - dots).prod(axis=1, keepdims=True)
        reflected = SURFACE + (1 - SURFACE) * INKS[list(is_inked)].prod(axis=0)
        total = total + area * reflected ** (1 / YULE_NIELSEN)
    return PAPER * total**YULE_NIELSEN


def measurements():
    coverage = np.array(list(itertools.product(np.linspace(0, 1, 6), repeat=4)))
    rows = np.hstack([100 * coverage, printed(coverage)])
    return [
        "CTI3",
        'DEVICE_CLASS "OUTPUT"',
        'COLOR_REP "CMYK_XYZ"',
        "NUMBER_OF_FIELDS 8",
        "BEGIN_DATA_FORMAT",
        "SAMPLE_ID CMYK_C CMYK_M CMYK_Y CMYK_K XYZ_X XYZ_Y XYZ_Z",
        "END_DATA_FORMAT",
        f"NUMBER_OF_SETS {len(rows)}",
        "BEGIN_DATA",
        *(f"{number} " + " ".join(f"{v:.4f}" for v in row) for number, row in enumerate(rows, 1)),
        "END_DATA\n",
    ]


def main():
    output = Path(__file__).resolve().with_name("press.icc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "press.ti3").write_text("\n".join(measurements()))
        # The perceptual table compresses this gamut.
        source = "/usr/share/color/argyll/ref/sRGB.icm"
        options = ["-ql", "-bm", "-kr", "-l300", "-s", source, "-D", "Sample press"]
        options += ["-C", "No copyright", "-O", str(output)]
        subprocess.run(["colprof", *options, "press"], cwd=folder, check=True)


if __name__ == "__main__":
    main()
