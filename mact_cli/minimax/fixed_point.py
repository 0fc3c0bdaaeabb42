"""A fit as integer arithmetic: the scale of each line, and the proof that nothing overflows.

Every value is an int32, and every product an int64. A step is the last bit of the output.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.errors import MactError
from mact_cli.minimax.approximant import Approximant
from mact_cli.minimax.evidence import Chain
from mact_cli.minimax.extrema import chebyshev_points
from mact_cli.minimax.problem import Problem

_LIMIT = 2**31
# Each value stays below this share of the limit, which leaves room for rounding and tuning.
_ROOM = 0.99
_LONGEST_SHIFT = 62


class FixedTerm(NamedTuple):
    """One line of Horner's rule: total = (total * variable >> shift) + coefficient."""

    power: int
    coefficient: int
    # Of the coefficient, and of the total after this line.
    fraction_bits: int
    # None in the first line, which has no product.
    shift: int | None
    by_square: bool = False

    @property
    def value(self) -> float:
        return math.ldexp(self.coefficient, -self.fraction_bits)


@dataclass(frozen=True)
class FixedProgram:
    """In t = x - `origin`. The square is t * t >> `square_shift`. A polynomial has no `bottom`."""

    bits: int
    inputs: tuple[int, int]
    origin: int
    square_shift: int
    top: tuple[FixedTerm, ...]
    bottom: tuple[FixedTerm, ...] = ()

    @property
    def input_count(self) -> int:
        return self.inputs[1] - self.inputs[0] + 1

    @property
    def last_shift(self) -> int:
        """To the right for a polynomial, and to the left for a numerator before its division."""
        if self.bottom:
            return self.bits + self.bottom[-1].fraction_bits - self.top[-1].fraction_bits
        return self.top[-1].fraction_bits - self.bits

    def __call__(self, x: Array) -> Array:
        """What the emitted code gives for int64 `x`."""
        t, shift = x - self.origin, self.last_shift
        square = t * t >> self.square_shift

        def total_of(terms: Sequence[FixedTerm]) -> Array:
            total = np.full_like(t, terms[0].coefficient)
            for term in terms[1:]:
                total = (total * (square if term.by_square else t) >> term.shift) + term.coefficient
            return total

        top = total_of(self.top)
        if not self.bottom:
            return np.asarray(top + (1 << shift >> 1) >> shift)
        top, bottom = top << max(shift, 0), total_of(self.bottom) << max(-shift, 0)
        return np.asarray(np.sign(top) * ((np.abs(top) + bottom // 2) // bottom))

    def enclosure(self, x: Floats) -> tuple[Floats, Floats]:
        """The output for real `x`, in steps, as a centre and a radius that cover every rounding.

        It fails if any value on the way could overflow.
        """
        t = x - self.origin
        top, top_radius = self._enclosed(self.top, t)
        scale = 2.0**self.last_shift
        if not self.bottom:
            centre, radius = top / scale, top_radius / scale + (0.5 if scale > 1 else 0)
        else:
            bottom, bottom_radius = self._enclosed(self.bottom, t)
            if (bottom - bottom_radius).min() < 1 or abs(self.last_shift) > 31:
                raise overflow(self.bits)
            centre = top * scale / bottom
            radius = (top_radius * scale + np.abs(centre) * bottom_radius) / (
                bottom - bottom_radius
            )
            radius += 0.5
        self._check_size(centre, radius)
        return centre, radius

    def _enclosed(self, terms: Sequence[FixedTerm], t: Floats) -> tuple[Floats, Floats]:
        square = _floored(t * t, np.zeros_like(t), self.square_shift)
        total, radius = np.full_like(t, terms[0].coefficient), np.zeros_like(t)
        self._check_size(total, radius)
        for term in terms[1:]:
            factor, factor_radius = square if term.by_square else (t, np.zeros_like(t))
            radius = radius * (np.abs(factor) + factor_radius) + np.abs(total) * factor_radius
            total, radius = _floored(total * factor, radius, term.shift or 0)
            total += term.coefficient
            self._check_size(total, radius)
        return total, radius

    def _check_size(self, centre: Floats, radius: Floats) -> None:
        # The share allows for a peak between two points.
        if not (np.abs(centre) + radius).max() < _LIMIT * (1 - 1e-5):
            raise overflow(self.bits)


def fixed_inputs(problem: Problem, bits: int) -> tuple[int, int]:
    """The lowest and the highest input. They, and the results, must fit an int32."""
    low, high = (end * 2.0**bits for end in problem.interval)
    first, last = math.ceil(low), math.floor(high)
    # An interval that ends at 1 means "up to the last input" in Q31, and likewise in other forms.
    last -= last == _LIMIT
    if last <= first:
        raise MactError(f"with {bits} fraction bits the interval has no two inputs; raise --fixed")
    largest_result = float(np.abs(problem.function(problem.coarse_grid)).max())
    for what, fits, size in (
        ("x", first >= -_LIMIT and last < _LIMIT, max(map(abs, problem.interval))),
        (problem.name, largest_result * 2.0**bits < _LIMIT, largest_result),
    ):
        if not fits:
            most = _bits_for(size, room=1)
            way_out = f"give --fixed {most} or less" if most >= 0 else "scale it down"
            raise MactError(
                f"{what} reaches {size:.6g}, which an int32 with {bits} fraction bits cannot hold; "
                f"{way_out}"
            )
    return first, last


def scaled_program(
    fit: Approximant, bits: int, inputs: tuple[int, int], origin: int
) -> FixedProgram:
    """Each total gets as many fraction bits as its largest value leaves."""
    low, high = (end - origin for end in inputs)
    if low < -_LIMIT or high >= _LIMIT:
        raise overflow(bits)
    square_shift = max((max(low**2, high**2)).bit_length() - 31, 0)
    t = chebyshev_points(low * 2.0**-bits, high * 2.0**-bits, 4001)
    offset = Fraction(origin, 2**bits) - Fraction(fit.shift)
    top, bottom = (np.array(_moved(part, offset)) for part in (fit.numerator, fit.denominator))
    if not bottom[1:].any():
        terms = _terms(Chain.of(tuple(top / bottom[0])), t, bits, square_shift, gives_output=True)
        return FixedProgram(bits, inputs, origin, square_shift, terms)
    # The division rounds rightly only by a positive number.
    sign = np.sign(np.polynomial.polynomial.polyval(t[0], bottom))
    parts = (_terms(Chain.of(tuple(sign * part)), t, bits, square_shift) for part in (top, bottom))
    return FixedProgram(bits, inputs, origin, square_shift, *parts)


def overflow(bits: int) -> MactError:
    return MactError(
        f"with {bits} fraction bits, a step of this fit overflows an int32; lower --fixed or the "
        "degree"
    )


def _floored(centre: Floats, radius: Floats, shift: int) -> tuple[Floats, Floats]:
    """A shift to the right loses from nothing to just under one unit."""
    loss = (1 - 2.0**-shift) / 2
    return centre * 2.0**-shift - loss, radius * 2.0**-shift + loss


def _bits_for(size: float, room: float = _ROOM) -> int:
    """The most fraction bits with which an int32 holds a value of this size."""
    return 31 - math.frexp(size / room)[1]


def _moved(coefficients: Sequence[float], offset: Fraction) -> list[float]:
    """The coefficients of p(t + offset), by exact synthetic division."""
    terms = list(map(Fraction, coefficients))
    for start in range(len(terms) - 1):
        for power in range(len(terms) - 2, start - 1, -1):
            terms[power] += offset * terms[power + 1]
    return list(map(float, terms))


def _terms(
    chain: Chain, t: Floats, bits: int, square_shift: int, gives_output: bool = False
) -> tuple[FixedTerm, ...]:
    stride = 2 if chain.in_square else 1
    lines = [
        (chain.times_x + stride * n, value, chain.in_square) for n, value in enumerate(chain.terms)
    ]
    if chain.times_x:
        lines.insert(0, (0, 0.0, False))

    terms: list[FixedTerm] = []
    total = np.zeros_like(t)
    for power, value, by_square in reversed(lines):
        total = total * (t * t if by_square else t) + value
        own_bits, shift = _bits_for(float(np.abs(total).max())), None
        if gives_output and power == 0:
            own_bits = min(max(own_bits, bits), bits + 31)
        if terms:
            product_bits = terms[-1].fraction_bits + (
                2 * bits - square_shift if by_square else bits
            )
            own_bits = min(own_bits, product_bits)
            shift = min(product_bits - own_bits, _LONGEST_SHIFT)
        # The half makes up for what the shift drops on average.
        coefficient = round(math.ldexp(value, own_bits) + (0.5 if shift and value else 0))
        terms.append(FixedTerm(power, coefficient, own_bits, shift, by_square))
    if gives_output and terms[-1].fraction_bits < bits:
        raise overflow(bits)
    return tuple(terms)
