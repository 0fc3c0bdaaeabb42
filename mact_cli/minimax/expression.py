"""Formulas in x, as people type them. Only what is listed here can run; `eval` never does."""

import ast
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import UsageError

MAX_LENGTH = 1000
MAX_DEPTH = 100


def _special(name: str) -> Callable[[Floats], Floats]:
    def call(x: Floats) -> Floats:
        from scipy import special

        return np.asarray(getattr(special, name)(x))

    return call


_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "cbrt", "exp", "exp2", "expm1")},
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", *_CIRCULAR)},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _CIRCULAR},
    **{name: _special(name) for name in ("erf", "erfc", "erfinv", "gamma", "j0", "j1")},
    "lgamma": _special("gammaln"),
}
_BINARY: dict[str, Callable[..., Any]] = {
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "hypot": np.hypot,
    "atan2": np.arctan2,
}
FUNCTIONS = {**_UNARY, **_BINARY}
_ALIASES = {"ln": "log", "fabs": "abs", **{f"arc{name}": f"a{name}" for name in _CIRCULAR}}
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "e": math.e}
KNOWN_WORDS = {*FUNCTIONS, *_ALIASES, *_CONSTANTS}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})
# Besides a comma, what may stand between the ends of an interval. Never "/", which divides.
_RANGE_MARK = re.compile(r"[:;]|(?<!\.)\.\.(?!\.)|\bto\b")
_ROUND_BRACKETS = str.maketrans("[]", "()")
# Python's parser warns of a number that runs into a keyword, as in "1if".
_NUMBER_INTO_KEYWORD = re.compile(r"\b\d[\w.]*?(and|else|if|in|is|not|or)")

# A constant, or a function of x.
Term = float | Callable[[Floats], Floats]


@dataclass(frozen=True)
class Expression:
    text: str
    _term: Term = field(repr=False, compare=False)

    def __call__(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._term(x) if callable(self._term) else np.full(np.shape(x), self._term)


def parse_expression(text: str) -> Expression:
    return Expression(" ".join(text.split()), FormulaParser(text).parse()[0])


def parse_constants(text: str) -> list[float]:
    """Numbers written as an interval is: "0, pi/2", "[0,1]", "0:1" or "0..1"."""
    terms = FormulaParser(text).parse(several=True)
    constants = [term for term in terms if isinstance(term, float)]
    if len(constants) < len(terms):
        raise UsageError(f"{text!r} must not depend on x")
    return constants


def substitute(text: str, replacement: str) -> str:
    """The formula with `replacement` in the place of x."""
    enclosed = re.sub(r"\bx\b", f"({replacement})", text, flags=re.IGNORECASE)
    return enclosed.replace(f"(({replacement}))", f"({replacement})")


class FormulaParser:
    """Conditions on colours extend it, with other variables than x."""

    noun = "formula"
    syntax_advice = "check its brackets, and write every product with *, as in 2*x"
    vocabulary_advice = "use only numbers, x, + - * / ^ and functions such as exp(x)"

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise UsageError(f"a {self.noun} may have {MAX_LENGTH} characters, not {len(text)}")
        self.text = " ".join(text.split())

    def parse(self, several: bool = False) -> list[Term]:
        source = self.text.lower().translate(_SPELLINGS)
        if several:
            source = _RANGE_MARK.sub(",", source).translate(_ROUND_BRACKETS)
        root = self._tree(source)
        parts = root.elts if several and isinstance(root, ast.Tuple) else [root]
        return [self._term(part, 0) for part in parts]

    def _tree(self, source: str) -> ast.expr:
        if "#" in source:
            raise self._refusal(f"# has no meaning in a {self.noun}")
        # What the parser would warn of is refused first: no thread can safely mute a warning.
        if "'" in source or '"' in source:
            raise self._refusal(self.vocabulary_advice)
        if _NUMBER_INTO_KEYWORD.search(source):
            raise self._refusal(self.syntax_advice)
        try:
            return ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal(self.syntax_advice) from None

    def _term(self, node: ast.expr, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise self._refusal(f"it nests more than {MAX_DEPTH} operations")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return self._finite(float(value) if abs(value) < 1e308 else math.inf, node)
            case ast.Name(id="x"):
                return lambda x: x
            case ast.Name(id=name) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case ast.Name(id=name) if _ALIASES.get(name, name) in FUNCTIONS:
                raise self._refusal(f"{name} needs an argument, as in {name}(x)")
            case ast.Name(id=name):
                raise self._refusal(f"{name} is unknown; the variable is x, the constants pi and e")
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], [left, right], node, depth)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return self._apply(_OPERATORS[type(sign)], [operand], node, depth)
            case ast.Call(ast.Name(id=name), arguments, []):
                return self._apply(self._function(name, len(arguments)), arguments, node, depth)
        raise self._refusal(self.vocabulary_advice)

    def _function(self, name: str, count: int) -> Callable[..., Any]:
        name = _ALIASES.get(name, name)
        if name == "x" or name in _CONSTANTS:
            raise self._refusal(f"write every product with *, as in {name}*(1+x)")
        if name not in FUNCTIONS:
            raise self._refusal(f"{name} is unknown; the functions are {', '.join(FUNCTIONS)}")
        if name in _UNARY and count != 1:
            raise self._refusal(f"{name} takes 1 argument")
        if name in _BINARY and count != 2:
            raise self._refusal(f"{name} takes 2 arguments")
        return FUNCTIONS[name]

    def _apply(
        self, function: Callable[..., Any], operands: list[ast.expr], node: ast.expr, depth: int
    ) -> Term:
        terms = [self._term(operand, depth + 1) for operand in operands]
        if any(map(callable, terms)):
            return lambda x: function(*(term(x) if callable(term) else term for term in terms))
        # Constants fold in floating point, where 9^9^9^9 overflows at once.
        with np.errstate(all="ignore"):
            return self._finite(float(function(*terms)), node)

    def _finite(self, value: float, node: ast.expr) -> float:
        if not math.isfinite(value):
            part = ast.unparse(node).replace(" ** ", "^")
            raise self._refusal(f"{_shorten(part)} is not a finite float64 number")
        return value

    def _refusal(self, reason: str) -> UsageError:
        return UsageError(f"cannot read {_shorten(self.text)!r}: {reason}")


def _shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
