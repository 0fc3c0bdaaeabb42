"""Fits a camera's response to a chart, and finds its error on patches that the fit did not see.

All the folds of a cross-validation are solved at once, as one stack of least-squares problems.
Each fold chooses its own form, so not even that choice has seen the patches that judge it.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.spaces.lab import EPSILON, to_lab
from mact_cli.device.camera import (
    USUAL_CURVE,
    CameraForm,
    CameraResponse,
    is_root_term,
    linear_values,
    mix_terms,
)

Distance: TypeAlias = Callable[[Floats, Floats], Floats]

# From the simplest, each with the fewest patches that it takes.
_FORMS = {
    CameraForm(1, has_offset=False, has_plain_curve=True): 0,
    CameraForm(1, has_offset=True, has_plain_curve=True): 10,
    CameraForm(1, has_offset=True, has_plain_curve=False): 12,
    CameraForm(2, has_offset=True, has_plain_curve=False): 14,
    CameraForm(3, has_offset=True, has_plain_curve=False): 60,
}
# A form with more parameters must lower the cross-validated error to this share.
_WORTH_IT = 0.97
_LOWEST = np.array([0.5, 0.0, -0.4, 0.7, 0.7])
_HIGHEST = np.array([8.0, 1.0, 4.0, 1.4, 1.4])
# How hard each parameter is drawn to its usual value, in ΔE a unit. That settles what the patches
# leave open.
_CURVE_PULL = np.array([0.3, 3.0, 1.0, 10.0, 10.0])
_ROOT_PULL = 30.0
_OFFSET_PULL = 3.0
# A pull that holds a parameter still, in a form that lacks it.
_HELD = 1e6
# Misses below this ΔE count by their square, and larger ones by their size. So one wrong patch
# cannot bend the fit far.
_SMALL_MISS = 1.0
# For linear files, for usual ones, and for harsh contrast. The best of them starts the search.
_FIRST_EXPONENTS = (1.0, 2.2, 3.5)
_STEPS = 8
_NUDGE = 1e-5
# Enough to fit so few parameters by.
_MOST_PATCHES = 1000
_DIFFERENCES = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])


def fit_camera(
    device: Floats,
    relative: Floats,
    folds: int,
    distance: Distance = euclidean,
    highest_degree: int = 3,
) -> tuple[CameraResponse, Floats]:
    """From XYZ over the white's. Also gives each patch's distance from a fit that left it out."""
    shuffled = np.random.default_rng(folds).permutation(len(device))
    fold_of, sample = shuffled % folds, shuffled < _MOST_PATCHES
    # The last fit leaves nothing out.
    is_out = fold_of == np.arange(min(folds, len(device)) + 1)[:, None]
    problem = _Problem(device[sample], relative[sample], ~is_out[:, sample], distance)
    forms = [form for form, fewest in _FORMS.items() if len(device) >= fewest]
    solved = [problem.solve(form) for form in forms if form.degree <= highest_degree]

    errors, lab = np.zeros(len(device)), to_lab(relative)
    for fold, left_out in enumerate(is_out):
        best = solved[0]
        for other in solved[1:]:
            if other.scores[fold] < _WORTH_IT * best.scores[fold]:
                best = other
        response = CameraResponse(
            best.form, best.curves[fold], problem.brightest, problem.middle, best.mixes[fold]
        ).with_knee_under(device[~left_out])
        if left_out.any():
            errors[left_out] = distance(lab[left_out], response(device[left_out]))
    return response, errors


class _Solved(NamedTuple):
    """Each array has an entry for each fit. A score is the mean error to expect of it."""

    form: CameraForm
    curves: Floats
    mixes: Floats
    scores: Floats


class _Problem:
    """`is_used` (fits, patches) says which patches each fit sees."""

    def __init__(self, device: Floats, relative: Floats, is_used: Array, distance: Distance):
        self._device, self._relative, self._is_used = device, relative, is_used
        self.brightest = float(device.max())
        self.middle = np.maximum(device.mean(axis=0), 1e-3 * self.brightest)
        self._lab = to_lab(relative)
        self._rulers = _rulers(self._lab, distance)

    def solve(self, form: CameraForm) -> _Solved:
        """By Levenberg and Marquardt's method. Parameters are the curve's, then the mix's."""
        pulls = _pulls(form)
        usual = np.append(USUAL_CURVE, np.zeros(len(pulls) - len(USUAL_CURVE)))

        def cost(parameters: Floats) -> Floats:
            sizes = self._sizes(self._misses(self._predicted(parameters, form)))
            drawn = np.square(pulls * (parameters - usual)).sum(axis=1)
            return np.asarray(2 * (sizes * self._is_used).sum(axis=1) + drawn)

        starts = np.array([self._start(each, form, pulls) for each in _FIRST_EXPONENTS])
        now = starts[np.argmin(list(map(cost, starts)), axis=0), np.arange(starts.shape[1])]
        damping, least = np.full(len(now), 1e-4), cost(now)
        for _ in range(_STEPS):
            slopes, misses, _ = self._linearised(now, form)
            normal = _gram(slopes) + np.diag(pulls**2)
            downhill = -np.einsum("fpik,fpi->fk", slopes, misses) - pulls**2 * (now - usual)
            # A parameter that presses against its bound stays there.
            curves, push = now[:, : len(USUAL_CURVE)], downhill[:, : len(USUAL_CURVE)]
            is_stuck = np.where(push < 0, curves <= _LOWEST, curves >= _HIGHEST)
            stiffness = np.repeat(damping[:, None], len(pulls), axis=1)
            stiffness[:, : len(USUAL_CURVE)] += _HELD * is_stuck
            damped = normal * (1 + stiffness[:, None] * np.eye(len(pulls)))
            tried = now + np.linalg.solve(damped, downhill[..., None])[..., 0]
            tried[:, : len(USUAL_CURVE)] = tried[:, : len(USUAL_CURVE)].clip(_LOWEST, _HIGHEST)
            costs = cost(tried)
            is_better = costs < least
            now, least = np.where(is_better[:, None], tried, now), np.fmin(costs, least)
            damping *= np.where(is_better, 0.2, 20)
        return _Solved(form, *_split(now), self._scores(now, form, pulls))

    def _start(self, exponent: float, form: CameraForm, pulls: Floats) -> Floats:
        """A curve, and its best mix. Near its own colour, a patch's miss is linear in the mix."""
        curves = np.tile([exponent, *USUAL_CURVE[1:]], (len(self._is_used), 1))
        gains = self._gains(self._relative) * self._is_used[..., None, None]
        slopes = _mix_slopes(gains, self._terms(curves[:1], form))
        wanted = np.einsum("fpik,fpi->fk", slopes, (gains @ self._relative[..., None])[..., 0])
        normal = _gram(slopes) + np.diag(pulls[len(USUAL_CURVE) :] ** 2)
        return np.hstack([curves, np.linalg.solve(normal, wanted[..., None])[..., 0]])

    def _scores(self, parameters: Floats, form: CameraForm, pulls: Floats) -> Floats:
        """The mean miss if each patch were left out in its turn, to first order."""
        slopes, misses, weights = self._linearised(parameters, form)
        inverse = np.linalg.inv(_gram(slopes) + np.diag(pulls**2))
        leverage = slopes @ inverse[:, None] @ slopes.swapaxes(-1, -2)
        unseen = np.linalg.solve((1 + 1e-9) * np.eye(3) - leverage, misses[..., None])[..., 0]
        sizes = np.linalg.norm(unseen, axis=-1) / np.where(self._is_used, weights, 1)
        return np.asarray(sizes.sum(axis=1) / self._is_used.sum(axis=1))

    def _linearised(self, parameters: Floats, form: CameraForm) -> tuple[Floats, Floats, Floats]:
        """The weighted misses' slopes (fits, patches, 3, parameters), those misses, the weights."""
        curves, mixes = _split(parameters)
        nudges = _NUDGE * np.eye(len(USUAL_CURVE) + 1)[:, None, 1:]
        terms = self._terms(curves + nudges, form)
        predicted = terms @ mixes
        misses = self._misses(predicted[0])
        weights = self._is_used / np.sqrt(self._sizes(misses))
        gains = self._gains(predicted[0]) * weights[..., None, None]
        by_curve = gains @ np.moveaxis(predicted[1:] - predicted[0], 0, -1) / _NUDGE
        slopes = np.concatenate([by_curve, _mix_slopes(gains, terms[0])], axis=-1)
        return slopes, misses * weights[..., None], weights

    def _terms(self, curves: Floats, form: CameraForm) -> Floats:
        each = curves[..., None, None, :]
        linear = linear_values(self._device, each, self.brightest, self.middle)
        return mix_terms(linear, form.degree)

    def _predicted(self, parameters: Floats, form: CameraForm) -> Floats:
        curves, mixes = _split(parameters)
        return self._terms(curves, form) @ mixes

    def _misses(self, predicted: Floats) -> Floats:
        return np.asarray((self._rulers @ (to_lab(predicted) - self._lab)[..., None])[..., 0])

    def _sizes(self, misses: Floats) -> Floats:
        return np.asarray(np.sqrt(np.square(misses).sum(axis=-1) + _SMALL_MISS**2))

    def _gains(self, relative: Floats) -> Floats:
        """How each patch's miss changes with XYZ."""
        slopes = np.maximum(relative, EPSILON) ** (-2 / 3) / 3
        return np.asarray(self._rulers @ (_DIFFERENCES * slopes[..., None, :]))


def _split(parameters: Floats) -> tuple[Floats, Floats]:
    curves, mixes = np.hsplit(parameters, [len(USUAL_CURVE)])
    return curves, mixes.reshape(len(parameters), -1, 3)


def _pulls(form: CameraForm) -> Floats:
    terms = len(mix_terms(np.ones(3), form.degree))
    curve = _CURVE_PULL.copy()
    if form.has_plain_curve:
        curve[2:] = _HELD
    mix = np.where(is_root_term(terms), _ROOT_PULL, 1e-3)
    mix[-1] = _OFFSET_PULL if form.has_offset else _HELD
    return np.append(curve, np.repeat(mix, 3))


def _mix_slopes(gains: Floats, terms: Floats) -> Floats:
    return np.asarray(gains[..., None, :] * terms[..., None, :, None]).reshape(*gains.shape[:3], -1)


def _gram(slopes: Floats) -> Floats:
    rows = slopes.reshape(len(slopes), -1, slopes.shape[-1])
    return np.asarray(rows.swapaxes(1, 2) @ rows)


def _rulers(lab: Floats, distance: Distance) -> Floats:
    """For each colour, the matrix that gives a small step from it its length by `distance`."""
    steps, squares = 0.01 * np.eye(3), np.empty((len(lab), 3, 3))
    for first, second in itertools.product(range(3), repeat=2):
        along, across = steps[first] + steps[second], steps[first] - steps[second]
        difference = distance(lab, lab + along) ** 2 - distance(lab, lab + across) ** 2
        squares[:, first, second] = difference / (4 * 0.01**2)
    return np.asarray(np.linalg.cholesky(squares).swapaxes(1, 2), np.float64)
