"""The paper's error tables and branch probabilities, measured beside the published figures."""

from dataclasses import replace
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.engine.resolve.request import TABLE_METHODS, Request
from mact_cli.measure.evaluate import Evaluate, evaluate
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.published import PAPER_TABLES, paper_degrees, paper_sizes, published
from mact_cli.measure.samples import COLOR_COUNT
from mact_cli.pipeline.runner import Progress

_BT709 = ENCODINGS["bt709"]
_LOOKUP_TABLE = 12
# The threshold as the paper rounds it.
_ROOT_THRESHOLD = 0.008856

# Why a table's measured figures can differ from the published ones.
EXPLANATIONS = {
    8: "Float32 and the paper's rounded constants move the last digits. Its higher degrees are "
    "not the true minimax fits. Our own 4,4 is, so its largest error is smaller, and its mean, "
    "with the error spread evenly, is larger.",
    9: "The printed coefficients were fitted on about [0, 253/255], but the argument reaches 1, "
    "so their largest errors exceed the published ones. Our own fits on [0, 1] come close to the "
    "published figures, which suggests that the table was made with such fits. Degree 2 has the "
    "sign of a2 restored.",
    10: "The distance is ΔE76 after the inverse, with no rounding to 8 bits. The kernel keeps both "
    "angles within [0, π/2], which lowers some means a little. Its float32 rounding explains part "
    "of the gap in the largest errors; the paper gives too little detail to trace the rest.",
    12: "Nodes lie at 255 i/(n - 1), and the prism's triangle in the G-B plane. Float32 and the "
    "paper's rounded constants move the last digits. The pyramidal method jumps where two "
    "coordinates tie, and the paper does not say which side takes a tie, so it differs most.",
}


def paper_rows(inputs: Inputs, progress: Progress) -> list[dict[str, Any]]:
    """Tables 8, 9, 10 and 12."""
    entries = _entries(Request(source=_BT709))
    results = evaluate(Evaluate([request for _, request in entries]), inputs, progress)
    rows = []
    for (table, request), result in zip(entries, results, strict=True):
        row = result.row()
        if table == _LOOKUP_TABLE:
            mean, largest = published()[row["method"]][str(request.lut_size)]
        else:
            mean, largest = published()[row["space"]][row["degree"]]
        rows.append(
            {
                "table": table,
                **row,
                "published_mean": mean,
                "published_max": largest,
                "mean_difference": row["mean"] / mean - 1,
                "max_difference": row["max"] / largest - 1,
            }
        )
    return rows


def _entries(base: Request) -> list[tuple[int, Request]]:
    entries = []
    for space, table in PAPER_TABLES.items():
        own = [replace(base, to=SPACES[space], degree=degree) for degree in paper_degrees(space)]
        printed = [replace(request, coefficients="paper") for request in own]
        # Our own fits are shown where they tell something that the printed ones do not.
        telling = {"lab": own[-1:], "hsi": own}.get(space, [])
        entries += [(table, request) for request in printed + telling]
    return entries + [
        (_LOOKUP_TABLE, replace(base, method=method, lut_size=size))
        for method in TABLE_METHODS
        for size in paper_sizes()
    ]


def probability_rows() -> list[dict[str, Any]]:
    """Equations 10, 22 and 23: how many of the 24-bit colours take each branch."""
    codes = np.arange(256)
    light = _BT709.curves[0].decode(codes / 255)
    shares = _BT709.matrix / _BT709.white[:, None]
    # Each test is on a term in red plus a term in green and blue.
    counts = [
        _count_above(red * light, np.add.outer(green * light, blue * light), _ROOT_THRESHOLD)
        for red, green, blue in shares
    ]
    # B/L < 1/2 is R² + G² - 3 B² > 0. Black has no angle and takes neither function.
    far_from_blue = _count_above(codes**2, np.add.outer(codes**2, -3 * codes**2), 0)
    off_axis = _count_above(codes, np.add.outer(codes, 0 * codes), 0)
    counts += [COLOR_COUNT - far_from_blue - 1, far_from_blue, off_axis]
    return [
        {
            "equation": entry["equation"],
            "event": event,
            "probability": count / COLOR_COUNT,
            "published": entry["value"],
        }
        for count, (event, entry) in zip(counts, published()["probabilities"].items(), strict=True)
    ]


def _count_above(red_terms: Array, other_terms: Array, threshold: float) -> int:
    return sum(int(np.count_nonzero(other_terms + term > threshold)) for term in red_terms)
