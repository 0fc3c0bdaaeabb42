"""What --chart adds to measuring a 12 Mpx JPEG, beside OpenCV's bare detector on its pixels.

    python benchmarks/calibration.py [PHOTO]

PHOTO has a chart, and is enlarged to 12 Mpx. By default it is the sample of leaves. The contenders
take turns in one process, so imports are not counted; whole commands are timed afterwards. It exits
with 1 if calibrating adds more than 1.5 times the detector's time.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from photographs import photograph

import mact_cli as mact

ROUNDS = 5
BUDGET = 1.5
SAMPLE = Path(__file__).parent.parent / "sample_images/leaves.jpg"


def detect(bgr: np.ndarray) -> None:
    detector = cv2.mcc.CCheckerDetector_create()
    is_version_5 = hasattr(detector, "setColorChartType")
    detector.process(bgr, 1) if is_version_5 else detector.process(bgr, cv2.mcc.MCC24, 1)


def medians(contenders: dict) -> dict[str, tuple[float, float]]:
    """Seconds on the clock, and of this process's CPU. The first round only warms up."""
    times = {name: [] for name in contenders}
    for _ in range(ROUNDS + 1):
        for name, work in contenders.items():
            clock, cpu = time.perf_counter(), time.process_time()
            work()
            times[name].append((time.perf_counter() - clock, time.process_time() - cpu))
    return {
        name: tuple(map(statistics.median, zip(*each[1:], strict=True)))
        for name, each in times.items()
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "photo.jpg")
        photograph(Path(sys.argv[1]) if sys.argv[1:] else SAMPLE).save(path, quality=92)
        bgr = cv2.imread(str(path))
        calls = medians(
            {
                "detector": lambda: detect(bgr),
                "stats": lambda: mact.stats(path),
                "stats with a chart": lambda: mact.stats(path, chart="colorchecker"),
            }
        )
        line = [sys.executable, "-m", "mact_cli", "stats", path]
        commands = medians(
            {
                "mact stats": lambda: subprocess.check_output(line),
                "mact stats --chart": lambda: subprocess.check_output(
                    [*line, "--chart=colorchecker"]
                ),
            }
        )
    for name, (clock, cpu) in calls.items():
        print(f"{name:<20}{clock:6.2f} s{cpu:6.2f} CPU s")
    for name, (clock, _) in commands.items():
        print(f"{name:<20}{clock:6.2f} s, as a whole process")
    clock, cpu = np.subtract(calls["stats with a chart"], calls["stats"]) / calls["detector"]
    print(f"calibrating adds {clock:.2f} of the detector's time ({cpu:.2f} of its CPU time)")
    sys.exit(int(clock > BUDGET))


if __name__ == "__main__":
    main()
