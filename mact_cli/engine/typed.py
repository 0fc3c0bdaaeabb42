"""Typed colours: as a picture of one pixel, and in several spaces by the float64 definitions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color import css
from mact_cli.color.distance import Metric
from mact_cli.color.encodings import ENCODINGS, SDR_ENCODINGS, SRGB, Encoding
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.space import FULL_TURN, Space
from mact_cli.color.typed import TypedColor
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request, Source, Target, channels_described
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.errors import UsageError
from mact_cli.notices import Notice, note, warn

_CODE_TYPES = {255: np.uint8, 65535: np.uint16}
# How far beyond a channel's range a value is doubted and refused, in widths of that range. Only HDR
# lies between the two. XYZ is linear, so HDR reaches further there; HSL and its kin have no HDR.
_DOUBTED, _REFUSED, _REFUSED_IN_XYZ, _REFUSED_IN_RESHAPED = 0.75, 5, 120, 1
# Two turns. A larger angle was typed in degrees.
_MOST_RADIANS = 2 * FULL_TURN["radians"]


@dataclass(frozen=True)
class _Reading:
    """What a typed colour's numbers are."""

    source: Source | None
    white: str | None = None
    angles: str | None = None
    max_value: float | None = None

    def request(self, options: Request, to: Target | None) -> Request:
        """The colour's own request. It shares only the options that do not describe samples."""
        return Request(
            to,
            self.source,
            self.white,
            self.angles,
            max_value=self.max_value,
            method=options.method,
            white=options.white,
            dtype=options.dtype,
            reference_white=options.reference_white,
            intent=options.intent,
            bpc=options.bpc,
            angles=options.angles,
            undefined=options.undefined,
            threads=options.threads,
        )


def as_pixel(
    color: TypedColor, request: Request, *, takes_alpha: bool = False
) -> tuple[Array, Request]:
    """Its samples, and the request that reads them. A source in the text overrules the request's.

    Whole codes come as integers, so that they convert to the same bits as a picture's do. The
    samples have no alpha, so a translucent colour is refused unless the caller `takes_alpha`.
    """
    if color.alpha < 1 and not takes_alpha:
        raise UsageError(
            f"{color.name} has an alpha of {color.alpha:.3g}, and only an opaque colour will do "
            "here; leave the alpha out"
        )
    pixel, reading = _read(color, request)
    if isinstance(space := reading.source, Space) and space.reshapes_rgb:
        colors = Representation(space, angles=reading.angles or request.angles)
        pixel, reading = transform(pixel, colors, Representation()), _Reading(SRGB, max_value=1)
    return pixel, reading.request(request, request.to)


def _read(color: TypedColor, options: Request) -> tuple[Array, _Reading]:
    for doubt in color.doubts:
        warn(f"{color.name} is out of range: {doubt}")
    if meaning := color.meaning:
        white = meaning.white_in_use
        reading = _Reading(
            meaning.space or meaning.encoding, white and str(white), meaning.angle_unit
        )
    else:
        said = Request.parse(source=color.source) if color.source else options
        reading = _Reading(said.source, said.source_white, said.source_angles)
    channels = max(3, channels_described(reading.source))
    if (count := len(color.numbers)) != channels:
        raise UsageError(f"{color.name} has {count} numbers, and its colour takes {channels}")
    if not isinstance(space := reading.source, Space):
        pixel, max_value = _device_values(color, options.max_value)
        return pixel, replace(reading, max_value=max_value)

    if color.full_scale and not color.meaning:
        raise UsageError(
            f"{color.name} is written as RGB; give {space.name} as three plain numbers"
        )
    colors = Representation(space, angles=reading.angles or options.angles)
    coordinates = _coordinates(color, space, colors.angle_unit)
    _check_ranges(color, space, coordinates)
    return coordinates, reading


def _device_values(color: TypedColor, max_value: float | None) -> tuple[Array, float | None]:
    """The samples, and their full scale unless their type implies it."""
    numbers, name = np.array(color.numbers, np.float64), color.name
    if set(color.units) - {"%"}:
        raise UsageError(
            f"{name} mixes units; give all its numbers in percent or none, "
            "or name its space, as in hsl:120,100%,25%"
        )
    stated = 100 if color.units else color.full_scale or max_value
    scale = stated or (100 if len(numbers) == 4 else color.likely_scale)
    if not stated and scale != 1:
        if numbers.min() < 0 or numbers.max() > scale:
            raise UsageError(
                f"{name} lies outside 0-{scale:g}; name its space, as in lab:50,20,-30, "
                "or give its full scale with --max-value"
            )
        if numbers.max() == 1:
            note(f"{name} is read on a scale of 0-{scale:g}; for 0-1, write 1.0")
    if (farthest := max(color.numbers, key=abs)) > 2 * scale and color.meaning:
        warn(f"{name} has {farthest:g}, far outside the range of 0 to 1")
    is_codes = scale in _CODE_TYPES and not (numbers % 1).any() and numbers.min() >= 0
    if is_codes and numbers.max() <= scale:
        return numbers.astype(_CODE_TYPES[int(scale)]), None
    return numbers, scale


def _coordinates(color: TypedColor, space: Space, angles: str | None) -> Floats:
    """In the space's own units, and with any angle in `angles`."""
    # As in CSS, which has XYZ in color(). Another space's 100% is the top of its channel.
    in_css = "color" if space.name == "xyz" else space.name
    percent_of = None if space.reshapes_rgb else css.HUNDRED_PERCENT.get(in_css)
    values = list(color.numbers)
    for index, channel in enumerate(space.channels):
        unit = color.units[index] if color.units else ""
        if unit and channel.is_angular == (unit == "%"):
            raise UsageError(f"{color.name}: {channel.name} of {space.name} is not given in {unit}")
        if unit == "%":
            values[index] *= ((percent_of and percent_of[index]) or channel.high) / 100
        elif unit:
            values[index] *= css.DEGREES_IN[unit] * FULL_TURN[angles or "degrees"] / 360
        elif channel.is_angular and angles != "degrees" and abs(values[index]) > _MOST_RADIANS:
            raise UsageError(
                f"{color.name}: {channel.name} is in {angles}, so {values[index]:g} is far outside "
                f"its range; for degrees, write {values[index]:g}deg"
            )
    return np.array(values, np.float64)


def _check_ranges(color: TypedColor, space: Space, values: Floats) -> None:
    beyond, channel, value = max(
        (
            (max(each.low - value, value - each.high) / (each.high - each.low), each, value)
            for each, value in zip(space.channels, values.tolist(), strict=True)
            if not each.is_angular
        ),
        key=lambda found: found[0],
    )
    if beyond <= _DOUBTED:
        return
    text = (
        f"{color.name}: {channel.name} is {value:g}, far outside its range of "
        f"{channel.low:.3g} to {channel.high:.3g}"
    )
    if channel.high < 2 and 0 < value <= 120:
        text += f"; for a percentage, write {value:g}%"
    most = _REFUSED_IN_XYZ if space.name == "xyz" else _REFUSED
    # CSS gives a meaning to any number.
    if beyond > (_REFUSED_IN_RESHAPED if space.reshapes_rgb else most) and not color.meaning:
        raise UsageError(text)
    warn(text)


# In linear light. A colour on the surface stays inside when its Lab is typed to two decimals.
GAMUT_TOLERANCE = 5e-4

_resolve = lru_cache(maxsize=256)(resolve)


class ColorTable:
    """`requests` differ in `to` alone. Each of its methods gives a row for each colour."""

    def __init__(self, requests: Sequence[Request], gamut: str | None = None) -> None:
        self._options = requests[0]
        self.targets = {resolve(each).target.name: each for each in requests}
        self.gamut = gamut or next((name for name in self.targets if name in SDR_ENCODINGS), "srgb")
        self.colors: list[TypedColor] = []
        self.reference: tuple[TypedColor, Metric] | None = None
        # The colours that are read alike: their places in the table, and their samples.
        self._kinds: dict[tuple[_Reading, str], list[tuple[int, Array]]] = defaultdict(list)

    def enter(self, color: TypedColor) -> None:
        pixel, reading = _read(color, self._options)
        self._kinds[reading, pixel.dtype.name].append((len(self.colors), pixel))
        self.colors.append(color)

    def compare_with(self, color: TypedColor, metric: Metric) -> None:
        self._reference_pixel, self._reference_reading = _read(color, self._options)
        self.reference = color, metric

    def notices(self) -> list[Notice]:
        """What holds for every colour and target, such as an option that none of them uses."""
        readings = [reading for reading, _ in self._kinds]
        if self.reference:
            readings.append(self._reference_reading)
        first, *others = (
            _resolve(reading.request(self._options, target.to)).notices
            for reading in readings
            for target in self.targets.values()
        )
        notices = [notice for notice in first if all(notice in each for each in others)]
        if self.reference and any(each.alpha < 1 for each in (*self.colors, self.reference[0])):
            text = "alpha is not compared: each distance is that of the opaque colours"
            notices.append(Notice("warning", text))
        return notices

    def form_of(self, name: str) -> Representation:
        return _resolve(self.targets[name]).target

    def values(self, name: str) -> Floats:
        return self.converted(self.targets[name].to)

    def converted(self, to: Target | None, form: Representation | None = None) -> Floats:
        """`form` takes the place of what the options make of `to`."""
        table = np.empty((len(self.colors), 3))
        for (reading, _), entries in self._kinds.items():
            places, pixels = zip(*entries, strict=True)
            request = reading.request(self._options, to)
            table[list(places)] = _converted(np.array(pixels), request, form)
        return table

    def css_spellings(self, name: str) -> list[str | None] | None:
        """None if CSS has no such space."""
        if (css_name := css.CSS_NAMES.get(name)) is None:
            return None
        if name == "xyz" and self.form_of(name).white == "d50":
            css_name = "xyz-d50"
        values = self.converted(self.targets[name].to, css.written_in(css_name)).tolist()
        pairs = zip(values, self.colors, strict=True)
        return [css.spelling(css_name, numbers, color.alpha) for numbers, color in pairs]

    def in_gamut(self) -> Array:
        encoding: Encoding = ENCODINGS[self.gamut]
        light = encoding.decode(self.converted(encoding))
        return np.asarray((np.abs(light - 0.5) <= 0.5 + GAMUT_TOLERANCE).all(axis=-1))

    def distances(self) -> Floats:
        assert self.reference
        _, metric = self.reference
        space = SPACES[metric.space]
        request = self._reference_reading.request(self._options, space)
        return metric.between(
            _converted(self._reference_pixel[None], request), self.converted(space)
        )


def _converted(pixels: Array, request: Request, form: Representation | None = None) -> Floats:
    conversion = _resolve(request)
    origin, target = conversion.origin, form or conversion.target
    if origin.space and origin.space.reshapes_rgb:
        # A picture's HSV takes on the encoding that it goes to. Typed, it is one colour in all.
        origin = replace(origin, encoding=SRGB)
    scale = 1 if origin.space else full_scale(pixels.dtype, conversion.max_value)
    with np.errstate(all="ignore"):
        values = transform(pixels / scale, origin, target, undefined=np.nan)
    return _with_clean_greys(values, target, 0.0 if form else conversion.undefined_angle)


def _with_clean_greys(values: Floats, colors: Representation, undefined: float) -> Floats:
    for index, channel in enumerate(colors.space.channels if colors.space else ()):
        if channel.is_angular:
            values[np.isnan(values[:, index]), index] = undefined
    return values
