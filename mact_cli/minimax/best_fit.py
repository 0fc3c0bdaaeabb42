"""Best fits of any degree to one problem: by the exchange, or else by differential correction."""

from collections.abc import Iterator

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.extrema import alternating, chebyshev_points
from mact_cli.minimax.lagrange import Interpolant, basis, scaled_basis
from mact_cli.minimax.problem import Degree, Problem
from mact_cli.minimax.remez import Candidate, assess, exchange, proof

_MOST_STEPS = 40

# Counted in linear programs. It ends a hopeless search after seconds, alike on every machine.
_MOST_EFFORT = 300
# A linear program cannot improve an error that is within this many floors of rounding noise.
_CORRECTION_FLOORS = 100


def corrections(problem: Problem, degree: Degree, start: Candidate) -> Iterator[Candidate]:
    """Ever better fits on a grid that gains points where each one's error peaks."""
    count = sum(degree) + 2
    base = problem.off_zero(chebyshev_points(*problem.domain, 4 * count + 40))
    current, grid = start, problem.grid_around(alternating(start.peaks, 2 * count).x, base, 3)
    for _ in range(_MOST_STEPS):
        step = _correct(problem, degree, current, grid)
        if step is None:
            return
        fine = problem.grid_around(grid, problem.coarse_grid, 4)
        denominators = step[1](problem.variable(fine))
        candidate = assess(problem, *step, grid) if denominators.min() > 0 else None
        if candidate is None:
            # A pole has slipped between two points, so a point goes there.
            grid = np.union1d(grid, fine[[denominators.argmin()]])
            continue
        current = candidate
        grid = np.union1d(grid, alternating(candidate.peaks, 2 * count).x)
        yield candidate


def _correct(
    problem: Problem, degree: Degree, current: Candidate, x: Floats
) -> tuple[Interpolant, Interpolant] | None:
    """Minimise the largest (W |F Q - P| / error - Q) / Q0, where the current fit is P0 / Q0."""
    from scipy.optimize import linprog

    x = x[problem.free_sample(x)[1] > 0]
    t, (values, weights) = problem.variable(x), problem.free_sample(x)
    old_q = current.denominator(t)
    error = np.abs(weights * (values - current.numerator(t) / old_q)).max()
    q_nodes, q_basis = scaled_basis(t, 1 / old_q, degree[1])
    p_nodes, p_basis = scaled_basis(t, weights / old_q, degree[0])
    if not (error > 0 and np.isfinite(q_basis).all() and np.isfinite(p_basis).all()):
        return None

    # What P can match of F Q is taken out first, which leaves terms of the size of the error.
    target = (weights * values)[:, None] * q_basis
    matched = np.linalg.lstsq(p_basis, target)[0]
    residual = np.hstack([(target - p_basis @ matched) / error, -p_basis])
    allowance = np.hstack([q_basis, np.zeros_like(p_basis)])
    rows = np.vstack([residual - allowance, -residual - allowance])
    nodes, node_values = problem.nodes
    q_at_nodes = basis(t[q_nodes], nodes) * old_q[q_nodes]
    p_at_nodes = basis(t[p_nodes], nodes) * (old_q / weights)[p_nodes]
    node_residual = (node_values[:, None] * q_at_nodes - p_at_nodes @ matched) / error
    exact = np.hstack([node_residual, -p_at_nodes, np.zeros((len(nodes), 1))])
    solution = linprog(
        np.append(np.zeros(rows.shape[1]), 1),
        A_ub=np.hstack([rows, -np.ones((len(rows), 1))]),
        b_ub=np.zeros(len(rows)),
        A_eq=exact / np.abs(exact).max(axis=1, keepdims=True),
        b_eq=np.zeros(len(nodes)),
        bounds=[(0, 1)] * len(q_nodes) + [(None, None)] * (len(p_nodes) + 1),
        options={"presolve": False, "maxiter": 5000},
    )
    if not solution.success or solution.fun > -1e-9:
        return None
    q, extra = np.split(solution.x[:-1], [len(q_nodes)])
    p = (matched @ q + error * extra) * (old_q / weights)[p_nodes]
    q = q * old_q[q_nodes]
    return Interpolant(t[p_nodes], p / q.max()), Interpolant(t[q_nodes], q / q.max())


class Solver:
    """Degrees are free degrees. Fits are remembered, as each helps to start the next."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._solved: dict[Degree, Candidate] = {}
        self._effort = 0
        # The simplest fit is zero, or the polynomial through the nodes. It has `least_degree`.
        origin = np.zeros(1)
        self.least_degree = len(problem.node_inputs) - 1
        top = Interpolant(*problem.nodes) if self.least_degree >= 0 else Interpolant(origin, origin)
        simplest = assess(problem, top, Interpolant(origin, origin + 1), np.empty(0))
        if simplest is None:
            raise MactError(f"{problem.name} is too large for float64 arithmetic; scale it down")
        self._simplest = simplest

    def solve(self, degree: Degree) -> Candidate:
        """The best fit, or failing that the nearest to it that was found."""
        self._effort = 0
        return self._solve(degree)

    def is_best(self, candidate: Candidate, degree: Degree) -> bool:
        if candidate.error <= self.problem.floor:
            return True
        bound = proof(self.problem, candidate.peaks, degree, candidate.degree).lowest
        return candidate.error - bound <= 1e-5 * candidate.error + self.problem.floor / 2

    def _solve(self, degree: Degree) -> Candidate:
        if degree not in self._solved:
            best = self._simplest
            for candidate in filter(None, self._attempts(degree)):
                if self.is_best(candidate, degree):
                    best = candidate
                    break
                best = min(best, candidate, key=lambda fit: fit.error)
            self._solved[degree] = best
        return self._solved[degree]

    def _attempts(self, degree: Degree) -> Iterator[Candidate | None]:
        """Fits from ever costlier starts. The caller stops at the first that is proved best."""
        n, m = degree
        yield self._simplest
        if n < max(self.least_degree, 0) or (n, m) == (self.least_degree, 0):
            return
        for reference in self._plain_references(n + m + 2):
            yield exchange(self.problem, degree, reference)
        # The best fit may be degenerate, and so be that of the degrees one lower.
        lower = self._solve((n - 1, max(m - 1, 0)))
        yield lower
        yield self._exchange_from(lower, degree)
        if m == 0 or self._effort > _MOST_EFFORT:
            return
        if lower.error > _CORRECTION_FLOORS * self.problem.floor:
            for candidate in corrections(self.problem, degree, lower):
                self._effort += 1
                yield candidate
                if len(proof(self.problem, candidate.peaks, degree, degree).x):
                    yield self._exchange_from(candidate, degree)
        for neighbour in ((n, m - 1), (n - 1, m)):
            self._effort += 5
            yield self._solve(neighbour)
            yield self._exchange_from(self._solve(neighbour), degree)

    def _exchange_from(self, other: Candidate, degree: Degree) -> Candidate | None:
        """Start from points that are spread as another fit's peaks are."""
        count = sum(degree) + 2 - len(self.problem.node_inputs)
        x = alternating(other.peaks, count).x
        if len(x) < 2:
            return None
        reference = np.interp(np.linspace(0, len(x) - 1, count), np.arange(len(x)), x)
        return exchange(self.problem, degree, self._usable(reference))

    def _plain_references(self, count: int) -> Iterator[Floats]:
        """Chebyshev points less one end: a symmetric set would level a symmetric error at 0."""
        low, high = self.problem.domain
        if self.problem.stride == 2:
            x = np.sqrt(chebyshev_points(min(low**2, high**2), max(low**2, high**2), count + 1))
            x = np.clip(np.sort(np.copysign(x, low + high)), low, high)
        else:
            x = chebyshev_points(low, high, count + 1)
        for reference in (x[1:], x[:-1]):
            # Each node stands in for the point that is nearest to it.
            for node in self.problem.nodes[0]:
                distances = np.abs(self.problem.variable(reference) - node)
                reference = np.delete(reference, distances.argmin())
            yield self._usable(reference)

    def _usable(self, x: Floats) -> Floats:
        """Move points off any zeros of the weight, where no error can be levelled."""
        x = self.problem.off_zero(x)
        weights = self.problem.free_sample(x)[1]
        inward = np.append(x[1:], x[-2])
        return np.where(weights > 1e-12 * np.median(weights), x, 0.7 * x + 0.3 * inward)
