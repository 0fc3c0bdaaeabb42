"""Write camera_chart.png and camera_chart.txt: a synthetic photograph of a chart, and its colours.

    python sample_images/make_camera.py sample_images

The chart's dyes and the camera are invented. Nothing was measured or photographed.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

from mact_cli.color.elementary import EXACT
from mact_cli.color.spaces.lab import LAB
from mact_cli.device.spectra import reflected

WAVELENGTHS = np.arange(380.0, 731.0, 10)
COLUMNS, ROWS, CELL, MARGIN = 6, 4, 40, 4
# Each patch's density in three dyes, which absorb red, green and blue light.
DYES = np.array(
    [
        *[(0.6, 0.9, 1.1), (0.1, 0.4, 0.5), (0.7, 0.5, 0.2), (0.9, 0.5, 1.1), (0.5, 0.6, 0.1)],
        *[(0.7, 0.1, 0.3), (0.0, 0.6, 1.3), (1.0, 0.9, 0.1), (0.1, 0.9, 0.7), (0.7, 1.3, 0.5)],
        *[(0.4, 0.1, 1.2), (0.0, 0.3, 1.3), (1.4, 1.2, 0.2), (1.1, 0.2, 1.1), (0.1, 1.4, 1.3)],
        *[(0.0, 0.1, 1.5), (0.1, 1.1, 0.2), (1.4, 0.3, 0.2)],
    ]
)
GREYS = (0.88, 0.59, 0.36, 0.19, 0.09, 0.03)
# The centre and the width, in nanometres, of what each dye absorbs and each channel sees.
ABSORBED = ((650, 55), (540, 38), (435, 40))
SEEN = ((598, 34), (535, 42), (458, 32))
# The picture is a little dark and warm, and the lens adds flare.
GAINS, FLARE, GAMMA, NOISE = np.array([0.80, 0.68, 0.52]), 0.004, 2.0, 1.0


def bands(shapes):
    return np.array([np.exp(-0.5 * ((WAVELENGTHS - at) / width) ** 2) for at, width in shapes])


def reflectances(dyes):
    return 0.02 + 0.8 * 10 ** -(dyes @ bands(ABSORBED))


def chart():
    return np.vstack([reflectances(DYES), np.outer(GREYS, np.ones(len(WAVELENGTHS)))])


def true_lab(spectra):
    return LAB.forward(reflected(WAVELENGTHS, spectra, "D65"), "d65", EXACT)


def photographed(spectra):
    """The camera's values in 0-1, without noise."""
    seen = bands(SEEN)
    return (GAINS * (spectra @ seen.T) / seen.sum(axis=1) + FLARE) ** (1 / GAMMA)


def picture():
    cells = np.full((ROWS * COLUMNS, CELL, CELL, 3), 0.1)
    cells[:, MARGIN:-MARGIN, MARGIN:-MARGIN] = photographed(chart())[:, None, None]
    pixels = cells.reshape(ROWS, COLUMNS, CELL, CELL, 3).swapaxes(1, 2).reshape(ROWS * CELL, -1, 3)
    noise = np.random.RandomState(0).normal(0, NOISE, pixels.shape)
    return np.rint(255 * pixels + noise).astype(np.uint8)


def reference_text():
    names = [f"{row}{column}" for row in "ABCD" for column in range(1, COLUMNS + 1)]
    rows = [
        f"{name} " + " ".join(f"{value + 0.0:.2f}" for value in lab)
        for name, lab in zip(names, true_lab(chart()).round(2), strict=True)
    ]
    lines = [
        "CGATS.17",
        'DESCRIPTOR "Synthetic 6 x 4 chart: computed from invented dyes, not measured"',
        'ORIGINATOR "mact, sample_images/make_camera.py"',
        'ILLUMINANT "D65"',
        "NUMBER_OF_FIELDS 4",
        "BEGIN_DATA_FORMAT",
        "SAMPLE_ID LAB_L LAB_A LAB_B",
        "END_DATA_FORMAT",
        f"NUMBER_OF_SETS {len(rows)}",
        "BEGIN_DATA",
    ]
    return "\n".join([*lines, *rows, "END_DATA", ""])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    Image.fromarray(picture()).save(folder / "camera_chart.png", optimize=True)
    (folder / "camera_chart.txt").write_text(reference_text())
