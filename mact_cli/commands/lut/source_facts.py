"""What `mact lut` says of a table's source and its device model."""

from typing import Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.device.model import FOLDS, DeviceModel
from mact_cli.lut.sources import TableSource
from mact_cli.lut.table import Table


def source_facts(source: TableSource, model: DeviceModel | None) -> dict[str, Any]:
    """What --json says of the source."""
    facts: dict[str, Any] = {
        "source": source.name,
        "space": source.output.name,
        "white": source.output.white_in_use,
        "metric": source.metric.name,
    }
    if model:
        facts["model"] = {
            "device": model.measurements.kind,
            "camera": model.measurements.is_camera,
            "form": model.form,
            "patches": len(model.errors),
            "relative": model.is_relative,
            "white": model.white,
            "folds": FOLDS,
            "mean": model.errors.mean(),
            "rms": np.sqrt(np.mean(model.errors**2)),
            "max": model.errors.max(),
        }
    return facts


def patch_errors(table: Table, model: DeviceModel) -> Floats:
    """The ΔE76 from each patch's colour to what the table makes of its device values."""
    assert table.output, "every table that mact builds knows its output"
    lab = Representation(LAB, white=model.white)
    return euclidean(transform(table(model.measurements.device), table.output, lab), model.lab)


def model_summary(facts: dict[str, Any]) -> str:
    model = facts["model"]
    scale = "relative to the device's white" if model["relative"] else "as measured"
    return (
        f"Device model: {model['patches']} {model['device'].upper()} patches, colours {scale}, "
        f"fitted by {model['form']} under {model['white'].upper()}. "
        f"Cross-validated ΔE76: mean {model['mean']:.2f}, RMS {model['rms']:.2f}, "
        f"largest {model['max']:.2f}."
    )
