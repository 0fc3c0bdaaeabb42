"""A device's gamut: six polynomials, after Xu and Wang, and the mesh that they approximate."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval2d, polyvander2d

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.gamut import cube
from mact_cli.gamut.boundary import Boundary, mid_grey
from mact_cli.gamut.devices import Device, FaceColors
from mact_cli.gamut.mesh import Mesh
from mact_cli.gamut.nearest import NearestTable
from mact_cli.gamut.slices import Slice, slices

# Below this share of the largest singular value, the samples do not determine a coefficient.
_SMALLEST_SINGULAR_VALUE = 1e-11


@dataclass(frozen=True, eq=False)
class Polynomial:
    """L* is the sum of coefficients[i, j] x^i y^j, where (x, y) = ((a*, b*) - offset) / scale."""

    offset: Floats
    scale: Floats
    coefficients: Floats

    def lightness(self, lab: Floats) -> Floats:
        """L* of the face at the colours' a* and b*."""
        scaled = (lab[..., 1:] - self.offset) / self.scale
        return np.asarray(polyval2d(scaled[..., 0], scaled[..., 1], self.coefficients))

    def errors(self, lab: Floats) -> Floats:
        return np.asarray(np.abs(self.lightness(lab) - lab[..., 0]))


def fit_polynomial(lab: Floats, order: int, minimax: bool = False) -> Polynomial | None:
    """Exponents run from 0 to `order` - 1. None if the colours (n, 3) do not determine them."""
    low, high = lab[:, 1:].min(axis=0), lab[:, 1:].max(axis=0)
    offset, scale = (low + high) / 2, np.maximum((high - low) / 2, 1e-6)
    x, y = ((lab[:, 1:] - offset) / scale).T
    terms = polyvander2d(x, y, [order - 1, order - 1])
    basis, sizes, rotation = np.linalg.svd(terms, full_matrices=False)
    if len(sizes) < order**2 or sizes[-1] < _SMALLEST_SINGULAR_VALUE * sizes[0]:
        return None
    weights = basis.T @ lab[:, 0]
    if minimax:
        weights += _minimax_weights(basis, lab[:, 0] - basis @ weights)
    return Polynomial(offset, scale, (rotation.T @ (weights / sizes)).reshape(order, order))


def _minimax_weights(basis: Floats, values: Floats) -> Floats:
    """The linear programme: the least e with -e <= basis @ weights - values <= e."""
    from scipy.optimize import linprog

    ones = np.ones((len(values), 1))
    result = linprog(
        np.append(np.zeros(basis.shape[1]), 1),
        A_ub=np.block([[basis, -ones], [-basis, -ones]]),
        b_ub=np.concatenate([values, -values]),
        bounds=(None, None),
    )
    if not result.success:
        raise MactError("the minimax fit did not converge; lower --order, or drop --minimax")
    return np.asarray(result.x[:-1])


DEFAULT_ORDER = 4
MIN_ORDER = 2
MAX_ORDER = 10
SWEPT_ORDERS = range(2, 7)
# From these sizes on, a fault is worth a warning.
_FOLDED_SHARE = 0.01
_HOLLOW_SHARE = 0.01
_STRAY_LIGHTNESS = 10.0


class TooFewSamples(MactError):
    """The training colours do not determine polynomials of the order asked for."""


@dataclass(frozen=True, eq=False)
class Gamut:
    """`kind` is a key of `cube.FACE_NAMES`, and `polynomials` follow the faces' order."""

    name: str
    kind: str
    mesh: Mesh
    polynomials: tuple[Polynomial, ...]

    @property
    def face_names(self) -> tuple[str, ...]:
        return cube.FACE_NAMES[self.kind]

    @property
    def order(self) -> int:
        return len(self.polynomials[0].coefficients)

    @cached_property
    def volume(self) -> float:
        """In cubic Lab units, after Bradford adaptation to D50."""
        return self.mesh.under_d50().volume

    @cached_property
    def boundary(self) -> Boundary:
        return Boundary.enclosing(self.mesh)

    @cached_property
    def nearest(self) -> NearestTable:
        return NearestTable.of(self.mesh)

    def slices(self, hues: Floats) -> list[Slice]:
        """At hues in degrees."""
        return slices(self.mesh, hues, mid_grey(self.mesh))

    def errors(self, colors: Floats) -> Floats:
        """The lightness errors (6, count) of colours (6, ..., 3) that lie on the faces."""
        pairs = zip(self.polynomials, colors.reshape(6, -1, 3), strict=True)
        return np.array([polynomial.errors(lab) for polynomial, lab in pairs])


def fit_gamut(device: Device, samples: FaceColors, order: int, minimax: bool = False) -> Gamut:
    size = samples.training.shape[1]
    if size < order:
        more = f", or raise --samples to {order}" if order <= device.most_samples else ""
        raise TooFewSamples(
            f"order {order} has {order**2} coefficients a face, and there are only {size}×{size} "
            f"samples; use --order {size} or less{more}"
        )
    polynomials = []
    for name, lab in zip(cube.FACE_NAMES[device.kind], samples.training, strict=True):
        polynomial = fit_polynomial(lab.reshape(-1, 3), order, minimax)
        if polynomial is None:
            advice = "lower --order" if order > MIN_ORDER else "check the measurements"
            raise TooFewSamples(
                f"the samples of face {name} are too alike in a*b* to determine order {order}; "
                f"{advice}"
            )
        polynomials.append(polynomial)
    return Gamut(device.name, device.kind, device.mesh, tuple(polynomials))


def default_gamut(device: Device) -> Gamut:
    """At the default order, or at the highest below it that the samples determine."""
    samples = device.samples()
    for order in range(DEFAULT_ORDER, MIN_ORDER, -1):
        with suppress(TooFewSamples):
            return fit_gamut(device, samples, order)
    return fit_gamut(device, samples, MIN_ORDER)


def shape_faults(device: Device) -> list[str]:
    """What a user must know about a gamut that polynomials or mapping lines describe badly."""
    faults = []
    shares = zip(cube.FACE_NAMES[device.kind], device.mesh.folded_shares(), strict=True)
    if folds := [f"{name} ({share:.0%})" for name, share in shares if share > _FOLDED_SHARE]:
        faults.append(
            f"part of a face folds over in a*b*, where no L*(a*, b*) can follow it: "
            f"{', '.join(folds)}. Volume, check and map use the mesh instead"
        )
    hollow = Boundary.around(device.mesh).cones().sum() / device.mesh.volume - 1
    if hollow > _HOLLOW_SHARE:
        faults.append(
            f"its surface doubles back as seen from mid-grey; check and map follow the outermost "
            f"part, which holds {hollow:.0%} more than the volume"
        )
    return faults


def fit_faults(gamut: Gamut, samples: FaceColors) -> list[str]:
    """A warning if the polynomials pass near their samples but not between them."""
    trained, held_out = gamut.errors(samples.training), gamut.errors(samples.held_out)
    if held_out.max() < max(_STRAY_LIGHTNESS, 2 * trained.max()):
        return []
    return [
        f"the samples do not support order {gamut.order}: between them, face "
        f"{gamut.face_names[held_out.max(axis=1).argmax()]} strays by {held_out.max():.0f} in L*; "
        "lower --order, or use more samples"
    ]
