"""Compare `mact fit` with baryrat's BRASIL on 240 seeded fits. Exits 1 if any check fails.

Both are judged by this script's own search for the largest error. Our coefficients are evaluated
in 80-digit arithmetic. A fit that mact gives in powers of a shifted x is counted apart.
"""

import argparse
import contextlib
import io
import json
import random
import sys
from collections import Counter
from decimal import Decimal, localcontext
from pathlib import Path

import baryrat
import numpy as np

from mact_cli import fit
from mact_cli.errors import MactError
from mact_cli.minimax.expression import parse_expression
from mact_cli.notices import collected

FUNCTIONS = {
    "exp(x)": (0, 1),
    "sin(exp(x))": (-1, 1),
    "exp(-x)*sin(x)": (0, np.pi),
    "log(x)": (1, 2),
    "log(x+0.01)": (0, 1),
    "atan(x)": (0, 4),
    "tan(x)": (0, 1.5),
    "tanh(5*x)": (-1, 1),
    "cosh(x)": (-1, 1),
    "erf(x)": (0, 3),
    "gamma(x)": (1, 3),
    "exp(-x^2)": (-3, 3),
    "sin(7*x)+x": (0, 2),
    "((x+0.055)/1.055)^2.4": (0.04045, 1),
    "abs(x)": (-1, 1),
    "sqrt(x)": (0, 1),
    "cbrt(x)": (0, 1),
    "x^2.2": (0, 1),
    "sqrt(x+1)": (-1, 1),
    "acos(x)": (0, 1),
}
# Below this, float64 noise decides which of two fits looks better.
SMALLEST_COMPARED = 1e-11


def cases():
    chance = random.Random(2010)
    rationals = [(n, m) for n in range(1, 7) for m in range(1, 7) if (n, m) != (6, 6)]
    for formula in FUNCTIONS:
        polynomials = [(n, 0) for n in [*chance.sample(range(1, 16), 4), 16]]
        for degree in [*polynomials, *chance.sample(rationals, 6), (6, 6)]:
            yield formula, degree


def largest_error(approximation, formula, interval, extra=()):
    low, high = interval
    near = (high - low) * np.geomspace(1e-30, 0.01, 600)
    x = np.concatenate([np.linspace(low, high, 2001), low + near, high - near, near, -near, extra])
    x = np.unique(x[(low <= x) & (x <= high)])
    errors = np.abs(approximation(x) - parse_expression(formula)(x))
    top = errors.argmax()
    x = np.linspace(x[max(top - 1, 0)], x[min(top + 1, len(x) - 1)], 101)
    return max(errors.max(), np.abs(approximation(x) - parse_expression(formula)(x)).max())


def in_decimal(approximant):
    def evaluate(x):
        with localcontext(prec=80):
            points = np.array([Decimal(point) - Decimal(approximant.shift) for point in x])
            top, bottom = (
                np.polyval(np.array([Decimal(term) for term in terms[::-1]]), points)
                for terms in (approximant.numerator, approximant.denominator)
            )
            return (top / bottom).astype(float)

    return evaluate


def peer_error(formula, degree):
    """The true error of what BRASIL returns, converged or not."""
    interval = FUNCTIONS[formula]
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        try:
            result = baryrat.brasil(parse_expression(formula), interval, degree)
        except (ValueError, IndexError, np.linalg.LinAlgError):
            return np.inf
        return float(np.nan_to_num(largest_error(result, formula, interval), nan=np.inf))


def judge(formula, degree, peer):
    """The verdict, and whether x had to be shifted."""
    interval = FUNCTIONS[formula]
    try:
        with collected():
            ours = fit(formula, degree, interval)
    except MactError:
        return "FAILED: refused", False
    is_shifted = ours.shift != 0
    true = largest_error(in_decimal(ours), formula, interval, [ours.worst_input])
    if abs(true - ours.max_error) > 1e-3 * true + 2e-15 or ours.lower_bound > 1.001 * peer + 2e-15:
        return "FAILED: false claim", is_shifted
    if max(peer, true) <= SMALLEST_COMPARED:
        return "both below 1e-11", is_shifted
    if true > 1.01 * peer:
        return "FAILED: worse than baryrat", is_shifted
    return ("better than baryrat" if true < 0.99 * peer else "within 1% of baryrat"), is_shifted


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps baryrat's errors")
    cache = parser.parse_args().cache
    peers = json.loads(cache.read_text()) if cache and cache.exists() else {}
    counts = Counter()
    for formula, degree in cases():
        key = f"{formula} {degree}"
        if key not in peers:
            peers[key] = peer_error(formula, degree)
            if cache:
                cache.write_text(json.dumps(peers))
        verdict, is_shifted = judge(formula, degree, peers[key])
        label = verdict + (", in a shifted x" if is_shifted else "")
        counts[label] += 1
        if is_shifted or verdict.startswith("FAILED"):
            print(f"{key}: {label} (baryrat {peers[key]:.4g})", flush=True)
    for label, count in counts.most_common():
        print(f"{count:4} {label}")
    return any(label.startswith("FAILED") for label in counts)


if __name__ == "__main__":
    sys.exit(main())
