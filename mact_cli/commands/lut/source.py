"""What a table stands in for: the options that say it, and what `mact lut` reports of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import WHITES
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.groups import Command
from mact_cli.commands.shared.options import choice, reference_white_option
from mact_cli.commands.shared.sheet_options import (
    refuse_sheet_options,
    sheet_options,
    take_sheet_options,
)
from mact_cli.device.model import FOLDS, DeviceModel, coverage_faults, fit_device, patch_faults
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.errors import UsageError
from mact_cli.files.documents.measurements.reader import read_and_tell
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.files.keywords import read_request
from mact_cli.lut.sources import TableSource
from mact_cli.lut.table import Table
from mact_cli.notices import tell, warn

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
        help="A device's patches as CGATS, .ti3 or CSV: RGB or CMY(K), with Lab, XYZ or spectra.",
    ),
    sheet_options,
    groups.SHEET.option(
        "--relative", is_flag=True, help="Make a print's paper white, not its measured colour."
    ),
    groups.COLOR.option(
        "--white",
        type=choice(WHITES),
        help="White of Lab, LCh, LUV and XYZ. "
        "Default: d65; d50 for a print or a chart that is not under D65.",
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
    stated: Stated

    @classmethod
    def parse(cls, **keywords: Any) -> "SourceChoice":
        given = take_sheet_options(keywords)
        if keywords["measurements"] is None:
            refuse_sheet_options(given, "there is no --measurements")
        return cls(**keywords, stated=Stated.parse(**given))

    def __post_init__(self) -> None:
        if self.to is None and self.measurements is None:
            raise UsageError("say what the table is for: --to SPACE or --measurements FILE")
        if self.measurements and self.origin:
            raise UsageError("with --measurements the table takes device values; drop --from")
        if self.relative and not self.measurements:
            raise UsageError("--relative goes with --measurements")

    @property
    def files(self) -> list[Path]:
        names = (self.origin, self.measurements, self.stated.reference)
        return [Path(name) for name in names if name]

    def load(self) -> tuple[TableSource, DeviceModel | None]:
        conversion = self._conversion(self.white)
        tell(*conversion.notices)
        if self.measurements is None:
            return TableSource.from_formula(conversion.origin, conversion.target), None
        measurements = read_and_tell(self.measurements, self.stated)
        model = fit_device(measurements, self.white, self.relative)
        for text in coverage_faults(model) + patch_faults(model):
            warn(f"{self.measurements}: {text}")
        return TableSource.from_device(model, self._conversion(model.white).target), model

    def _conversion(self, white: str | None) -> Conversion:
        keywords = {"source": self.origin, "white": white, "reference_white": self.reference_white}
        return resolve(read_request(self.to, **keywords))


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
