"""Conditions on a pixel's colour, as people type them: `a < -5 and 20 < hsv.H < 90`.

The arithmetic and the limits on length and depth are those of the fitter's formulas.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.typed import FORMS, TypedColor, parse_color
from mact_cli.minimax.expression import MAX_DEPTH, FormulaParser, Term
from mact_cli.spellings import spelt

# Each may cost a conversion or a distance for every pixel.
MOST_COLORS = 16
# The share of a channel's range by which a number may lie outside it without a warning.
_MARGIN = 0.05

_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_SPELLINGS = {"&&": " and ", "&": " and ", "||": " or ", "|": " or ", "≤": "<=", "≥": ">="}
_SPELLINGS |= {"~": " not ", "^": "**", "−": "-", "×": "*"}
_SPELLING = re.compile("|".join(map(re.escape, _SPELLINGS)))
_KEYWORD = re.compile(r"\b(and|or|not)\b", re.IGNORECASE)
# A colour may have brackets of its own, as in de(rgb(74 106 69)).
_DISTANCE = re.compile(r"\bde(?:00)?\s*\(((?:[^()]|\([^()]*\))*)\)", re.IGNORECASE)
_DASHED = re.compile("|".join(name for name in ENCODINGS if "-" in name), re.IGNORECASE)
_EXAMPLE = "write it as 'a < -5', '20 < hsv.H < 90 and L > 30' or 'de(#4a6a45) < 10'"


class ChannelOf(NamedTuple):
    # The name of a space or an encoding, or None for the one that is measured.
    space: str | None
    position: int


# What a condition asks about a pixel: a channel, or its distance from a colour.
Quantity: TypeAlias = ChannelOf | TypedColor
Lookup: TypeAlias = Callable[[Quantity], Array]
_Test: TypeAlias = Callable[[Lookup], Array]


@dataclass(frozen=True)
class Condition:
    quantities: tuple[Quantity, ...]
    # Of numbers that no colour comes near.
    warnings: tuple[str, ...]
    _test: _Test

    def __call__(self, lookup: Lookup) -> Array:
        """A comparison with NaN, such as the hue of a grey, is false."""
        with np.errstate(all="ignore"):
            return self._test(lookup)


def parse_condition(text: str, measured: Representation, angles: str | None = None) -> Condition:
    """A bare name is a channel of `measured`, or else of Lab. `angles` is the user's unit."""
    return _ConditionParser(text, measured, angles).condition()


class _ConditionParser(FormulaParser):
    noun = "condition"
    syntax_advice = vocabulary_advice = _EXAMPLE

    def __init__(self, text: str, measured: Representation, angles: str | None) -> None:
        super().__init__(text)
        self._measured, self._angles = measured, angles
        self._colors: list[TypedColor] = []
        self._quantities: dict[Quantity, None] = {}
        self._warnings: dict[str, None] = {}

    def condition(self) -> Condition:
        source = _DISTANCE.sub(self._set_aside, self.text)
        source = _SPELLING.sub(lambda found: _SPELLINGS[found[0]], source)
        source = _KEYWORD.sub(lambda found: found[0].lower(), source)
        source = _DASHED.sub(lambda found: found[0].replace("-", "_"), source)
        test = self._test(self._tree(source.strip()), 0)
        return Condition(tuple(self._quantities), tuple(self._warnings), test)

    def _set_aside(self, found: re.Match[str]) -> str:
        """Python's parser could not read a colour, so its number stands for it."""
        color = parse_color(found[1].strip().strip("'\""))
        if color is None:
            raise self._refusal(f"de takes a colour, such as {FORMS}")
        if len(self._colors) == MOST_COLORS:
            raise self._refusal(f"it may name {MOST_COLORS} colours")
        self._colors.append(color)
        return f"de({len(self._colors) - 1})"

    def _test(self, node: ast.expr, depth: int) -> _Test:
        if depth > MAX_DEPTH:
            raise self._refusal(f"it nests more than {MAX_DEPTH} operations")
        match node:
            case ast.BoolOp(joint, parts):
                join = np.logical_and if isinstance(joint, ast.And) else np.logical_or
                return _joined(join, [self._test(part, depth + 1) for part in parts])
            case ast.UnaryOp(ast.Not(), part):
                inner = self._test(part, depth + 1)
                return lambda lookup: ~inner(lookup)
            case ast.Compare(first, signs, others):
                sides = pairwise([first, *others])
                links = [self._link(s, *pair, depth) for s, pair in zip(signs, sides, strict=True)]
                return _joined(np.logical_and, links)
        self._term(node, depth)
        raise self._refusal(f"it compares nothing; {_EXAMPLE}")

    def _link(self, sign: ast.cmpop, left: ast.expr, right: ast.expr, depth: int) -> _Test:
        if type(sign) not in _COMPARISONS:
            raise self._refusal("compare with <, <=, > or >=; for one colour, say de(#4a6a45) < 1")
        terms: list[Any] = [self._term(side, depth + 1) for side in (left, right)]
        if not any(map(callable, terms)):
            raise self._refusal(f"it compares two numbers; {_EXAMPLE}")
        for side, other in zip((left, right), reversed(terms), strict=True):
            if isinstance(side, ast.Name | ast.Attribute) and not callable(other):
                self._check_range(side, other)
        compare = _COMPARISONS[type(sign)]
        return lambda lookup: compare(*(term(lookup) if callable(term) else term for term in terms))

    def _term(self, node: ast.expr, depth: int) -> Term:
        match node:
            case ast.Name(id="pi"):
                return np.pi
            case ast.Name() | ast.Attribute():
                return self._asking(self._channel(node))
            case ast.Call(ast.Name(id="de"), [ast.Constant(value=int() as number)], []):
                if number < len(self._colors):
                    return self._asking(self._colors[number])
        return super()._term(node, depth)

    def _asking(self, quantity: Quantity) -> Callable[[Any], Array]:
        self._quantities[quantity] = None
        return lambda lookup: lookup(quantity)

    def _channel(self, node: ast.Name | ast.Attribute) -> ChannelOf:
        spaces: list[str | None] = [None, "lab"]
        if isinstance(node, ast.Attribute):
            spaces = [self._space(node.value)]
        name = node.attr if isinstance(node, ast.Attribute) else node.id
        channels = {
            ChannelOf(space, position): each
            for space in spaces
            for position, each in enumerate(self._form(space).channel_names)
        }
        # The case counts first, since sRGB's B is not Lab's b.
        found = [channel for channel, each in channels.items() if each == name]
        found += [channel for channel, each in channels.items() if each.lower() == name.lower()]
        if found:
            return found[0]
        others = [
            f"{space}.{each}"
            for space in dict.fromkeys(("hsv", "lch", "srgb", *SPACES))
            for each in self._form(space).channel_names
            if each.lower() == name.lower()
        ]
        raise self._refusal(
            f"{name} is no channel; there are {', '.join(dict.fromkeys(channels.values()))}, and "
            f"others with their space, such as {' or '.join(others[:2] or ['hsv.H', 'srgb.G'])}"
        )

    def _space(self, node: ast.expr) -> str:
        if not isinstance(node, ast.Name):
            raise self._refusal(_EXAMPLE)
        names = (*SPACES, "rgb", *ENCODINGS)
        if name := spelt(node.id.replace("_", "-"), names):
            return name
        raise self._refusal(f"{node.id} is no space; choose from {', '.join(names)}")

    def _form(self, space: str | None) -> Representation:
        if space is None:
            return self._measured
        return Representation(SPACES.get(space), angles=self._angles)

    def _check_range(self, node: ast.Name | ast.Attribute, number: float) -> None:
        space, position = self._channel(node)
        form = self._form(space)
        low, high, unit = 0.0, 1.0, ""
        if form.space:
            channel = form.space.channels[position]
            low, high = channel.low, channel.high
            if channel.is_angular:
                high *= form.full_turn / Representation(form.space).full_turn
                unit = f" {form.angle_unit}"
        margin = _MARGIN * (high - low)
        if not low - margin <= number <= high + margin:
            name, span = ast.unparse(node), f"from {low:.3g} to {high:.3g}{unit}"
            self._warnings[f"the condition has {number:g} for {name}, which runs {span}"] = None


def _joined(join: Callable[[Array, Array], Array], tests: list[_Test]) -> _Test:
    return lambda lookup: reduce(join, (test(lookup) for test in tests))
