"""Typed colours: as a picture of one pixel, and in several spaces by the float64 definitions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import Metric
from mact_cli.color.encodings import ENCODINGS, SDR_ENCODINGS, Encoding
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.space import Space
from mact_cli.color.typed import TypedColor
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request, Target, channels_described
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.errors import UsageError
from mact_cli.notices import Notice, note

_CODE_TYPES = {255: np.uint8, 65535: np.uint16}


def as_pixel(color: TypedColor, request: Request) -> tuple[Array, Request]:
    """Its samples, and the request that reads them. A source in the text overrules the request's.

    Whole codes come as integers, so that they convert to the same bits as a picture's do.
    """
    if color.source:
        own = Request.parse(source=color.source)
        request = replace(
            request,
            source=own.source,
            source_white=own.source_white,
            source_angles=own.source_angles,
        )
    numbers = np.array(color.numbers, np.float64)
    source, name = request.source, f"{color.text.strip():.60}"
    channels = max(3, channels_described(source))
    if len(numbers) != channels:
        raise UsageError(f"{name} has {len(numbers)} numbers, and its colour takes {channels}")
    if isinstance(source, Space):
        if color.full_scale:
            raise UsageError(f"{name} is written as RGB; give {source.name} as three plain numbers")
        return numbers, request

    scale = color.full_scale or request.max_value or (100 if channels == 4 else color.likely_scale)
    if not color.full_scale and not request.max_value and scale != 1:
        if numbers.min() < 0 or numbers.max() > scale:
            raise UsageError(
                f"{name} lies outside 0-{scale:g}; name its space, as in lab:50,20,-30, "
                "or give its full scale with --max-value"
            )
        if numbers.max() == 1:
            note(f"{name} is read on a scale of 0-{scale:g}; for 0-1, write 1.0")
    is_codes = scale in _CODE_TYPES and not (numbers % 1).any() and numbers.min() >= 0
    if is_codes and numbers.max() <= scale:
        return numbers.astype(_CODE_TYPES[int(scale)]), replace(request, max_value=None)
    return numbers, replace(request, max_value=scale)


# In linear light. A colour on the surface stays inside when its Lab is typed to two decimals.
GAMUT_TOLERANCE = 5e-4

_resolve = lru_cache(maxsize=256)(resolve)


class ColorTable:
    """`requests` differ in `to` alone. Each of its methods gives a row for each colour."""

    def __init__(self, requests: Sequence[Request], gamut: str | None = None) -> None:
        self._request = requests[0]
        self.targets = {resolve(each).target.name: each for each in requests}
        self.gamut = gamut or next((name for name in self.targets if name in SDR_ENCODINGS), "srgb")
        self.colors: list[TypedColor] = []
        self.reference: tuple[TypedColor, Metric] | None = None
        # The colours that are read alike: their places in the table, and their samples.
        self._kinds: dict[tuple[Request, str], list[tuple[int, Array]]] = defaultdict(list)

    def enter(self, color: TypedColor) -> None:
        pixel, request = as_pixel(color, self._request)
        self._kinds[request, pixel.dtype.name].append((len(self.colors), pixel))
        self.colors.append(color)

    def compare_with(self, color: TypedColor, metric: Metric) -> None:
        self._reference_pixel, self._reference_request = as_pixel(color, self._request)
        self.reference = color, metric

    def notices(self) -> list[Notice]:
        """What holds for every colour and target, such as an option that none of them uses."""
        requests = [request for request, _ in self._kinds]
        if self.reference:
            requests.append(self._reference_request)
        first, *others = (
            _resolve(replace(request, to=target.to)).notices
            for request in requests
            for target in self.targets.values()
        )
        return [notice for notice in first if all(notice in each for each in others)]

    def form_of(self, name: str) -> Representation:
        return _resolve(self.targets[name]).target

    def values(self, name: str) -> Floats:
        return self.converted(self.targets[name].to)

    def converted(self, to: Target | None) -> Floats:
        table = np.empty((len(self.colors), 3))
        for (request, _), entries in self._kinds.items():
            places, pixels = zip(*entries, strict=True)
            table[list(places)] = _converted(np.array(pixels), replace(request, to=to))
        return table

    def in_gamut(self) -> Array:
        encoding: Encoding = ENCODINGS[self.gamut]
        light = encoding.decode(self.converted(encoding))
        return np.asarray((np.abs(light - 0.5) <= 0.5 + GAMUT_TOLERANCE).all(axis=-1))

    def distances(self) -> Floats:
        assert self.reference
        _, metric = self.reference
        space = SPACES[metric.space]
        request = replace(self._reference_request, to=space)
        return metric.between(
            _converted(self._reference_pixel[None], request), self.converted(space)
        )


def _converted(pixels: Array, request: Request) -> Floats:
    conversion = _resolve(request)
    origin = conversion.origin
    scale = 1 if origin.space else full_scale(pixels.dtype, conversion.max_value)
    with np.errstate(all="ignore"):
        values = transform(pixels / scale, origin, conversion.target, undefined=np.nan)
    return _with_clean_greys(values, conversion.target, conversion.undefined_angle)


def _with_clean_greys(values: Floats, colors: Representation, undefined: float) -> Floats:
    for index, channel in enumerate(colors.space.channels if colors.space else ()):
        if channel.is_angular:
            values[np.isnan(values[:, index]), index] = undefined
    return values
