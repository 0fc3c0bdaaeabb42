"""From a chart's place to a calibration, or to the likely reason why there is none."""

from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import ciede2000
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import from_lab
from mact_cli.device.camera import CameraResponse
from mact_cli.device.camera_fit import fit_camera
from mact_cli.device.charts.calibration import Calibration
from mact_cli.device.charts.patches import (
    CLIPPED,
    COVERED,
    CUT_OFF,
    GLARING,
    UNEVEN,
    PatchReadings,
    Photograph,
    read_patches,
)
from mact_cli.device.charts.place import ChartPlace
from mact_cli.device.charts.reference import CHART_LAB, ChartReference
from mact_cli.errors import MactError
from mact_cli.notices import note, warn

FEWEST_PATCHES = 8
# Up to this many patches, each is left out by itself.
_MOST_FOLDS = 30
_MOST_NAMED = 8
_WORST_NAMED = 3
# A patch is far off at this ΔE00, if that is also many times the typical one.
_FAR, _TIMES_TYPICAL = 15, 5
# Below this share of full scale, the brightest patch leaves few codes for the rest.
_DIM = 0.25
_WAYS_OUT = {
    CUT_OFF: "bring the whole chart into the picture, and check any --corners",
    COVERED: "keep the chart clear",
    UNEVEN: "keep the chart clear and out of shadows, and check any --corners",
    GLARING: "tilt the chart away from the light",
    CLIPPED: "expose so that white is below full scale, and the dark patches above 0",
}


@dataclass(frozen=True, eq=False)
class ChartFit:
    """`origin` is what the photograph declares. With too few sound patches there is no `response`.

    `errors` has the ΔE00 of each sound patch from a fit that did not see it.
    """

    reference: ChartReference
    place: ChartPlace
    readings: PatchReadings
    origin: Representation
    response: CameraResponse | None = None
    errors: Floats | None = None

    @property
    def is_used(self) -> Array:
        return self.readings.is_sound

    @property
    def before(self) -> Floats:
        """Each patch's Lab with no calibration."""
        values = self.readings.values
        lab = transform(np.nan_to_num(values), self.origin, CHART_LAB)
        return np.where(np.isnan(values), np.nan, lab)

    @property
    def left_out(self) -> dict[str, str]:
        faults = zip(self.reference.patches, self.readings.faults, strict=True)
        return {name: fault for name, fault in faults if fault}

    def refusal(self, limit: float) -> str | None:
        if self.errors is None:
            count = len(self.reference.patches)
            return (
                f"{self.is_used.sum()} of the chart's {count} patches can be used, and it "
                f"takes {_needed(count)};\n{self._commonest_fault()}"
            )
        if self.errors.mean() <= limit:
            return None
        return (
            f"the chart fits badly: its mean ΔE00 is {self.errors.mean():.2f}, and --chart-limit "
            f"is {limit:g};\n{self._likely_cause(self.errors)}"
        )

    def calibration(self, limit: float) -> Calibration:
        if refusal := self.refusal(limit):
            raise MactError(refusal)
        assert self.response
        assert self.errors is not None
        name = f"calibrated by {self.reference.name}"
        error = float(self.errors.mean())
        return Calibration(name, self.response, error, self.place, self.origin.name)

    def mention_doubts(self) -> None:
        kinds = {fault: self._with_fault(fault) for fault in _WAYS_OUT}
        if lists := [f"{_listed(names)} ({fault})" for fault, names in kinds.items() if names]:
            note(f"patches left out of the chart: {'; '.join(lists)}")
        if self.errors is not None and (far := self._far_patches(self.errors)):
            warn(f"patches far from their colours, which may be stained or hidden: {_listed(far)}")

    def _with_fault(self, fault: str) -> list[str]:
        return [name for name, own in self.left_out.items() if own == fault]

    def _far_patches(self, errors: Floats) -> list[str]:
        names = np.array(self.reference.patches)[self.is_used]
        return list(map(str, names[errors > max(_FAR, _TIMES_TYPICAL * np.median(errors))]))

    def _commonest_fault(self) -> str:
        fault = max(_WAYS_OUT, key=self.readings.faults.count)
        return f"{self.readings.faults.count(fault)} are {fault}: {_WAYS_OUT[fault]}"

    def _likely_cause(self, errors: Floats) -> str:
        if len(self.left_out) >= len(self.reference.patches) / 5:
            names = np.array(self.reference.patches)[self.is_used]
            worst = ", ".join(
                f"{names[each]} ({errors[each]:.0f})" for each in np.argsort(-errors)[:_WORST_NAMED]
            )
            return (
                f"the worst patches used are {worst}; of those left out, {self._commonest_fault()}"
            )
        if far := self._far_patches(errors):
            return f"something may hide or stain these patches: {_listed(far)}"
        if np.nanmax(self.readings.values) < _DIM:
            return "the chart is very dark; give it more light"
        return (
            f"it may have glare or uneven light, or be another chart than {self.reference.name}; "
            "mact chart --plot shows each patch"
        )


def fit_chart(
    photograph: Photograph, place: ChartPlace, reference: ChartReference, origin: Representation
) -> ChartFit:
    readings = read_patches(photograph, place)
    fit = ChartFit(reference, place, readings, origin)
    device, lab = readings.values[fit.is_used], reference.lab[fit.is_used]
    if len(device) < _needed(len(reference.patches)):
        return fit
    folds = len(device) if len(device) <= _MOST_FOLDS else 10
    response, errors = fit_camera(device, from_lab(lab), folds, ciede2000, highest_degree=2)
    return replace(fit, response=response, errors=errors)


def _needed(count: int) -> int:
    return max(FEWEST_PATCHES, count // 2)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
