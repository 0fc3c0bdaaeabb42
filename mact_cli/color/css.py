"""The colour functions of CSS Color 4: reading them, and writing a colour as one.

tinycss2 splits the text into tokens. Its own colour parser is not used, because it refuses parts of
the standard, such as `none` for alpha and numbers mixed with percentages.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mact_cli.color.curves import LINEAR_CURVE, PowerCurve
from mact_cli.color.encodings import BT2020_PRIMARIES, ENCODINGS, P3_PRIMARIES, SRGB, Encoding
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.hsv import from_hsl
from mact_cli.errors import UsageError

DEGREES_IN = {"deg": 1.0, "grad": 0.9, "rad": 180 / math.pi, "turn": 360.0}
# What 100% stands for in each argument of a function. A hue has None.
HUNDRED_PERCENT: dict[str, tuple[float | None, ...]] = {
    "rgb": (255, 255, 255),
    "hsl": (None, 100, 100),
    "hwb": (None, 100, 100),
    "lab": (100, 125, 125),
    "lch": (100, 150, None),
    "oklab": (1, 0.4, 0.4),
    "oklch": (1, 0.4, None),
    "color": (1, 1, 1),
}
FUNCTIONS = (*HUNDRED_PERCENT, "rgba", "hsla")
_ANY, _POSITIVE = (-math.inf, math.inf), (0, math.inf)
# CSS clamps these arguments as it reads them.
_LIMITS = {
    "rgb": ((0, 255),) * 3,
    "hsl": (_ANY, _POSITIVE, _ANY),
    "lab": ((0, 100), _ANY, _ANY),
    "lch": ((0, 100), _POSITIVE, _ANY),
    "oklab": ((0, 1), _ANY, _ANY),
    "oklch": ((0, 1), _POSITIVE, _ANY),
}
_CONSTANTS = {"pi": math.pi, "e": math.e}


def _rgb(name: str, curve: PowerCurve, primaries: tuple[Any, ...]) -> Representation:
    return Representation(encoding=Encoding.from_primaries(name, curve, primaries))


# By CSS's names: the functions that are no form of sRGB, and the spaces of color().
MEANINGS = {
    "lab": Representation(SPACES["lab"], white="d50"),
    "lch": Representation(SPACES["lch"], white="d50"),
    "oklab": Representation(SPACES["oklab"]),
    "oklch": Representation(SPACES["oklch"]),
    "srgb": Representation(),
    "srgb-linear": Representation(encoding=ENCODINGS["linear"]),
    "display-p3": Representation(encoding=ENCODINGS["display-p3"]),
    "display-p3-linear": _rgb("display-p3-linear", LINEAR_CURVE, P3_PRIMARIES),
    "a98-rgb": Representation(encoding=ENCODINGS["adobe-rgb"]),
    "prophoto-rgb": Representation(encoding=ENCODINGS["prophoto"]),
    # CSS means the display's gamma of BT.1886, where our rec2020 has the camera's curve.
    "rec2020": _rgb("CSS rec2020", PowerCurve(2.4), BT2020_PRIMARIES),
    "rec2100-linear": _rgb("rec2100-linear", LINEAR_CURVE, BT2020_PRIMARIES),
    "rec2100-pq": Representation(encoding=ENCODINGS["rec2100-pq"]),
    "xyz": Representation(SPACES["xyz"]),
    "xyz-d65": Representation(SPACES["xyz"]),
    "xyz-d50": Representation(SPACES["xyz"], white="d50"),
}
_PREDEFINED = [name for name in MEANINGS if name not in HUNDRED_PERCENT]


@dataclass(frozen=True)
class CssColor:
    numbers: tuple[float, ...]
    # None for rgb(), whose numbers are codes of 255.
    meaning: Representation | None
    alpha: float
    # What CSS's clamping changed, in words.
    clamped: tuple[str, ...]


def read_function(text: str) -> CssColor:
    """`text` is in lower case, and is one of `FUNCTIONS` with its brackets."""
    from tinycss2 import parse_one_component_value

    function = parse_one_component_value(text, skip_comments=True)
    if function.type != "function":
        raise UsageError("its brackets do not match")
    name = function.name.removesuffix("a")
    tokens = _without_spaces(function.arguments)
    if tokens and _word(tokens[0]) == "from":
        raise UsageError("relative colours are not read; type the result")
    meaning = MEANINGS.get(name)
    if name == "color":
        space = _word(tokens.pop(0)) if tokens else None
        if space not in _PREDEFINED:
            raise UsageError(f"color() begins with one of {', '.join(_PREDEFINED)}")
        meaning = MEANINGS[space]

    arguments = _arguments(name, tokens)
    *typed, alpha = [*map(_number, arguments, (*HUNDRED_PERCENT[name], 1)), 1.0][:4]
    numbers, clamped = [], []
    for value, (low, high) in zip(typed, _LIMITS.get(name, (_ANY,) * 3), strict=True):
        numbers.append(min(max(value, low), high))
        if numbers[-1] != value:
            clamped.append(f"CSS reads {value:g} there as {numbers[-1]:g}")
    if name in ("hsl", "hwb"):
        numbers, meaning = _as_srgb(name, *numbers), MEANINGS["srgb"]
    return CssColor(tuple(numbers), meaning, min(max(alpha, 0.0), 1.0), tuple(clamped))


def _without_spaces(tokens: Sequence[Any]) -> list[Any]:
    return [token for token in tokens if token.type not in ("whitespace", "comment")]


def _word(token: Any) -> str | None:
    return token.value if token.type == "ident" else None


def _arguments(name: str, tokens: list[Any]) -> list[Any]:
    """The three channels, and alpha if it is given."""
    if "," not in tokens:
        if len(tokens) == 3 or (len(tokens) == 5 and tokens[3] == "/"):
            return tokens[:3] + tokens[4:]
    elif name in ("lab", "lch"):
        raise UsageError(f"CSS's {name}() is D50 and has no commas; for D65, write {name}:50,20,30")
    elif len(tokens) in (5, 7) and all(token == "," for token in tokens[1::2]):
        return tokens[::2]
    raise UsageError(f"{name}() takes three values with spaces between them, then / and any alpha")


def _number(token: Any, hundred_percent: float | None) -> float:
    if _word(token) == "none":
        return 0.0
    try:
        value = _term(token, hundred_percent)
    except (ZeroDivisionError, OverflowError, RecursionError):
        value = math.nan
    if not math.isfinite(value):
        raise UsageError("one of its values is not a finite number")
    return value % 360 if hundred_percent is None else value


def _term(token: Any, hundred_percent: float | None) -> float:
    if token.type == "number":
        return float(token.value)
    if token.type == "percentage" and hundred_percent:
        return float(token.value * hundred_percent / 100)
    if token.type == "dimension" and hundred_percent is None and token.unit in DEGREES_IN:
        return float(token.value * DEGREES_IN[token.unit])
    if token.type == "function" and token.name == "calc":
        return _calculated(token.arguments, hundred_percent)
    if token.type == "() block":
        return _calculated(token.content, hundred_percent)
    if _word(token) in _CONSTANTS:
        return _CONSTANTS[token.value]
    found = token.message if token.type == "error" else token.serialize()
    wanted = "a percentage" if hundred_percent else f"an angle in {', '.join(DEGREES_IN)}"
    raise UsageError(f"{found:.30} is neither a number nor {wanted}")


def _calculated(tokens: Sequence[Any], hundred_percent: float | None) -> float:
    """The inside of calc(), as a sum of products."""
    tokens = _without_spaces(tokens)
    if len(tokens) % 2 == 0 or any(sign not in ("+", "-", "*", "/") for sign in tokens[1::2]):
        raise UsageError("calc() takes + - * and /, with spaces around + and -")
    products = [_term(tokens[0], hundred_percent)]
    for sign, token in zip(tokens[1::2], tokens[2::2], strict=True):
        value = _term(token, hundred_percent)
        if sign == "*":
            products[-1] *= value
        elif sign == "/":
            products[-1] /= value
        else:
            products.append(value if sign == "+" else -value)
    return sum(products)


def _as_srgb(name: str, hue: float, second: float, third: float) -> list[float]:
    if name == "hsl":
        return list(map(float, from_hsl(np.array([hue, second / 100, third / 100]), "d65")))
    white, black = second / 100, third / 100
    if white + black >= 1:
        return [white / (white + black)] * 3
    return [white + pure * (1 - white - black) for pure in _as_srgb("hsl", hue, 100, 50)]


# CSS's name for each of our spaces and encodings that it has.
CSS_NAMES = {
    **{name: name for name in ("lab", "lch", "oklab", "oklch", "hsl", "srgb", "display-p3")},
    "linear": "srgb-linear",
    "adobe-rgb": "a98-rgb",
    "prophoto": "prophoto-rgb",
    "rec2020": "rec2020",
    "xyz": "xyz-d65",
}


def written_in(css_name: str) -> Representation:
    """The values that `spelling` takes."""
    return Representation(SPACES["hsl"], SRGB) if css_name == "hsl" else MEANINGS[css_name]


def spelling(css_name: str, values: Sequence[float], alpha: float = 1.0) -> str | None:
    """With the digits that keep every 8-bit colour. None if CSS would read another colour."""
    if not all(map(math.isfinite, values)):
        return None
    end = ")" if alpha == 1 else f" / {_digits(alpha, 4)})"
    if css_name == "srgb" and all(0 <= round(value * 255, 2) <= 255 for value in values):
        return "rgb(" + " ".join(_digits(value * 255, 2) for value in values) + end
    if css_name == "hsl":
        hue, *shares = values
        if not all(0 <= round(share, 4) <= 1 for share in shares):
            return None
        percents = " ".join(f"{_digits(share * 100, 2)}%" for share in shares)
        return f"hsl({_digits(hue, 2)} {percents}{end}"
    if css_name not in _LIMITS:
        return f"color({css_name} " + " ".join(_digits(value, 5) for value in values) + end
    places = [5 if full and full <= 1 else 3 for full in HUNDRED_PERCENT[css_name]]
    if not 0 <= round(values[0], places[0]) <= _LIMITS[css_name][0][1]:
        return None
    return f"{css_name}(" + " ".join(map(_digits, values, places)) + end


def _digits(value: float, places: int) -> str:
    return f"{value:z.{places}f}".rstrip("0").rstrip(".")
