"""Makes stored.json. Run `python -m mact_cli.minimax.generate` after changing what it lists."""

import json
import shlex
from typing import Any

from mact_cli.color import hdr
from mact_cli.color.curves import SRGB_CURVE
from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.minimax.approximant import degree_label, to_record
from mact_cli.minimax.settings import FitOptions
from mact_cli.minimax.shifting import best_fit
from mact_cli.minimax.stored import MAX_KERNEL_DEGREE, STORED_PATH, paper_records

POWER_TOLERANCE = 3e-7
# The quotient below is 0/0 at x = 0, where its weight vanishes anyway.
_POWER_INTERVAL = (1e-9, 1.0)


def stored_records() -> dict[str, Any]:
    named = [(record["function"], tuple(record["degree"])) for record in paper_records()]
    named += [("cbrt", (5, 5)), ("cbrt", (6, 6))]
    curves = [encoding.shared_curve for encoding in ENCODINGS.values()]
    gammas = {curve.exponent for curve in curves if curve and not curve.is_linear}
    exponents = sorted({1 / 3, *gammas, *(1 / gamma for gamma in gammas)})
    exponents += [hdr.HLG_SYSTEM_GAMMA - 1, 1 / hdr.HLG_SYSTEM_GAMMA - 1]
    return {
        "named": [_record(name, degree) for name, degree in named],
        "tuned": [
            _record("arctan", (13, 0), odd=True),
            _record("sin_turns", (9, 0), odd=True, relative=True),
        ],
        "powers": [power_record(exponent) for exponent in exponents],
        "hdr": _hdr_records(),
        "coarse": _coarse_records(),
        "distance": _distance_records(),
    }


def _distance_records() -> list[dict[str, Any]]:
    """For CIEDE2000's rotation term."""
    # x is 1 - cos of the hue's distance from blue. The kernel squares this root three times.
    root = "exp(-(acos(1-x)*180/pi/25)^2/8)"
    return [
        {"name": "bell", **_record(root, (4, 0), (0.0, 1.1), weight=f"8*({root})^7")},
        {"name": "sine", **_record("sin(pi/3*x)", (7, 0), (0.0, 1.0), odd=True)},
    ]


def _coarse_records() -> list[dict[str, Any]]:
    """For 8-bit Lab and back. Each has the lowest degree that keeps within 0.05 of a code."""
    knee = SRGB_CURVE.knee
    decode = "((x+0.055)/1.055)^2.4"
    # The slope of the cube root, which levels off in Lab's toe.
    weight = f"(0.008856^4+({decode})^4)^(-1/6)"
    # Of the square root of the light, which takes the steepness out.
    encode = "1.055*x^(2/2.4)-0.055"
    encoded = (round((knee / SRGB_CURVE.slope) ** 0.5, 6), 1.0)
    return [
        {"name": "srgb_decode", **_record(decode, (5, 0), (knee, 1.0), weight=weight)},
        {"name": "cbrt", **_record("cbrt(x)", (4, 0), (1.0, 2.0), relative=True)},
        {"name": "srgb_encode", **_record(encode, (6, 0), encoded)},
    ]


def _hdr_records() -> list[dict[str, Any]]:
    """For stages/hdr.h, which takes the roots and powers around these fits."""
    # x + 0.5 is the square root of the stored value, from the first 16-bit code on.
    root = f"(x+0.5)^{2 / hdr.PQ_M2!r}"
    fourth_root = f"(({root}-{hdr.PQ_C1})/({hdr.PQ_C2}-{hdr.PQ_C3}*{root}))^{0.25 / hdr.PQ_M1!r}"
    # To the error of the light itself, relative down to 0.1 cd/m².
    weight = f"4*(x+0.5)*({fourth_root})^3/(({fourth_root})^4+1e-5)"
    pq_decode = _record(f"{fourth_root}/(x+0.5)", (5, 4), (-0.496094, 0.5), weight=weight)

    # x is the fourth root of the light, again from the first 16-bit code on.
    root = f"x^{4 * hdr.PQ_M1!r}"
    stored = f"(({hdr.PQ_C1}+{hdr.PQ_C2}*{root})/(1+{hdr.PQ_C3}*{root}))^{hdr.PQ_M2}"
    pq_encode = _record(f"{stored}/x", (6, 5), (0.0015, 1.0), weight="x")

    # HLG's upper half: between the stored value and the square root of three times the light.
    a, b, c = hdr.HLG_A, f"{hdr.HLG_B:.12g}", f"{hdr.HLG_C:.12g}"
    hlg_decode = _record(f"sqrt(exp((x+0.75-{c})/{a})+{b})/2", (6, 0), (-0.25, 0.25), relative=True)
    hlg_encode = _record(f"{a}*log(4*(x+0.5)^2-{b})+{c}", (4, 3), (0.0, 1.24))
    return [
        {"stage": "pq_decode", "centre": 0.5, **pq_decode},
        {"stage": "pq_encode", "centre": 0.0, **pq_encode},
        {"stage": "hlg_decode", "centre": 0.75, **hlg_decode},
        {"stage": "hlg_encode", "centre": 0.5, **hlg_encode},
    ]


def power_record(exponent: float) -> dict[str, Any]:
    """p = 1 + x q(x) for (1 + x)^exponent. Its command fits q, weighted to p's relative error."""
    power = f"(1+x)^{exponent!r}"
    quotient = f"expm1({exponent!r}*log1p(x))/x"
    for degree in range(MAX_KERNEL_DEGREE):
        record = _record(quotient, (degree, 0), _POWER_INTERVAL, weight=f"x/{power}")
        if record["max_error"] <= POWER_TOLERANCE:
            return record | {
                "function": power,
                "exponent": exponent,
                "interval": (0.0, 1.0),
                "degree": (degree + 1, 0),
                "numerator": (1.0, *record["numerator"]),
                "error_kind": "relative",
            }
    raise MactError(
        f"no polynomial up to degree {MAX_KERNEL_DEGREE} follows the power {exponent:g} to "
        f"{POWER_TOLERANCE:g}; use --method exact"
    )


def _record(
    function: str,
    degree: tuple[int, int],
    interval: tuple[float, float] | None = None,
    **options: Any,
) -> dict[str, Any]:
    command = ["mact", "fit", function, "--degree", degree_label(degree)]
    if interval:
        command += ["--interval", f"{interval[0]:g},{interval[1]:g}"]
    for option, value in options.items():
        command += [f"--{option}"] if value is True else [f"--{option}", value]
    record = to_record(best_fit(FitOptions.read(function, degree, interval, **options)).fit)
    del record["alternation"], record["precision"], record["weight"]
    return {"command": shlex.join(command), **record}


if __name__ == "__main__":
    STORED_PATH.write_text(json.dumps(stored_records(), indent=1) + "\n")
