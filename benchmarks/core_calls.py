"""What common conversions ask of the C core, recorded so that another build can do the same."""

from functools import partial
from unittest.mock import patch

import numpy as np

import mact_cli as mact
from mact_cli.kernels import _core

MAIN_ROUTE = "uint8 to Lab"


def record_calls(pixels):
    """By route, the arguments of the core's `plan` and of its `run`, each without the first."""
    rgb = np.random.default_rng(1).integers(0, 256, (pixels, 3), np.uint8)
    lab = mact.convert(rgb, "lab", method="exact")
    lab8, hsv8 = (mact.convert(rgb, space, dtype="uint8") for space in ("lab", "hsv"))
    convert = partial(mact.convert, threads=1)
    routes = {
        MAIN_ROUTE: partial(convert, rgb, "lab"),
        "float32 to Lab": partial(convert, rgb / np.float32(255), "lab"),
        "Lab to uint8": partial(convert, lab, "rgb", source="lab", dtype="uint8"),
        "uint8 to HSI": partial(convert, rgb, "hsi"),
        "uint8 to Oklab": partial(convert, rgb, "oklab"),
        "to 8-bit Lab": partial(convert, rgb, "lab", dtype="uint8"),
        "from 8-bit Lab": partial(convert, lab8, "rgb", source="lab", dtype="uint8"),
        "to 8-bit HSV": partial(convert, rgb, "hsv", dtype="uint8"),
        "from 8-bit HSV": partial(convert, hsv8, "rgb", source="hsv", dtype="uint8"),
    }
    return {name: recorded(route) for name, route in routes.items()}


def recorded(convert):
    plans = {}

    def plan(*arguments, make=_core.plan):
        made = make(*arguments)
        plans[made] = arguments[1:]
        return made

    with patch.object(_core, "plan", plan), patch.object(_core, "run", wraps=_core.run) as run:
        convert()
    run.assert_called_once()
    made, *given = run.call_args.args
    return plans[made], given
