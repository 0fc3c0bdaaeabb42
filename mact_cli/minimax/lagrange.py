"""Polynomials held as their values at nodes.

With nodes that crowd where the error's peaks do, this form stays accurate beside a singularity,
where a denominator spans dozens of orders of magnitude and any fixed basis fails.
"""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats


@dataclass(frozen=True)
class Interpolant:
    nodes: Floats
    values: Floats

    def __call__(self, t: Floats) -> Floats:
        return basis(self.nodes, t) @ self.values


def basis(nodes: Floats, t: Floats) -> Floats:
    """Column j is the polynomial that is 1 at node j and 0 at the others."""
    if len(nodes) == 1:
        return np.ones((len(t), 1))
    # This scale keeps long products near 1.
    scale = 4 / np.ptp(nodes)
    between = (nodes[:, None] - nodes) * scale
    np.fill_diagonal(between, 1)
    gaps = (t - nodes[:, None]) * scale
    at_node = gaps == 0
    columns = gaps.prod(axis=0) / (gaps * between.prod(axis=1)[:, None])
    columns[at_node] = 1
    return np.asarray(columns.T)


def choose_nodes(t: Floats, scale: Floats, count: int) -> Array:
    """Indices of weighted Leja points, at which `scale` times the basis is well conditioned."""
    score = np.log(scale)
    chosen = []
    for _ in range(count):
        chosen.append(int(score.argmax()))
        score = score + np.log(np.abs(t - t[chosen[-1]]))
    return np.array(chosen, int)


def scaled_basis(t: Floats, scale: Floats, degree: int) -> tuple[Array, Floats]:
    """Nodes among `t`, and a basis for `scale` times a polynomial whose entries are about 1."""
    nodes = choose_nodes(t, scale, degree + 1)
    return nodes, scale[:, None] * basis(t[nodes], t) / scale[nodes]
