"""A fit as source code to paste."""

import keyword
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.errors import UsageError
from mact_cli.minimax.approximant import Approximant, degree_label
from mact_cli.minimax.evidence import Chain
from mact_cli.minimax.fixed_point import FixedProgram, FixedTerm

# A larger error exceeds the result itself, as it does beside a zero. The figure then says nothing.
WHOLE_RESULT_IN_ULP = 2**24

_C_WORDS = (
    "break case const continue default do double else enum extern float for goto if inline int "
    "long return short sizeof static struct switch typedef union unsigned void volatile while main "
    "bool true false"
)
_RESERVED = {
    "c": f"{_C_WORDS} auto char register restrict signed int32_t int64_t",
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


@dataclass(frozen=True)
class _Integers:
    """How a language spells integer arithmetic."""

    # What a 32-bit and a 64-bit integer are called, and how a value is made one.
    types: tuple[str, str]
    narrowed: str
    widened: str
    # p / q to the nearest, for a positive q.
    quotient: str
    preamble: tuple[str, ...] = ()


INTEGER_LANGUAGES = {
    "c": _Integers(
        ("int32_t", "int64_t"),
        "(int32_t)({})",
        "(int64_t){}",
        "(n + (n < 0 ? -d : d) / 2) / d",
        ("#include <stdint.h>", ""),
    ),
    "python": _Integers(("", ""), "{}", "{}", "(abs(n) + d // 2) // d * (1 - 2 * (n < 0))"),
    "rust": _Integers(
        ("i32", "i64"), "({}) as i32", "i64::from({})", "(n + n.signum() * d / 2) / d"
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

    description = _description(fit, language, computed_error)
    name = function_name or default_name(fit.function)
    return _function(syntax, description, kind, name, body, " / ".join(chains))


def emit_fixed(
    fit: Approximant, program: FixedProgram, language: str, function_name: str = ""
) -> str:
    """One function from an integer to an integer, line for line as `program` computes it."""
    syntax, integers = LANGUAGES[language], INTEGER_LANGUAGES[language]
    narrowed, widened = integers.narrowed.format, integers.widened.format

    def declare(name: str, changes: bool = False, is_wide: bool = False) -> str:
        kind = integers.types[is_wide]
        return syntax.declaration.format(type=kind, mut="mut " if changes else "") + name

    def product(left: str, right: str, shift: int | None) -> str:
        text = f"{widened(left)} * {widened(right) if language == 'rust' else right}"
        return f"({text}) >> {shift}" if shift else text

    def horner(name: str, terms: Sequence[FixedTerm]) -> list[str]:
        if len(terms) == 1:
            # Even a constant mentions x: compilers warn of unused ones.
            return [f"{declare(name)} = {x} * 0{_plus(terms[0].coefficient)}"]
        lines = [f"{declare(name, True)} = {terms[0].coefficient}"]
        for term in terms[1:]:
            total = product(name, x + "2" if term.by_square else x, term.shift)
            if term.coefficient:
                total = (f"({total})" if term.shift else total) + _plus(term.coefficient)
            lines.append(f"{name} = {narrowed(total)}")
        return lines

    x, shift = "t" if program.origin else "x", program.last_shift
    body = [f"{declare(x)} = x{_plus(-program.origin)}"] if program.origin else []
    if any(term.by_square for term in (*program.top[1:], *program.bottom[1:])):
        body.append(f"{declare(x + '2')} = {narrowed(product(x, x, program.square_shift))}")
    body += horner("p", program.top)
    if program.bottom:
        body += horner("q", program.bottom)
        for name, narrow, bits in (("n", "p", shift), ("d", "q", -shift)):
            scale = f" * {1 << bits}" if bits > 0 else ""
            body.append(f"{declare(name, is_wide=True)} = {widened(narrow)}{scale}")
        result = narrowed(integers.quotient)
    else:
        result = narrowed(f"({widened('p')} + {1 << shift >> 1}) >> {shift}") if shift else "p"

    name = function_name or default_name(fit.function)
    code = _function(syntax, _fixed_description(fit), integers.types[0], name, body, result)
    return "\n".join([*integers.preamble, code])


def _plus(value: int) -> str:
    return f" {'-' if value < 0 else '+'} {abs(value)}" if value else ""


def _function(
    syntax: _Language, description: list[str], kind: str, name: str, body: list[str], result: str
) -> str:
    header = [
        f"{syntax.comment} {line}"
        for sentence in description
        for line in textwrap.wrap(sentence, 77, break_long_words=False, break_on_hyphens=False)
    ]
    opening = syntax.opening.format(type=kind, name=name)
    statements = [f"    {statement}{syntax.end}" for statement in body]
    return "\n".join([*header, opening, *statements, "    " + syntax.closing.format(result)])


def figure_above(value: float) -> str:
    """An error in steps or in ULP, rounded up."""
    return f"{math.ceil(value * 1000) / 1000:g}" if value < 1000 else _rounded_up(value)


def shortest_digits(value: float, precision: str) -> str:
    """The shortest text that reads back as the same number."""
    if precision != "float32":
        return repr(value)
    # Importing colour-science makes NumPy print six digits only.
    with np.printoptions(legacy=False):
        return str(np.float32(value))


def _subject(fit: Approximant) -> list[str]:
    function = re.sub(r"[^\w ()+\-*/^.,<>]", " ", fit.function)
    low, high = fit.interval
    degree = degree_label(fit.degree)
    lines = [f"{function} on [{low!r}, {high!r}], degree {degree}, from mact fit."]
    if fit.exact_at:
        lines.append(f"Exact at x = {', '.join(map(repr, fit.exact_at))}, but for rounding.")
    return lines


def _fixed_description(fit: Approximant) -> list[str]:
    assert fit.fixed
    bits, (first, last) = fit.fixed["bits"], fit.fixed["inputs"]
    method = "over every input" if fit.fixed["tried_all"] else "by a bound"
    return [
        *_subject(fit),
        f"x and the result have {bits} fraction bits. Keep x from {first} to {last}.",
        f"Largest error: {figure_above(fit.fixed['max_steps'])} steps of the last bit, {method}.",
        f"That is {_rounded_up(fit.max_error)}.",
    ]


def _description(fit: Approximant, language: str, computed_error: float) -> list[str]:
    lines = _subject(fit)
    stated = f"Largest {fit.error_kind} error"
    if fit.precision == "float64":
        return [*lines, f"{stated}: {_rounded_up(computed_error)}, in float64."]
    lines.append(f"{stated}: {_rounded_up(fit.max_error)}, in float32.")
    if fit.max_ulp is not None and fit.max_ulp <= WHOLE_RESULT_IN_ULP:
        lines.append(f"Largest error in ULP: {figure_above(fit.max_ulp)}.")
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
