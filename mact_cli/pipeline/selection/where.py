"""The rule that keeps the pixels whose colour meets a condition."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.distance import METRICS
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.typed import TypedColor
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.engine.run.distance import DistanceMeter
from mact_cli.engine.typed import as_pixel
from mact_cli.errors import UsageError
from mact_cli.files.image.picture import Page
from mact_cli.notices import collected, warn
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.condition import ChannelOf, Quantity, parse_condition
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule
from mact_cli.pipeline.summary import BlockColors

_parsed = lru_cache(maxsize=8)(parse_condition)


@dataclass(frozen=True)
class Where(Rule):
    """It looks at the first picture. It holds the text, since functions cannot be pickled."""

    text: str
    # The space whose channels need no prefix, if it is the measured one. Otherwise it is Lab.
    own: Representation | None = None

    @classmethod
    def parse(cls, text: object, request: Request, own: Representation | None = None) -> "Where":
        """Mistakes fail here, and doubtful numbers are warned of, once for all files."""
        if not isinstance(text, str) or not text.strip():
            raise UsageError(f"where (--where) is a condition such as 'a < -5', not {text!r:.60}")
        condition = _parsed(text, own or Representation(LAB), request.angles)
        for color in condition.quantities:
            if isinstance(color, TypedColor):
                as_pixel(color, Request())
        for warning in condition.warnings:
            warn(warning)
        return cls(text, own)

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return _WhereChooser(self, pages[0], planner, measured)


class InSpace:
    """Gives a page's pixels in a named space, or else in the measured one, as planes."""

    def __init__(
        self, name: str | None, page: Page, planner: Planner, measured: Conversion
    ) -> None:
        conversion = measured
        if name:
            request = replace(planner.job.request, to=Request.parse(name).to)
            try:
                # What there is to say of the page has been said of the measured conversion.
                with collected():
                    conversion = planner.conversion(page, request)
            except UsageError as error:
                reason = str(error).partition(";")[0]
                raise UsageError(f"the selection needs {name}, but {reason}") from error
            conversion = replace(conversion, undefined_angle=math.nan)
        self.target = conversion.target
        self._is_measured = conversion == measured
        self._converter = planner.reader(page, conversion)

    def planes(self, pixels: Array, colors: Colors) -> Array:
        """Of a whole block, which is not converted again if it has been."""
        return colors() if self._is_measured else self.converted(pixels)

    def converted(self, pixels: Array) -> Array:
        return BlockColors(self._converter, pixels)()


class _WhereChooser(Chooser):
    def __init__(self, rule: Where, page: Page, planner: Planner, measured: Conversion) -> None:
        request = planner.job.request
        self._condition = _parsed(rule.text, rule.own or Representation(LAB), request.angles)
        self._bare = None if rule.own else "lab"
        self._spaces = {
            name: InSpace(name, page, planner, measured)
            for name in map(self._space_of, self._condition.quantities)
            if name
        }
        self._distances = {
            color: _distance_from(color, self._spaces["lab"].target)
            for color in self._condition.quantities
            if isinstance(color, TypedColor)
        }

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        @cache
        def planes(space: str | None) -> Array:
            return self._spaces[space].planes(block.pixels[0], colors) if space else colors()

        def lookup(quantity: Quantity) -> Array:
            values = planes(self._space_of(quantity))
            if isinstance(quantity, ChannelOf):
                return np.asarray(values[quantity.position])
            return self._distances[quantity](values)

        return choice.narrowed(self._condition(lookup))

    def _space_of(self, quantity: Quantity) -> str | None:
        return (quantity.space or self._bare) if isinstance(quantity, ChannelOf) else "lab"


@lru_cache(maxsize=32)
def _distance_from(color: TypedColor, lab: Representation) -> Callable[[Array], Array]:
    """From planes of Lab to each pixel's ΔE00."""
    assert isinstance(lab.white, str)
    pixel, request = as_pixel(color, Request(to=LAB, white=lab.white))
    reference = ArrayConverter(resolve(request)).run(pixel).pixels
    as_it_is = Conversion(lab, lab)
    meter = DistanceMeter(METRICS["de2000"], as_it_is, as_it_is)

    def distances(planes: Array) -> Array:
        out = np.empty(planes.shape[1:], np.float32)
        meter.run(np.moveaxis(planes[:3], 0, -1), reference, out)
        return out

    return distances
