"""The options of `mact lut` that say what a table stands in for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.whites import WHITES
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.options import Command, choice, reference_white_option
from mact_cli.device.model import FOLDS, DeviceModel, fit_device
from mact_cli.engine.request import TARGETS
from mact_cli.engine.resolve import resolve
from mact_cli.errors import UsageError
from mact_cli.files.documents.measurements import read_measurements
from mact_cli.lut.sources import TableSource
from mact_cli.notices import tell, warn
from mact_cli.pipeline.keywords import read_request

# Beyond this distance from the nearest patch, in device values of 0-1, the model is a guess.
_WIDE_GAP = 0.4

_OPTIONS = (
    click.option(
        "--to",
        metavar="SPACE",
        shell_complete=completion.names(TARGETS),
        help="The space or RGB encoding that the table yields. With --measurements: lab.",
    ),
    click.option(
        "--from",
        "origin",
        metavar="NAME|FILE",
        shell_complete=completion.names_or_files(ENCODINGS),
        help="The RGB encoding or ICC file that the table takes. Default: srgb.",
    ),
    click.option(
        "--measurements",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A device's patches as CGATS, .ti3 or CSV: RGB, CMY or CMYK, with Lab or XYZ.",
    ),
    click.option(
        "--relative", is_flag=True, help="Make a print's paper white, not its measured colour."
    ),
    click.option(
        "--white",
        type=choice(WHITES),
        help="White of Lab, LCh, LUV and XYZ. Default: d65, or a print's illuminant.",
    ),
    reference_white_option,
)


def source_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class SourceChoice:
    """The values of `source_options`."""

    to: str | None
    origin: str | None
    measurements: Path | None
    relative: bool
    white: str | None
    reference_white: float | None

    def __post_init__(self) -> None:
        if self.to is None and self.measurements is None:
            raise UsageError("say what the table is for: --to SPACE or --measurements FILE")
        if self.measurements and self.origin:
            raise UsageError("with --measurements the table takes device values; drop --from")
        if self.relative and not self.measurements:
            raise UsageError("--relative goes with --measurements")

    @property
    def files(self) -> list[Path]:
        return [Path(name) for name in (self.origin, self.measurements) if name]

    def load(self) -> tuple[TableSource, DeviceModel | None]:
        request = read_request(
            self.to, source=self.origin, white=self.white, reference_white=self.reference_white
        )
        conversion = resolve(request)
        tell(*conversion.notices)
        if self.measurements is None:
            return TableSource.from_formula(conversion.origin, conversion.target), None
        model = fit_device(read_measurements(self.measurements), self.white, self.relative)
        if model.gap > _WIDE_GAP:
            warn(
                f"{self.measurements}: some device values lie {model.gap:.0%} of full scale from "
                "any patch;\nthe cross-validated error says nothing about the model there"
            )
        return TableSource.from_device(
            model, resolve(replace(request, white=model.white)).target
        ), model


def source_facts(source: TableSource, model: DeviceModel | None) -> dict[str, Any]:
    """What --json says of the source."""
    space = source.output.space
    facts: dict[str, Any] = {
        "source": source.name,
        "space": source.output.name,
        "white": source.output.white if space and space.has_white else None,
        "metric": source.metric.name,
    }
    if model:
        facts["model"] = {
            "device": model.measurements.kind,
            "patches": len(model.errors),
            "relative": model.is_relative,
            "folds": FOLDS,
            "mean": model.errors.mean(),
            "rms": np.sqrt(np.mean(model.errors**2)),
            "max": model.errors.max(),
        }
    return facts


def model_summary(facts: dict[str, Any]) -> str:
    model = facts["model"]
    scale = "relative to the device's white" if model["relative"] else "as measured"
    return (
        f"Device model: {model['patches']} {model['device'].upper()} patches, colours {scale}. "
        f"Cross-validated ΔE76: mean {model['mean']:.2f}, RMS {model['rms']:.2f}, "
        f"largest {model['max']:.2f}. A table's error is against this model."
    )
