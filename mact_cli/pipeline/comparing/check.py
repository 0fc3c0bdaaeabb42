"""What makes a comparison fail. Each page is judged by itself."""

import math
import numbers
import re
from dataclasses import dataclass
from fractions import Fraction

from mact_cli.color.distance import Metric
from mact_cli.errors import UsageError
from mact_cli.pipeline.comparing.tally import FIGURES, DiffTally
from mact_cli.spellings import choose


@dataclass(frozen=True)
class Check:
    limit: float
    figure: str = "max"
    # So many pixels may exceed the limit, or such a share of those that are compared.
    allowed_pixels: int = 0
    allowed_share: Fraction = Fraction(0)

    @classmethod
    def parse(cls, fail_above: object, fail_on: object, allow: object) -> "Check | None":
        if fail_above is None:
            if fail_on is not None:
                raise UsageError("--fail-on says what --fail-above judges; give that too")
            if allow is not None:
                raise UsageError("--allow lets pixels exceed --fail-above; give that too")
            return None
        figure = "max" if fail_on is None else choose("figure", fail_on, FIGURES)
        limit = parse_distance("--fail-above", fail_above)
        if allow is None:
            return cls(limit, figure)
        if figure != "max":
            raise UsageError(f"--allow counts pixels, and --fail-on {figure} does not; drop one")
        text = str(allow).strip()
        if re.fullmatch("[0-9]{1,18}", text):
            return cls(limit, allowed_pixels=int(text))
        found = re.fullmatch(r"([0-9]{1,3}(\.[0-9]{0,18})?|\.[0-9]{1,18}) ?%", text)
        if not found or Fraction(found[1]) > 100:
            raise UsageError(
                f"--allow takes a whole number of pixels or a percentage, such as 20 or 0.1%, "
                f"not {text!r:.60}"
            )
        return cls(limit, allowed_share=Fraction(found[1]) / 100)

    def failure(self, tally: DiffTally, metric: Metric) -> str | None:
        """Why the pixels of one page fail, if they do."""
        allowed = self.allowed_pixels or math.floor(self.allowed_share * tally.pixels)
        place = f" at {tally.worst[0]},{tally.worst[1]}" if tally.worst else ""
        limit = f"above --fail-above {self.limit:g}"
        if self.figure != "max":
            value = tally.figures()[self.figure]
            if value is not None and not value <= self.limit:
                return f"the {self.figure} {metric.symbol} is {value:.4g}, {limit}"
        elif tally.exceeding > allowed:
            largest = f"the max {metric.symbol} is {tally.largest:.4g}{place}"
            if self.allowed_pixels or self.allowed_share:
                return (
                    f"{_pixels(tally.exceeding)} {limit}, and --allow lets {allowed:,}; {largest}"
                )
            return f"{largest}, {limit}"
        if tally.one_sided:
            return (
                f"{_pixels(tally.one_sided)} NaN, infinite or nodata where the other picture has "
                "a colour; --mask or --ignore leaves them out"
            )
        return None


def emptiness(tally: DiffTally) -> str | None:
    """A check must not pass because there was nothing to compare. Two clear pictures are equal."""
    if tally.pixels or (tally.hidden and not tally.invalid):
        return None
    return "no pixel was compared, so they cannot pass --fail-above"


def parse_distance(option: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise UsageError(f"{option} takes a distance of 0 or more, not {value!r:.60}")
    return float(value)


def _pixels(count: int) -> str:
    return "1 pixel is" if count == 1 else f"{count:,} pixels are"
