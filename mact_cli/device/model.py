"""A smooth model of a measured device, chosen by cross-validation.

A display or a printer gets a penalised cubic spline. `camera.py` has a camera's forms.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.spaces.lab import EPSILON, to_lab
from mact_cli.color.whites import adaptation, white_xyz
from mact_cli.device.camera_fit import fit_camera
from mact_cli.device.measurements import Measurements
from mact_cli.errors import MactError

FOLDS = 10
_INTERVALS = 8
_SIDE = _INTERVALS + 3
_KNOTS = (np.arange(-3, _INTERVALS + 4) / _INTERVALS,) * 3
# How far from the diagonal the normal equations reach.
_BANDWIDTH = 3 * (_SIDE**2 + _SIDE + 1)
_SMOOTHINGS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_CHOICE_FOLDS = 4
# Levels a channel at which the distance to the nearest patch is looked up.
_GAP_LEVELS = 17

# Beyond this distance from the nearest patch, in device values of 0-1, the model is a guess.
_WIDE_GAP = 0.4
# A patch is far from the model at this ΔE76, if that is also many times the typical one.
_FAR = 5
_TIMES_TYPICAL = 6
# No real device that is measured in the right order is modelled this badly.
_POOR_MEDIAN = 10
# The cross-validated mean ΔE76 that goes with the default --chart-limit, in ΔE00.
_POOR_CAMERA = 10
_MOST_LISTED = 3
# A photograph that is darker than this leaves most of the range to be inferred.
_DARK = 0.5
_CLIPPED = 0.999


@dataclass(frozen=True)
class DeviceModel:
    """Maps device values (..., 3) to Lab under `white`.

    `lab` holds the patches' own colours, and `errors` each one's ΔE76 from a fit that left it out.
    `gap` is the farthest that any device value lies from a patch.
    """

    measurements: Measurements
    function: Callable[[Floats], Floats]
    form: str
    white: str
    is_relative: bool
    lab: Floats
    errors: Floats
    gap: float

    def __call__(self, device: Floats) -> Floats:
        return self.function(device)


def fit_device(
    measurements: Measurements, white: str | None = None, relative: bool = False
) -> DeviceModel:
    """A print keeps the tint of its paper, unless `relative`. A display's white is white.

    A camera's colours are those of its chart.
    """
    from scipy.spatial import KDTree

    device, illuminant = measurements.device, measurements.illuminant
    if white is None:
        white = "d65" if illuminant in (None, "d65") else "d50"
    spread = np.linalg.svd(device - device.mean(axis=0), compute_uv=False)[-1]
    if spread <= 0.05 * (device.max() if measurements.is_camera else 1):
        raise MactError(
            f"{measurements.name}: its patches lie on one line or plane of device values; "
            "measure patches in which all three vary"
        )
    if relative and measurements.is_camera:
        raise MactError(f"{measurements.name}: a camera has no white of its own; drop --relative")
    illuminant = None if relative else illuminant
    reference = white_xyz(illuminant) if illuminant else measurements.white
    responses = measurements.xyz @ adaptation(reference, white_xyz(white)).T / white_xyz(white)

    function: Callable[[Floats], Floats]
    if measurements.is_camera:
        camera, errors = fit_camera(device, responses, FOLDS)
        function, form = camera, str(camera.form)
    else:
        function, form, errors = _fit_spline(device, responses)
    probes = np.array(list(itertools.product(np.linspace(0, 1, _GAP_LEVELS), repeat=3)))
    gap = float(KDTree(device).query(probes)[0].max())
    lab = _as_lab(responses, True)
    return DeviceModel(measurements, function, form, white, illuminant is None, lab, errors, gap)


def _fit_spline(
    device: Floats, responses: Floats
) -> tuple[Callable[[Floats], Floats], str, Floats]:
    """The function, its form in words, and its cross-validated errors."""
    from scipy.interpolate import NdBSpline

    fitters = [_SplineFitter(device, responses, additive) for additive in (False, True)]
    scores = np.array(
        [(each.cross_validate(_CHOICE_FOLDS, _SMOOTHINGS) ** 2).mean(axis=1) for each in fitters]
    )
    way, amount = np.unravel_index(scores.argmin(), scores.shape)
    fitter, smoothing = fitters[way], _SMOOTHINGS[amount]
    coefficients = fitter.solve(np.full(len(device), True), [smoothing])[0]
    spline = NdBSpline(_KNOTS, coefficients.reshape(_SIDE, _SIDE, _SIDE, 3), 3)
    is_additive = fitter.is_additive
    return (
        lambda values: _as_lab(spline(values), is_additive),
        f"a spline in {'XYZ' if is_additive else 'Lab'}",
        fitter.cross_validate(FOLDS, [smoothing])[0],
    )


class _SplineFitter:
    """One of two ways to fit. Inks are smooth in Lab; lights add up in XYZ, and hardly interact."""

    def __init__(self, device: Floats, responses: Floats, is_additive: bool) -> None:
        from scipy.interpolate import NdBSpline

        self.is_additive = is_additive
        self._basis = NdBSpline.design_matrix(device, _KNOTS, 3)
        self._basis.resize(len(device), _SIDE**3)
        self._lab = _as_lab(responses, True)
        if is_additive:
            # The square of the slope of L*, so that a miss counts as its ΔE would.
            weights = np.maximum(responses[:, 1], EPSILON) ** (-4 / 3)
            self._targets, self._weights = responses, weights / np.median(weights)
            penalty = _roughness(3, 0, 0) + 30 * _roughness(1, 1, 0) + 3 * _roughness(2, 1, 0)
        else:
            self._targets, self._weights = self._lab, np.ones(len(device))
            third = _roughness(3, 0, 0) + 3 * _roughness(2, 1, 0) + 6 * _roughness(1, 1, 1)
            penalty = third + 0.03 * (_roughness(2, 0, 0) + 2 * _roughness(1, 1, 0))
        # The last term keeps the equations solvable for a fold with very few patches.
        self._penalty = _banded(penalty + 1e-5 * _roughness(1, 0, 0))

    def cross_validate(self, folds: int, smoothings: Sequence[float]) -> Floats:
        """Each patch's ΔE76 from the fit to the other folds, (smoothings, patches)."""
        fold_of = np.random.default_rng(folds).permutation(len(self._lab)) % folds
        predicted = np.zeros((len(smoothings), *self._lab.shape))
        for fold in np.unique(fold_of):
            is_out = fold_of == fold
            fits = self.solve(~is_out, smoothings)
            predicted[:, is_out] = [self._basis[is_out] @ fit for fit in fits]
        return euclidean(_as_lab(predicted, self.is_additive), self._lab)

    def solve(self, is_used: Array, smoothings: Sequence[float]) -> list[Floats]:
        from scipy.linalg import solveh_banded

        weighted = self._basis.multiply((self._weights * is_used)[:, None]).T.tocsr()
        normal, right = _banded(weighted @ self._basis), weighted @ self._targets
        systems = (normal + amount * self._penalty for amount in smoothings)
        return [solveh_banded(system, right, overwrite_ab=True, lower=True) for system in systems]


def _as_lab(values: Floats, is_additive: bool) -> Floats:
    return to_lab(values) if is_additive else values


def _roughness(*orders: int) -> Any:
    """The sum of the coefficients' squared differences of these orders, along any of the axes."""
    from scipy import sparse

    steps = {order: np.diff(np.eye(_SIDE), order, axis=0) for order in orders}
    squares = {order: sparse.csr_array(step.T @ step) for order, step in steps.items()}
    turns = sorted(set(itertools.permutations(orders)))
    return sum(reduce(sparse.kron, [squares[order] for order in turn]) for turn in turns)


def _banded(matrix: Any) -> Floats:
    """A symmetric sparse matrix in LAPACK's lower band storage."""
    from scipy import sparse

    lower = sparse.tril(matrix, format="coo")
    lower.eliminate_zeros()
    bands = np.zeros((_BANDWIDTH + 1, _SIDE**3), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    return bands


def coverage_faults(model: DeviceModel) -> list[str]:
    """Where the patches say too little."""
    device = model.measurements.device
    if not model.measurements.is_camera:
        text = (
            f"some device values lie {model.gap:.0%} of full scale from any patch;\n"
            "the cross-validated error says nothing about the model there"
        )
        return [text] if model.gap > _WIDE_GAP else []
    if device.max() < _DARK:
        return [
            f"its brightest value is {device.max():.0%} of full scale, and the curve is only "
            "continued beyond that; check --device-range, or expose the chart more"
        ]
    if clipped := (device >= _CLIPPED).any(axis=1).sum():
        return [
            f"{clipped} of its patches reach full scale and may be clipped; expose the chart less"
        ]
    return []


def patch_faults(model: DeviceModel) -> list[str]:
    """Patches that the others contradict."""
    measurements, errors = model.measurements, model.errors
    misses = euclidean(model(measurements.device), model.lab)
    if measurements.is_camera and errors.mean() > _POOR_CAMERA:
        return [
            f"the chart fits badly: its cross-validated mean ΔE76 is {errors.mean():.1f}, where a "
            f"usable photograph gives under {_POOR_CAMERA};\ncheck the reference, the light, and "
            "that each box lies on its own patch; mact chart finds the patches itself"
        ]
    if np.median(misses) > _POOR_MEDIAN:
        return [
            f"the model misses half of the patches by more than ΔE {np.median(misses):.0f}; "
            "check the columns, and that each colour stands with its own device values"
        ]
    # A sound patch at the edge of a sparse chart is hard to predict, but easy to fit.
    is_far = (errors > max(_FAR, _TIMES_TYPICAL * np.median(errors))) & (
        misses > max(_FAR / 2, _TIMES_TYPICAL * np.median(misses))
    )
    far = [index for index in np.argsort(-misses) if is_far[index]]
    if not far or measurements.lines is None:
        return []
    places = [f"line {measurements.lines[i]} (ΔE {errors[i]:.1f})" for i in far[:_MOST_LISTED]]
    more = f" and {len(far) - _MOST_LISTED} more" if len(far) > _MOST_LISTED else ""
    subject = "a patch lies" if len(far) == 1 else "patches lie"
    return [
        f"{subject} far from the model, where most are within ΔE {np.median(errors):.1f}: "
        f"{', '.join(places)}{more};\nmeasure again, or delete what is wrong"
    ]
