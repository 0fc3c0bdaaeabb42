"""The functions that `mact fit` knows by name."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from mact_cli.arrays import Floats
from mact_cli.color.encodings import ENCODINGS
from mact_cli.minimax.expression import parse_expression
from mact_cli.spellings import spelt


@dataclass(frozen=True)
class Target:
    formula: str
    interval: tuple[float, float]
    # What the real curve is below the interval, if the formula does not hold there.
    toe: str | None = None

    @property
    def function(self) -> Callable[[Floats], Floats]:
        return parse_expression(self.formula)


def _transfer_curves() -> dict[str, Target]:
    """Each encoding's curve and its inverse, above the straight toe, which needs no fit."""
    targets = {}
    for name, encoding in ENCODINGS.items():
        curve = encoding.shared_curve
        if curve is None or curve.is_linear:
            continue
        decode, encode = f"x^{curve.exponent!r}", f"x^(1/{curve.exponent!r})"
        if curve.offset:
            offset, scale = f"{curve.offset:.15g}", f"{1 + curve.offset:.15g}"
            decode = f"((x+{offset})/{scale})^{curve.exponent!r}"
            encode = f"{scale}*{encode}-{offset}"
        toes = [f"x/{curve.slope:g}", f"{curve.slope:g}*x"] if curve.knee else [None, None]
        targets[f"{name}_decode"] = Target(decode, (curve.knee, 1.0), toes[0])
        targets[f"{name}_encode"] = Target(encode, (curve.knee / curve.slope, 1.0), toes[1])
    return targets


TARGETS = {
    "cbrt": Target("cbrt(x)", (0.008856, 1.0)),
    "arctan_sqrt3": Target("atan(sqrt(3)*x)", (0.0, 1.0)),
    "arcsin_half": Target("2*asin(x/sqrt(2))", (0.0, math.sqrt(0.5))),
    "arccos": Target("acos(x)", (0.0, 0.5)),
    "arctan_f": Target("atan(x)", (0.0, 1.0)),
    "arctan_g": Target("pi/2-atan(x)", (0.0, 1.0)),
    "arctan": Target("atan(x)", (0.0, 1.0)),
    "sin_turns": Target("sin(2*pi*x)", (0.0, 0.25)),
    **_transfer_curves(),
}


def target_named(text: str) -> str | None:
    """The key of `TARGETS` that the text spells, such as "display-p3_decode" for "P3-decode"."""
    # Spelling ignores these signs, but arctan(sqrt(3)) is a formula and not arctan_sqrt3.
    if "(" in text or "*" in text:
        return None
    if curve := re.fullmatch(r"(.+?)[\s_-]*(decode|encode)", text.strip().lower()):
        encoding, direction = curve.groups()
        text = f"{spelt(encoding, ENCODINGS) or encoding}_{direction}"
    return spelt(text, TARGETS)
