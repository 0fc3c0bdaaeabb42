"""What `mact lut build` says of the finished table."""

from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.commands.lut.source_facts import model_summary, patch_errors, source_facts
from mact_cli.commands.shared.tables import Column, show_json, show_table, show_text
from mact_cli.device.model import DeviceModel
from mact_cli.lut.build import Built
from mact_cli.lut.sources import TableSource


def show_report(
    output: Path,
    source: TableSource,
    model: DeviceModel | None,
    built: Built,
    design: dict[str, Any],
    as_json: bool,
) -> None:
    accuracy, facts = built.accuracy, source_facts(source, model)
    own = {
        "against": "model" if model else "formula",
        "metric": source.metric.name,
        "max": accuracy.max,
        "rms": accuracy.rms,
        "worst": accuracy.worst,
        "samples": accuracy.samples,
    }
    errors = [_against_patches(built, model), own] if model else [own]
    if as_json:
        # A camera's table is judged by its patches, and any other by what it stands in for.
        row = design | (errors[0] if model and model.measurements.is_camera else own)
        both = {f"against_{each['against']}": each for each in errors if model}
        show_json({"output": str(output), **facts, **row, **both, "rows": [row]})
        return

    largest = [Column("max", f"Largest {source.metric.symbol}", "#.4g")]
    title = f"{output}: {source.name}"
    if model and source.metric.name != "de76":
        largest = [Column("max", "Largest", "#.4g")]
        title += f", in ΔE76 against the patches and {source.metric.symbol} against the model"
    columns = [
        Column("grid", "Grid"),
        Column("points", "Points", ",d"),
        *([Column("against", "Against")] if model else []),
        *largest,
        Column("rms", "RMS", "#.4g"),
        Column("worst", f"Worst {source.inputs}", lambda at: " ".join(f"{x:.3f}" for x in at)),
        Column("samples", "Inputs" if model else "Inputs tried", ",d"),
    ]
    show_table(columns, [design | each for each in errors], title)
    if model:
        show_text(model_summary(facts))


def _against_patches(built: Built, model: DeviceModel) -> dict[str, Any]:
    errors = patch_errors(built.table, model)
    return {
        "against": "patches",
        "metric": "de76",
        "max": errors.max(),
        "rms": np.sqrt(np.mean(errors**2)),
        "mean": errors.mean(),
        "worst": model.measurements.device[errors.argmax()],
        "samples": len(errors),
    }
