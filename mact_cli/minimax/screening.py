"""From options to a problem that has an answer: poles, zeros and symmetry are settled first."""

import shlex
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.expression import substitute
from mact_cli.minimax.extrema import Function, find_peaks
from mact_cli.minimax.problem import Problem
from mact_cli.minimax.sampling import Sampler, with_limits
from mact_cli.minimax.settings import FitOptions
from mact_cli.minimax.targets import TARGETS
from mact_cli.notices import warn

_LARGEST_VALUE = 1e150


def pose(options: FitOptions) -> Problem:
    name, weight = options.function.name, options.weight
    function = Sampler(with_limits(options.function, options.interval), name)
    weighting = None
    if weight:
        weighting = Sampler(with_limits(weight, options.interval), f"the weight {weight.name}")
    problem = Problem(name, function, options.interval, weighting, exact_at=options.exact_at)
    _warn_of_toe(options)
    grid = problem.grid(4001, 2)
    refuse_poles(name, problem.function, grid)
    if np.abs(problem.function(grid)).max() > _LARGEST_VALUE:
        raise MactError(f"{name} exceeds {_LARGEST_VALUE:g} on the interval; scale it down")
    if weight and problem.weight:
        refuse_poles(f"the weight {weight.name}", problem.weight, grid)
        weights = problem.weight(grid)
        if weights.min() < -1e-15 * weights.max() or not weights.any():
            raise MactError(
                f"the weight {weight.name} is {weights.min():.3g} at x = "
                f"{grid[weights.argmin()]:.7g}; make it positive, as abs() does"
            )
    if options.relative:
        problem = _make_relative(problem, options, grid)
    if options.odd or options.even:
        problem = _impose_parity(problem, int(options.odd), grid)
    return problem


def _warn_of_toe(options: FitOptions) -> None:
    target = TARGETS.get(options.function.name) if options.function.formula else None
    # An interval may start at the knee as a standard rounds it.
    if target and target.toe and options.interval[0] < 0.99 * target.interval[0]:
        knee = target.interval[0]
        warn(
            f"{options.function.name} leaves out the curve's straight toe: below x = {knee:.6g} "
            f"the real curve is {target.toe}, which this fit does not follow;\nuse that line "
            "there, and drop --interval"
        )


def fold(problem: Problem) -> Problem:
    """Use a symmetry that was not declared: the best fit, being unique, has it too."""
    low, high = problem.interval
    points = set(problem.exact_at)
    if problem.stride == 1 and low == -high and points == {-point for point in points}:
        for parity in (0, 1):
            if _asymmetry(problem, parity, problem.coarse_grid, 4 * problem.noise) is None:
                return replace(problem, lowest_power=max(problem.lowest_power, parity), stride=2)
    return problem


def refuse_poles(label: str, function: Function, grid: Floats) -> None:
    """Follow each peak to the last bit. Values that gain ever more on the way there are a pole."""
    typical = np.median(np.abs(function(np.linspace(grid[0], grid[-1], 101))))
    peaks = find_peaks(function, grid, 0.0).x
    for side in (-1, 1):
        near = peaks[:, None] + side * np.spacing(np.abs(peaks))[:, None] * [8, 128, 2048]
        sizes = np.abs(function(np.clip(near, grid[0], grid[-1]).ravel())).reshape(near.shape)
        inner, outer = sizes[:, 0] - sizes[:, 1], sizes[:, 1] - sizes[:, 2]
        rises_above_noise = outer > 1e-4 * typical + 1e-6 * sizes[:, 2]
        keeps_rising = inner > 0.9 * outer
        is_pole = rises_above_noise & keeps_rising
        if is_pole.any():
            raise MactError(
                f"{label} has a pole at x = {peaks[is_pole][0]:.7g}; leave that out of the interval"
            )


def shift_advice(options: FitOptions, origin: float) -> str:
    """How to ask for the same fit in powers of (x - origin)."""
    low, high = (end - origin for end in options.interval)
    shifted, interval = f"x{origin:+.15g}", f"{low:.15g},{high:.15g}"
    if options.function.formula is None:
        return f"fit f({shifted}) on {interval}"
    formula = substitute(options.function.formula, shifted).replace("log(x+1)", "log1p(x)")
    return f"fit {shlex.quote(formula)} --interval {interval}"


def _make_relative(problem: Problem, options: FitOptions, grid: Floats) -> Problem:
    """A relative error is finite only if the fit shares each zero exactly, as it can at x = 0."""
    if 0 in grid and problem.function(np.zeros(1))[0] == 0:
        problem = _factor_out_zero(problem)
        if options.degree[0] < problem.lowest_power:
            raise MactError(
                f"{problem.name} starts as x^{problem.lowest_power} at x = 0, so a relative fit "
                f"needs a degree of at least {problem.lowest_power}"
            )
    problem = replace(problem, relative=True)
    place = _find_zero(problem, np.unique(problem.off_zero(grid)))
    if place is None:
        return problem
    if problem.lowest_power and abs(place) < 1e-9 * np.ptp(grid):
        raise _unfollowable_zero(problem)
    advice = "leave that out of the interval"
    if place and place == float(f"{place:.7g}") and not problem.lowest_power:
        advice = f"move the zero to x = 0: {shift_advice(options, place)}"
    raise MactError(
        f"{problem.name} is zero at x = {place:.7g}, where a relative error is unbounded; "
        f"drop --relative, or {advice}"
    )


def _find_zero(problem: Problem, grid: Floats) -> float | None:
    def closeness(x: Floats) -> Floats:
        return 1 / np.abs(problem.free_sample(problem.off_zero(x))[0])

    places, heights = find_peaks(closeness, grid, 0.0)
    is_zero = np.isinf(heights)
    for side in (-16, 16):
        beside = np.clip(places + side * np.spacing(np.abs(places)), grid[0], grid[-1])
        is_zero |= heights > 4 * closeness(beside)
    if is_zero.any():
        return float(f"{places[is_zero][0]:.15g}")
    crossings = np.flatnonzero(np.diff(np.sign(problem.free_sample(grid)[0])))
    return float(grid[crossings[0]]) if len(crossings) else None


def _factor_out_zero(problem: Problem) -> Problem:
    """Find the power of x that the function starts with."""
    function, reach = problem.function, max(problem.interval, key=abs)
    tiny = reach * 2.0 ** -np.arange(28, 41, 4)
    for start in (tiny[0], reach / 512):
        first, second = function(np.array([start, 2 * start]))
        slope = np.log2(second / first)
        if not 0.9 < slope < 20:
            continue
        power = round(slope)
        quotients = function(tiny) / tiny**power
        mends = (_mend_cancellation(function, power, reach / parts, tiny) for parts in (64, 1024))
        steady = next(filter(None, mends), None)
        if steady or np.ptp(quotients) < 1e-3 * np.abs(quotients).min():
            return replace(problem, function=steady or function, lowest_power=power)
    raise _unfollowable_zero(problem)


def _unfollowable_zero(problem: Problem) -> MactError:
    return MactError(
        f"{problem.name} is zero at x = 0 in a way that no whole power of x follows, so its "
        "relative error is unbounded; drop --relative, or leave 0 out of the interval"
    )


def _mend_cancellation(
    function: Function, power: int, edge: float, tiny: Floats
) -> Function | None:
    """exp(x) - 1 and its kin lose their digits near 0. Continue those from where they are sound."""
    sound = edge * np.linspace(1, 8, 200)
    quotient = np.polynomial.Chebyshev.fit(sound, function(sound) / sound**power, 8)

    def mismatch(x: Floats) -> float:
        return float(np.abs(function(x) / x**power / quotient(x) - 1).max())

    def mended(x: Floats) -> Floats:
        values, is_near = function(x), np.abs(x) < abs(edge)
        values[is_near] = x[is_near] ** power * quotient(x[is_near])
        return values

    just_inside = mismatch(edge * np.array([0.3, 0.6]))
    continuation_holds = just_inside < 1e-9
    if not continuation_holds:
        return None
    loses_digits = mismatch(tiny * 0.7) > 1e4 * just_inside + 1e-12
    return mended if loses_digits else None


def _impose_parity(problem: Problem, parity: int, grid: Floats) -> Problem:
    word = "odd" if parity else "even"
    place = _asymmetry(problem, parity, grid, 1e-12 * problem.scale + 4 * problem.noise)
    starts_wrongly = problem.relative and 0 in grid and problem.lowest_power % 2 != parity
    if place is not None or starts_wrongly:
        subject = f"{problem.name} is not {word}"
        if problem.weight:
            subject += ", or its weight is not even"
        raise MactError(f"{subject}: see x = {place or 0:.7g}; drop --{word}")
    return replace(problem, lowest_power=max(problem.lowest_power, parity), stride=2)


def _asymmetry(problem: Problem, parity: int, grid: Floats, tolerance: float) -> float | None:
    """Where f(-x) is furthest from ±f(x), if by more than the tolerance."""
    low, high = problem.interval
    x = grid[(low <= -grid) & (-grid <= high)]
    if problem.relative:
        x = x[x == problem.off_zero(x)]
    if not len(x):
        return None
    (values, weights), (mirrored, mirrored_weights) = problem.sample(x), problem.sample(-x)
    gaps = np.abs((values - (-1) ** parity * mirrored) * weights)
    gaps += np.abs(values * (np.abs(weights) - np.abs(mirrored_weights)))
    return float(abs(x[gaps.argmax()])) if gaps.max() > tolerance else None
