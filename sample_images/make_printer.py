"""Print printer.ti3: a synthetic CMY printer, from a Yule-Nielsen modified Neugebauer model.

    python sample_images/make_printer.py > sample_images/printer.ti3

The inks are invented. No real printer was measured.
"""

import numpy as np

from mact_cli.color.elementary import EXACT
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import white_xyz

# Lab under D50 of the eight overprints, by the inks in them: cyan, magenta, yellow.
OVERPRINTS = {
    (0, 0, 0): (94, 0.5, -2.5),
    (1, 0, 0): (57, -35, -47),
    (0, 1, 0): (50, 71, -6),
    (0, 0, 1): (88, -6, 89),
    (0, 1, 1): (48, 66, 45),
    (1, 0, 1): (51, -61, 29),
    (1, 1, 0): (26, 21, -44),
    (1, 1, 1): (22, 1, -1),
}
# How much more than half of the paper a 50% tint of each ink covers.
DOT_GAINS = np.array([0.09, 0.11, 0.08])
# Light scatters inside the paper, so a root of the reflectance is what mixes by area.
YULE_NIELSEN = 2.0
LEVELS = (0, 10, 20, 30, 40, 55, 70, 85, 100)


def printed_lab(cmy):
    """Lab under D50 for ink amounts (..., 3) in 0-1."""
    covered = cmy + 4 * DOT_GAINS * cmy * (1 - cmy)
    mixture = 0
    for inks, lab in OVERPRINTS.items():
        area = np.where(inks, covered, 1 - covered).prod(axis=-1, keepdims=True)
        mixture = mixture + area * LAB.inverse(np.array(lab, float), "d50") ** (1 / YULE_NIELSEN)
    return LAB.forward(mixture**YULE_NIELSEN, "d50", EXACT)


def ti3_text():
    percents = np.array([(c, m, y) for c in LEVELS for m in LEVELS for y in LEVELS])
    xyz = 100 * white_xyz("d50") * LAB.inverse(printed_lab(percents / 100), "d50")
    lines = [
        "CTI3",
        "",
        'DESCRIPTOR "Synthetic CMY printer: computed from a Neugebauer model, not measured"',
        'ORIGINATOR "mact, sample_images/make_printer.py"',
        'KEYWORD "DEVICE_CLASS"',
        'DEVICE_CLASS "OUTPUT"',
        'KEYWORD "COLOR_REP"',
        'COLOR_REP "CMY_XYZ"',
        "",
        "NUMBER_OF_FIELDS 7",
        "BEGIN_DATA_FORMAT",
        "SAMPLE_ID CMY_C CMY_M CMY_Y XYZ_X XYZ_Y XYZ_Z",
        "END_DATA_FORMAT",
        "",
        f"NUMBER_OF_SETS {len(percents)}",
        "BEGIN_DATA",
    ]
    for number, ((c, m, y), color) in enumerate(zip(percents, xyz, strict=True), 1):
        lines.append(f"{number} {c} {m} {y} " + " ".join(f"{value:.4f}" for value in color))
    return "\n".join([*lines, "END_DATA", ""])


if __name__ == "__main__":
    print(ti3_text(), end="")
