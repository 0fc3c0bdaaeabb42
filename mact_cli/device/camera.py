"""A camera or a scanner: a curve that makes its values linear, a mix of them, and an offset.

Few parameters suit a chart of few patches. The mixes scale with the exposure, so they behave
beyond the patches, where a spline would not.
"""

from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.spaces.lab import to_lab

# The mixes by degree. The root-polynomials are those of Finlayson, Mackiewicz and Hurlbert.
_MIXES = {1: "a matrix", 2: "a root-polynomial of degree 2", 3: "a root-polynomial of degree 3"}
# A curve's parameters: exponent and toe; then a shoulder, and red's and blue's exponents over
# green's. A plain curve leaves the last three as they are here.
USUAL_CURVE = np.array([2.2, 0.04, 0.0, 1.0, 1.0])
# Flare is taken off in full down to this share of the darkest patch's light.
_DEEPEST_SHADOW = 0.25


@dataclass(frozen=True)
class CameraForm:
    degree: int
    has_offset: bool
    has_plain_curve: bool

    def __str__(self) -> str:
        curve = "a curve" if self.has_plain_curve else "a curve for each channel"
        mix = _MIXES[self.degree]
        return f"{curve}, {mix} and an offset" if self.has_offset else f"{curve} and {mix}"


@dataclass(frozen=True, eq=False)
class CameraResponse:
    """Maps device values (..., 3) to Lab.

    `brightest` is the largest device value of a patch, and `middle` their mean in each channel.
    `mix` has a row for each of `mix_terms`, of which the last is the offset. Where the sum of the
    linear values is below `knee`, the offset fades, so that black stays black and shadows distinct.
    """

    form: CameraForm
    curve: Floats
    brightest: float
    middle: Floats
    mix: Floats
    knee: float = 0.0

    def __call__(self, device: Floats) -> Floats:
        return to_lab(self.relative(device))

    def linear(self, device: Floats) -> Floats:
        return linear_values(device, self.curve, self.brightest, self.middle)

    def relative(self, device: Floats) -> Floats:
        """XYZ over the white's."""
        linear = self.linear(device)
        terms = mix_terms(linear, self.form.degree)
        terms[..., -1] = np.minimum(linear.sum(axis=-1) / self.knee, 1)
        return terms @ self.mix

    def with_knee_under(self, device: Floats) -> "CameraResponse":
        """Its offset holds in full for all of these patches."""
        linear = self.linear(device)
        darkest = linear[linear.sum(axis=1).argmin()]
        light, offset = mix_terms(darkest, self.form.degree) @ self.mix[:, 1], self.mix[-1, 1]
        share = (_DEEPEST_SHADOW * light - offset) / (light - offset) if offset < 0 < light else 1
        return replace(self, knee=max(float(share * darkest.sum()), 1e-9))


def linear_values(device: Floats, curve: Floats, brightest: float, middle: Floats) -> Floats:
    """0 at black and 1 at `middle`. Several curves (curves, 1, 1, 5) give a result for each."""
    return _light(device / brightest, curve) / _light(middle / brightest, curve)


def _light(values: Floats, curve: Floats) -> Floats:
    """`values` are 1 at the brightest patch. Beyond it, the shoulder grows no further."""
    exponent, toe, shoulder, red, blue = np.moveaxis(curve, -1, 0)
    exponents = exponent * np.where([1, 0, 0], red, np.where([0, 0, 1], blue, 1))
    values = np.maximum(values, 0)
    power = (values + toe) ** exponents - toe**exponents
    return np.asarray(power * (1 + shoulder * np.square(np.square(np.minimum(values, 1)))))


def mix_terms(linear: Floats, degree: int) -> Floats:
    """The channels, the roots of their products, and 1.

    Each root comes less the mean that it equals in a grey. So a root that the patches say little
    about can be drawn to 0, which leaves a matrix.
    """
    terms = [linear]
    if degree >= 2:
        root = np.sqrt(linear)
        terms.append(np.square(root - root[..., [1, 2, 0]]))
    if degree >= 3:
        root = np.cbrt(linear)
        for turn in ([1, 2, 0], [2, 0, 1]):
            terms.append(2 * linear + linear[..., turn] - 3 * root**2 * root[..., turn])
        terms.append(linear.sum(axis=-1, keepdims=True) - 3 * root.prod(axis=-1, keepdims=True))
    return np.concatenate([*terms, np.ones_like(linear[..., :1])], axis=-1)


def is_root_term(count: int) -> Array:
    """For each of so many `mix_terms`."""
    return np.array([False] * 3 + [True] * (count - 4) + [False])
