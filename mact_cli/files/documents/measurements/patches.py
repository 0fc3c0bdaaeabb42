"""From rows to distinct patches, and the white that they are relative to."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.spaces.lab import to_lab
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.account import listed
from mact_cli.notices import warn

# In ΔE76 from their mean: repeats that a drifting device explains, and ones that nothing does.
_DRIFT = 3
_OTHER_COLOR = 10
# So many patches with unlike repeats show a column that was not understood.
_SYSTEMATIC = 8
# In device values of 0-1: a patch that counts as white, and the farthest to estimate white from.
_AT_WHITE = 1e-3
_NEAR_WHITE = 0.35


@dataclass(frozen=True, eq=False)
class Patches:
    device: Floats
    xyz: Floats
    lines: Array

    def averaged(self) -> tuple["Patches", Array]:
        """The distinct patches, and which of them each row is."""
        distinct, first, patch = np.unique(
            self.device.round(9), axis=0, return_index=True, return_inverse=True
        )
        patch, totals = patch.ravel(), np.zeros_like(distinct)
        np.add.at(totals, patch, self.xyz)
        return Patches(distinct, totals / np.bincount(patch)[:, None], self.lines[first]), patch

    def white(self, corner: float, may_be_camera: bool) -> Floats:
        """The XYZ where every device value is `corner`."""
        distance = np.abs(self.device - corner).max(axis=1)
        white = self.xyz[distance.argmin()]
        if may_be_camera and distance.min() > _NEAR_WHITE:
            raise MactError(
                "no patch is near full RGB, so it has no display's white; "
                "for a photograph or a scan of a chart, give --device camera"
            )
        if distance.min() > _AT_WHITE:
            near = np.argsort(distance)[:12]
            terms = np.column_stack([np.ones(len(near)), self.device[near] - corner])
            white = np.linalg.lstsq(terms, np.cbrt(self.xyz[near]))[0][0] ** 3
            hint = "; for a camera or a scanner, give --device camera" if may_be_camera else ""
            warn(f"no patch is white, so white is estimated from the nearest ones{hint}")
        if not white.min() > 1e-6 * np.abs(self.xyz).max():
            raise MactError("its white patch measures as black; check the columns' names")
        return np.asarray(white)


def check_repeats(
    rows: Patches, means: Floats, patch: Array, white: Floats, suspects: list[str]
) -> None:
    """`suspects` are ignored columns, one of which may tell the repeats apart."""
    labs = [to_lab(xyz / white) for xyz in (rows.xyz, means[patch])]
    spread = euclidean(*labs)
    if spread.max() <= _DRIFT:
        return
    worst = patch == patch[spread.argmax()]
    farthest = euclidean(labs[0], labs[0][spread.argmax()]) * worst
    first, second = sorted(rows.lines[[spread.argmax(), farthest.argmax()]])
    example = f"lines {first} and {second} differ by ΔE {farthest.max():.1f}"
    unlike, repeated = len(set(patch[spread > _OTHER_COLOR])), (np.bincount(patch) > 1).sum()
    if suspects and unlike >= max(_SYSTEMATIC, repeated / 2):
        raise MactError(
            f"{unlike} patches repeat with other colours ({example}), so an ignored column "
            f"matters: {listed(suspects)};\nif it is black ink, give --columns K=NAME, and "
            "otherwise keep one set of rows"
        )
    count = len(set(patch[spread > _DRIFT]))
    others = f", and those of {count - 1} more patches disagree too" if count > 1 else ""
    warn(f"the repeats on {example}{others}; they are averaged, so delete any that is wrong")
