"""What a fitted model shows to be wrong with its measurements."""

import numpy as np

from mact_cli.color.distance import euclidean
from mact_cli.device.model import DeviceModel

# Beyond this distance from the nearest patch, in device values of 0-1, the model is a guess.
_WIDE_GAP = 0.4
# A patch is far from the model at this ΔE76, if that is also many times the typical one.
_FAR = 5
_TIMES_TYPICAL = 6
# No real device that is measured in the right order is modelled this badly.
_POOR_MEDIAN = 10
_MOST_LISTED = 3
# A photograph that is darker than this leaves most of the range to be inferred.
_DARK = 0.5
_CLIPPED = 0.999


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
