"""A camera or a scanner: a curve that makes its values linear, and then a mix of them.

Few parameters suit a chart of few patches. Both mixes scale with the exposure, so they behave
beyond the patches, where a spline would not.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.spaces.lab import EPSILON, to_lab

# The mixes by degree. The root-polynomials are those of Finlayson, Mackiewicz and Hurlbert.
_MIXES = {1: "a matrix", 2: "a root-polynomial of degree 2", 3: "a root-polynomial of degree 3"}
_FEWEST_PATCHES = {1: 0, 2: 16, 3: 60}
# A form with more parameters must lower the cross-validated error to this share.
_WORTH_IT = 0.9
# A curve's parameters: exponent, offset and flare; then a shoulder, and red's and blue's exponents
# over green's. A plain curve has only the first three.
_START = np.array([2.0, 0.03, 0.0, 0.0, 1.0, 1.0])
_LOWEST = np.array([0.5, 0.0, -0.05, -0.4, 0.7, 0.7])
_HIGHEST = np.array([8.0, 1.0, 0.2, 4.0, 1.4, 1.4])
_PLAIN = 3
# How hard each is drawn to its start, in ΔE a unit. It only settles what the patches leave open.
_PULL = np.array([0.02, 0.3, 3.0, 0.2, 2.0, 2.0])
# Enough to choose a form and its curve by. The final mix uses every patch.
_MOST_PATCHES = 1000
_DIFFERENCES = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])


@dataclass(frozen=True, eq=False)
class CameraResponse:
    """Maps device values (..., 3) to Lab. `brightest` is the largest device value of a patch."""

    curve: Floats
    brightest: float
    degree: int
    mix: Floats

    @property
    def form(self) -> str:
        curve = "a curve" if len(self.curve) == _PLAIN else "a curve for each channel"
        return f"{curve} and {_MIXES[self.degree]}"

    def __call__(self, device: Floats) -> Floats:
        terms = _terms(_linear(device / self.brightest, self.curve), self.degree)
        return to_lab(terms @ self.mix)


def fit_camera(device: Floats, relative: Floats, folds: int) -> tuple[CameraResponse, Floats]:
    """From XYZ over the white's. Also gives each patch's ΔE76 from a fit that left it out."""
    chart = _Chart(device, relative, float(device.max()))
    shuffled = np.random.default_rng(folds).permutation(len(device))
    sample = shuffled < _MOST_PATCHES
    best, least = None, np.inf
    for degree, size in itertools.product(_MIXES, (_PLAIN, len(_START))):
        if len(device) < _FEWEST_PATCHES[degree if size == _PLAIN else max(degree, 2)]:
            continue
        response = chart.fit(sample, degree, _START[:size])
        errors = np.zeros(len(device))
        for fold in range(min(folds, len(device))):
            is_out = shuffled % folds == fold
            others = chart.fit(sample & ~is_out, degree, response.curve)
            errors[is_out] = euclidean(others(device[is_out]), chart.lab[is_out])
        if best is None or np.mean(errors**2) < _WORTH_IT**2 * least:
            best, least = (response, errors), float(np.mean(errors**2))
    assert best, "a plain curve and a matrix need no number of patches"
    return chart.mixed(np.full(len(device), True), best[0].degree, best[0].curve), best[1]


class _Chart:
    def __init__(self, device: Floats, relative: Floats, brightest: float) -> None:
        self._device, self._brightest = device, brightest
        self.lab = to_lab(relative)
        # How Lab changes with XYZ at each patch, so that linear least squares minimise ΔE.
        slopes = np.maximum(relative, EPSILON) ** (-2 / 3) / 3
        self._jacobians = _DIFFERENCES * slopes[:, None, :]
        self._targets = np.einsum("pij,pj->pi", self._jacobians, relative)

    def fit(self, is_used: Array, degree: int, start: Floats) -> CameraResponse:
        from scipy.optimize import least_squares

        size = len(start)

        def misses(curve: Floats) -> Floats:
            response = self.mixed(is_used, degree, curve)
            errors = response(self._device[is_used]) - self.lab[is_used]
            return np.append(errors, _PULL[:size] * (curve - _START[:size]))

        bounds = (_LOWEST[:size], _HIGHEST[:size])
        found = least_squares(misses, start, bounds=bounds, x_scale="jac", ftol=1e-3, max_nfev=30)
        return self.mixed(is_used, degree, found.x)

    def mixed(self, is_used: Array, degree: int, curve: Floats) -> CameraResponse:
        """With the best mix for that curve."""
        terms = _terms(_linear(self._device[is_used] / self._brightest, curve), degree)
        system = (self._jacobians[is_used, :, None, :] * terms[:, None, :, None]).reshape(
            3 * len(terms), -1
        )
        normal = system.T @ system
        normal += 1e-12 * (normal.trace() + 1) * np.eye(len(normal))
        mix = np.linalg.solve(normal, system.T @ self._targets[is_used].ravel())
        return CameraResponse(curve, self._brightest, degree, mix.reshape(-1, 3))


def _linear(values: Floats, curve: Floats) -> Floats:
    """`values` are 1 at the brightest patch. Beyond it, the shoulder grows no further."""
    exponent, offset, flare, shoulder, red, blue = *curve, *_START[len(curve) :]
    exponents = exponent * np.array([red, 1, blue])
    power = ((np.maximum(values, 0) + offset) / (1 + offset)) ** exponents
    return np.asarray(np.maximum(power * (1 + shoulder * np.minimum(values, 1) ** 4) - flare, 0))


def _terms(linear: Floats, degree: int) -> Floats:
    """Each product of up to `degree` channels, under the root that makes it linear again."""
    terms = [linear]
    if degree >= 2:
        terms.append(np.sqrt(linear * np.roll(linear, 1, axis=-1)))
    if degree >= 3:
        root = np.cbrt(linear)
        terms += [root**2 * np.roll(root, turn, axis=-1) for turn in (1, 2)]
        terms.append(root.prod(axis=-1, keepdims=True))
    return np.concatenate(terms, axis=-1)
