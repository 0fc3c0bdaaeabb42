"""Time ICC tables and sequential tables on arrays, with one thread, and measure their errors.

    python benchmarks/profiles.py [PROFILE.icc ...]

The input is every fourth row of RGB16Million, with a fourth channel for CMYK. Each profile is timed
to Lab, and from sRGB if it can be a destination. Contenders are interleaved, and each one's best
round counts. It exits with 1 if a ratio is over its limit.
"""

import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import UsageError
from mact_cli.files.icc.profile import read_destination, read_profile
from mact_cli.kernels.binding import kernel_name
from mact_cli.lut.build import Builder
from mact_cli.lut.sources import TableSource
from mact_cli.measure.samples import rgb16million

ROOT = Path(__file__).parent.parent
PROFILES = [ROOT / "tests/cases/table.icc", ROOT / "sample_images/press.icc"]
ROUNDS = 5
# Little CMS is timed, and serves as the reference, on one pixel in so many.
THINNING = 41
SRGB, TETRAHEDRAL = "sRGB to Lab", "tetrahedral 33³"


class Row(NamedTuple):
    keywords: dict
    pixels: np.ndarray
    over: str = SRGB
    limit: float | None = None
    has_profile: bool = False


def converter(**keywords):
    return ArrayConverter(resolve(Request.parse(threads=1, **keywords)))


def table_rows(pixels):
    to_lab = resolve(Request())
    source = TableSource.from_formula(to_lab.origin, to_lab.target)
    table = Builder(source, "minimax").with_points(1000).table
    floats, of_floats = pixels / np.float32(255), f"{TETRAHEDRAL}, float32"
    return {
        TETRAHEDRAL: Row({"method": "tetrahedral"}, pixels),
        "sequential, 1000 points": Row({"lut": table}, pixels, TETRAHEDRAL, 3),
        of_floats: Row({"method": "tetrahedral"}, floats),
        "sequential, 1000 points, float32": Row({"lut": table}, floats, of_floats),
    }


def profile_rows(path, pixels):
    source, target = read_profile(path), read_destination(path)
    device = np.dstack([pixels, pixels[::-1, :, 1]]) if target.channels == 4 else pixels
    limit = 6 if target.channels == 3 else None
    rows = {f"{path.name} to Lab": Row({"source": source}, device, SRGB, limit, True)}
    try:
        converter(to=target)
    except UsageError:
        return rows
    return rows | {f"sRGB to {path.name}": Row({"to": target}, pixels, has_profile=True)}


def best_times(rows):
    """Nanoseconds a pixel."""
    converters = {name: converter(**row.keywords) for name, row in rows.items()}
    outputs = {name: converters[name](row.pixels) for name, row in rows.items()}
    best = dict.fromkeys(rows, np.inf)
    for _ in range(ROUNDS):
        for name, row in rows.items():
            start = time.process_time()
            converters[name](row.pixels, outputs[name])
            best[name] = min(best[name], time.process_time() - start)
    return {name: 1e9 * best[name] / row.pixels[..., 0].size for name, row in rows.items()}


def beside_little_cms(row):
    """Its time, and our largest difference from it."""
    pixels = row.pixels.reshape(-1, row.pixels.shape[-1])[::THINNING]
    exact = converter(**row.keywords, method="exact")
    start = time.process_time()
    expected = exact(pixels)
    nanoseconds = 1e9 * (time.process_time() - start) / len(pixels)
    difference = converter(**row.keywords)(pixels) - expected
    if "to" in row.keywords:
        return f"exact: {nanoseconds:.0f} ns, {np.abs(difference).max():.3%} of full scale"
    return f"exact: {nanoseconds:.0f} ns, ΔE {np.linalg.norm(difference, axis=1).max():.3f}"


def main():
    pixels = rgb16million()[::4].copy()
    rows = {SRGB: Row({}, pixels)} | table_rows(pixels)
    for path in [*PROFILES, *map(Path, sys.argv[1:])]:
        rows |= profile_rows(path, pixels)
    times, has_missed = best_times(rows), False
    print(f"kernel {kernel_name()}; uint8 input unless stated")
    for name, row in rows.items():
        ratio = times[name] / times[row.over]
        remarks = [f"{name:40}{times[name]:6.1f} ns {ratio:5.1f} × {row.over}"]
        if row.limit:
            has_missed |= ratio > row.limit
            remarks.append(f"limit {row.limit}: {'MISSED' if ratio > row.limit else 'met'}")
        if row.has_profile:
            remarks.append(beside_little_cms(row))
        print("; ".join(remarks))
    sys.exit(has_missed)


if __name__ == "__main__":
    main()
