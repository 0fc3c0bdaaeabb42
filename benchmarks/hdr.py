"""PQ and HLG, both ways: their time over that of 8-bit sRGB to Lab, and their largest error.

One thread, ready buffers, contenders interleaved, medians. Run it on an idle machine:

    python benchmarks/hdr.py

The 12 million colours fill the sRGB gamut, from 0.1 cd/m² to the curve's peak. The error is that of
the curve alone over all 16-bit codes, relative to the light, or to 1 cd/m² below that. It exits
with 1 if a time is more than twice sRGB's, or an error is above 5e-5.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import mact_cli as mact
from mact_cli.arrays import Array, Floats
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.color.hdr import REFERENCE_WHITE
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.kernels.binding import kernel_name

PIXELS = 12_000_000
ROUNDS = 9
MOST_TIME = 2
MOST_ERROR = 5e-5


def ready(pixels: Array, to: str, source: str, dtype: str = "float32") -> Callable[[], object]:
    converter = mact.Converter(to, source=source, dtype=dtype, threads=1)
    return partial(converter, pixels, out=np.empty(pixels.shape, dtype))


def errors(encoding: Encoding) -> tuple[float, float]:
    """Of decoding, and of encoding, for greys and for colours."""
    rng, codes = np.random.default_rng(1), np.arange(65536, dtype=np.uint16)
    colors = np.stack([rng.permutation(codes) for _ in range(3)], axis=1)
    pixels = np.vstack([np.repeat(codes[:, None], 3, axis=1), colors])
    wanted = encoding.decode(pixels / 65535)
    stored = Representation(encoding=encoding)
    light = Representation(encoding=Encoding("light", ENCODINGS["linear"].curves, encoding.rows))

    def error(actual: Floats) -> float:
        return float((np.abs(actual - wanted) / np.maximum(wanted, 1 / REFERENCE_WHITE)).max())

    decoded = ArrayConverter(Conversion(stored, light)).run(pixels)[0]
    encoded = ArrayConverter(Conversion(light, stored)).run(wanted.astype(np.float32))[0]
    return error(decoded), error(encoding.decode(encoded.astype(np.float64)))


def main() -> None:
    rng = np.random.default_rng(1)
    srgb = rng.integers(0, 256, (PIXELS, 3), np.uint8)
    runs = {"srgb uint8 to lab": ready(srgb, "lab", "srgb")}
    has_missed = False
    for name in ("rec2100-pq", "rec2100-hlg"):
        # Saturated HLG colours reach full scale at little more than half of the peak.
        brightest = ENCODINGS[name].peak * (0.55 if "hlg" in name else 1)
        gains = np.geomspace(0.1 / REFERENCE_WHITE, brightest, PIXELS, dtype=np.float32)
        light = mact.convert(srgb, "linear") * gains[:, None]
        codes = mact.convert(light, name, source="linear", max_value=1, dtype="uint16")
        lab = mact.convert(codes, "lab", source=name)
        runs[f"{name} uint16 to lab"] = ready(codes, "lab", name)
        runs[f"{name} float32 to lab"] = ready(codes / np.float32(65535), "lab", name)
        runs[f"lab to {name} uint16"] = ready(lab, name, "lab", "uint16")
        runs[f"lab to {name} float32"] = ready(lab, name, "lab")
        decoding, encoding = errors(ENCODINGS[name])
        has_missed |= max(decoding, encoding) > MOST_ERROR
        print(f"{name}: largest error {decoding:.1e} decoding, {encoding:.1e} encoding")

    seconds: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(ROUNDS):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    print(f"kernel: {kernel_name()}")
    for name, median in medians.items():
        ratio = median / medians["srgb uint8 to lab"]
        has_missed |= ratio > MOST_TIME
        verdict = "MISSED" if ratio > MOST_TIME else ""
        print(f"{name:28} {median * 1e9 / PIXELS:5.2f} ns a pixel  {ratio:4.2f} × {verdict}")
    sys.exit(has_missed)


if __name__ == "__main__":
    main()
