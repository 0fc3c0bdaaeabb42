"""A fit as source code to paste."""

import keyword
import math
import re
import textwrap
from dataclasses import dataclass

import numpy as np

from mact_cli.errors import UsageError
from mact_cli.minimax.approximant import Approximant, degree_label
from mact_cli.minimax.evidence import Chain

_C_WORDS = (
    "break case const continue default do double else enum extern float for goto if inline int "
    "long return short sizeof static struct switch typedef union unsigned void volatile while main "
    "bool true false"
)
_RESERVED = {
    "c": f"{_C_WORDS} auto char register restrict signed",
    "glsl": f"{_C_WORDS} attribute discard flat half in inout out precision smooth uniform varying",
    "python": " ".join(keyword.kwlist),
    "rust": "as async await box break const continue crate dyn else enum extern false fn for if "
    "impl in let loop main match mod move mut pub ref return self Self static struct super trait "
    "true type unsafe use where while yield _ abstract become do final gen macro override priv try "
    "typeof unsized virtual",
}


def check_name(name: str, language: str) -> None:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        raise UsageError(f"--name {name!r:.80} is no identifier; use letters, digits and _")
    if name in _RESERVED[language].split():
        raise UsageError(f"--name {name} is a reserved word in {language}; choose another")


def default_name(function: str) -> str:
    """cbrt and exp(x) become cbrt_approx and exp_approx; a longer formula is just approx."""
    simple = re.fullmatch(r"([a-z][a-z0-9_.-]+?)(\(x\))?", function.lower())
    if simple is None or not (simple[2] or "_" in simple[1] or simple[1].isalnum()):
        return "approx"
    return re.sub(r"[.-]", "_", simple[1]) + "_approx"


@dataclass(frozen=True)
class _Language:
    comment: str
    opening: str
    declaration: str
    closing: str
    # What float64 and float32 are called, and what ends a float32 literal.
    types: tuple[str, str] = ("double", "float")
    suffix: str = ""
    end: str = ";"


LANGUAGES = {
    "c": _Language(
        "//", "static inline {type} {name}({type} x)\n{{", "{type} ", "return {};\n}}", suffix="f"
    ),
    "python": _Language("#", "def {name}(x):", "", "return {}", end=""),
    "glsl": _Language("//", "{type} {name}({type} x)\n{{", "{type} ", "return {};\n}}"),
    "rust": _Language(
        "//", "pub fn {name}(x: {type}) -> {type} {{", "let {mut}", "{}\n}}", ("f64", "f32")
    ),
}


def emit(fit: Approximant, language: str, computed_error: float, function_name: str = "") -> str:
    """One function. `computed_error` bounds its error with the rounding of every step."""
    syntax, is_single = LANGUAGES[language], fit.precision == "float32"
    kind = syntax.types[is_single]

    def literal(value: float) -> str:
        return shortest_digits(value, fit.precision) + (syntax.suffix if is_single else "")

    def declare(name: str, changes: bool) -> str:
        return syntax.declaration.format(type=kind, mut="mut " if changes else "") + name

    chains = {"p": Chain.of(fit.numerator), "q": Chain.of(fit.denominator)}
    if chains["q"] == Chain.of((1.0,)):
        del chains["q"]
    body = []
    x = "t" if fit.shift else "x"
    if fit.shift:
        sign = "-" if fit.shift > 0 else "+"
        body.append(f"{declare(x, False)} = x {sign} {literal(abs(fit.shift))}")
    if any(chain.in_square and len(chain.terms) > 1 for chain in chains.values()):
        body.append(f"{declare(x + '2', False)} = {x} * {x}")
    for name, chain in chains.items():
        variable = x + "2" if chain.in_square else x
        if len(chain.terms) == 1 and not chain.times_x:
            # Even a constant mentions x: compilers warn of unused ones, and arrays keep a shape.
            body.append(f"{declare(name, False)} = {literal(0.0)} * x + {literal(chain.terms[0])}")
            continue
        body.append(f"{declare(name, True)} = {literal(chain.terms[-1])}")
        for term in chain.terms[-2::-1]:
            sign = "-" if term < 0 else "+"
            addend = f" {sign} {literal(abs(term))}" if term else ""
            body.append(f"{name} = {name} * {variable}{addend}")
        if chain.times_x:
            body.append(f"{name} *= {x}" if language != "python" else f"{name} = {name} * {x}")

    header = [
        f"{syntax.comment} {line}"
        for sentence in _description(fit, language, computed_error)
        for line in textwrap.wrap(sentence, 77, break_long_words=False, break_on_hyphens=False)
    ]
    opening = syntax.opening.format(type=kind, name=function_name or default_name(fit.function))
    statements = [f"    {statement}{syntax.end}" for statement in body]
    return "\n".join(
        [*header, opening, *statements, "    " + syntax.closing.format(" / ".join(chains))]
    )


def shortest_digits(value: float, precision: str) -> str:
    """The shortest text that reads back as the same number."""
    if precision != "float32":
        return repr(value)
    # Importing colour-science makes NumPy print six digits only.
    with np.printoptions(legacy=False):
        return str(np.float32(value))


def _description(fit: Approximant, language: str, computed_error: float) -> list[str]:
    function = re.sub(r"[^\w ()+\-*/^.,<>]", " ", fit.function)
    low, high = fit.interval
    degree = degree_label(fit.degree)
    lines = [f"{function} on [{low!r}, {high!r}], degree {degree}, from mact fit."]
    stated = f"Largest {fit.error_kind} error"
    if fit.precision == "float64":
        return [*lines, f"{stated}: {_rounded_up(computed_error)}, in float64."]
    lines.append(f"{stated}: {_rounded_up(fit.max_error)}, in float32.")
    if language == "python":
        lines.append("Pass NumPy float32 values to compute in float32.")
    elif language != "rust":
        lines.append(f"If multiply-adds are fused, at most {_rounded_up(computed_error)}.")
    return lines


def _rounded_up(error: float) -> str:
    if not 0 < error < math.inf:
        return f"{error:g}"
    step = 10.0 ** (math.floor(math.log10(error)) - 4)
    return f"{math.ceil(error / step) * step:.4e}"
