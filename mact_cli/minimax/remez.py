"""The Remez exchange, for polynomials and rational functions alike."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.minimax.extrema import Peaks, alternating, find_peaks
from mact_cli.minimax.lagrange import Interpolant, basis, choose_nodes, scaled_basis
from mact_cli.minimax.problem import Degree, Problem

_MOST_EXCHANGES = 60
_STEP_SHARES = (1.0, 0.5, 0.25, 0.1, 0.03)


@dataclass(frozen=True)
class Candidate:
    """P / Q without a pole on the grid, the peaks of its error, and the points it came from."""

    numerator: Interpolant
    denominator: Interpolant
    peaks: Peaks
    reference: Floats

    @property
    def degree(self) -> Degree:
        """The free degrees. The zero function has a numerator of degree -1."""
        n = len(self.numerator.nodes) - 1 if self.numerator.values.any() else -1
        return n, len(self.denominator.nodes) - 1

    @property
    def error(self) -> float:
        return self.peaks.highest


def points_needed(problem: Problem, allowed: Degree, actual: Degree) -> int:
    """How many alternations prove a fit best. Unused degrees and exact points lower the number."""
    n, m = allowed
    defect = m if actual[0] < 0 else min(n - actual[0], m - actual[1])
    return max(n + m + 2 - defect - len(problem.node_inputs), 1)


def proof(problem: Problem, peaks: Peaks, allowed: Degree, actual: Degree) -> Peaks:
    """Peaks whose lowest bounds the best error from below (de la Vallée Poussin), or none."""
    count = points_needed(problem, allowed, actual)
    chosen = alternating(peaks, count)
    return chosen if len(chosen.x) == count else Peaks(np.empty(0), np.empty(0))


def assess(
    problem: Problem, numerator: Interpolant, denominator: Interpolant, near: Floats
) -> Candidate | None:
    """Find the error's peaks, looking closely between the points `near`. None at a pole."""

    def fit(x: Floats) -> Floats:
        t = problem.variable(x)
        return x**problem.lowest_power * numerator(t) / denominator(t)

    grid = problem.grid_around(near, problem.coarse_grid, 12)
    if not (denominator(problem.variable(grid)) > 0).all():
        return None
    peaks = find_peaks(problem.error_of(fit), grid, 4 * problem.noise)
    if not np.isfinite(peaks.highest):
        return None
    peaks = problem.turned(Peaks(problem.off_zero(peaks.x), peaks.error))
    return Candidate(numerator, denominator, peaks, near)


def exchange(problem: Problem, degree: Degree, reference: Floats) -> Candidate | None:
    """The best fit met on the way from a first reference: n + m + 2 points, less the nodes."""
    best = current = _level(problem, degree, reference)
    if current is None or best is None:
        return None
    stalls = 0
    for _ in range(_MOST_EXCHANGES):
        candidate, level = current
        height = abs(level.error[0])
        if candidate.error - height <= 1e-9 * height + 2 * problem.noise:
            break
        goal = _next_reference(problem, candidate.peaks, level)
        # A full step can bring a pole into the interval, where a shorter one does not.
        steps = (np.clip(level.x * (1 - s) + goal * s, *problem.domain) for s in _STEP_SHARES)
        trials = (_level(problem, degree, problem.off_zero(step)) for step in steps)
        current = next(filter(None, trials), None)
        if current is None:
            break
        if current[0].error < best[0].error:
            best = current
        stalls += abs(current[1].error[0]) <= height * (1 + 1e-12)
        if stalls == 3:
            break
    return best[0]


def _next_reference(problem: Problem, peaks: Peaks, level: Peaks) -> Floats:
    """The old points stay in the running, so that enough alternate even if the level is zero."""
    is_higher = np.abs(peaks.error) > abs(level.error[0])
    x = np.append(peaks.x[is_higher], level.x)
    error = np.append(peaks.error[is_higher], level.error)
    order = np.argsort(x, kind="stable")
    return alternating(Peaks(x[order], error[order]), len(level.x)).x


def _level(problem: Problem, degree: Degree, x: Floats) -> tuple[Candidate, Peaks] | None:
    """The fit whose errors at `x` are equal in size and alternate in sign, and those errors.

    Divided differences of order n + m + 1 remove P from the equations. That leaves a symmetric
    eigenproblem for Q and the level, in which at most one eigenvector keeps its sign. The
    problem's nodes count among the points, with no error.
    """
    t = problem.variable(x)
    values, weights = problem.free_sample(x)
    nodes, node_values = problem.nodes
    points = np.append(t, nodes)
    ranks = np.argsort(np.argsort(points, kind="stable"))
    signs, node_signs = np.split((-1.0) ** (ranks - ranks[0]), [len(t)])
    gaps = np.abs(points[:, None] - points)
    np.fill_diagonal(gaps, 1)
    log_scale = -0.5 * (np.log(gaps).sum(axis=1) + np.log(np.append(weights, np.ones_like(nodes))))
    scale, node_scale = np.split(np.exp(log_scale - log_scale[: len(t)].max()), [len(t)])
    q_nodes, q_basis = scaled_basis(t, scale, degree[1])
    if not (np.isfinite(q_basis).all() and np.isfinite(values).all()):
        return None
    orthogonal, triangle = np.linalg.qr(q_basis)
    matrix = orthogonal.T * (signs * values * weights) @ orthogonal
    if len(nodes):
        at_nodes = node_scale[:, None] * basis(t[q_nodes], nodes) / scale[q_nodes]
        at_nodes = at_nodes @ np.linalg.pinv(triangle)
        matrix += at_nodes.T * (node_signs * node_values) @ at_nodes
        if not np.isfinite(matrix).all():
            return None
    levels, vectors = np.linalg.eigh(matrix)
    denominators = orthogonal @ vectors / scale[:, None]
    keeps_sign = np.flatnonzero((denominators * np.sign(denominators[0]) > 0).all(axis=0))
    if not len(keeps_sign):
        return None
    level, q = levels[keeps_sign[0]], np.abs(denominators[:, keeps_sign[0]])
    denominator = Interpolant(t[q_nodes], q[q_nodes] / q[q_nodes].max())

    wanted = values * weights - signs * level
    numerator = _numerator(problem, degree[0], t, weights, wanted, denominator)
    candidate = assess(problem, numerator, denominator, x) if numerator else None
    if candidate is None:
        return None
    orientation = np.sign(problem.sample(x[:1])[1] * x[:1] ** problem.lowest_power)
    return candidate, problem.turned(Peaks(x, -signs * level * orientation))


def _numerator(
    problem: Problem,
    degree: int,
    t: Floats,
    weights: Floats,
    wanted: Floats,
    denominator: Interpolant,
) -> Interpolant | None:
    """P, such that `weights` times P / Q is `wanted` at `t`, and P / Q is exact at the nodes."""
    nodes, node_values = problem.nodes
    q, known = denominator(t), node_values * denominator(nodes)
    scale = weights / q
    chosen = choose_nodes(
        t, scale * np.abs(t[:, None] - nodes).prod(axis=1), degree + 1 - len(nodes)
    )
    all_nodes = np.append(t[chosen], nodes)
    p_basis, known_basis = np.split(scale[:, None] * basis(all_nodes, t), [len(chosen)], axis=1)
    p_basis, wanted = p_basis / scale[chosen], wanted - known_basis @ known
    if not (np.isfinite(p_basis).all() and np.isfinite(wanted).all()):
        return None
    p = np.linalg.lstsq(p_basis, wanted)[0]
    # One refinement brings the residual down to the last digit.
    p += np.linalg.lstsq(p_basis, wanted - p_basis @ p)[0]
    return Interpolant(all_nodes, np.append(p * (q / weights)[chosen], known))
