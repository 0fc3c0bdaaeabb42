"""`mact gamut fit`: six polynomials for a device, with their errors and its volume."""

from pathlib import Path
from typing import Any

import click

from mact_cli.arrays import Floats
from mact_cli.color.whites import white_xyz
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.messages import say_written
from mact_cli.commands.shared.sheet_options import (
    refuse_sheet_options,
    sheet_options,
    take_sheet_options,
)
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table, show_text
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, probe_output, refuse_overwriting
from mact_cli.files.documents.gamut import write_gamut
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.gamut import model
from mact_cli.gamut.devices import DEFAULT_SAMPLES, MAX_SAMPLES, Device, FaceColors
from mact_cli.notices import note
from mact_cli.pipeline.gamut_sources import (
    GAMUT_NAMES,
    errors_of,
    files_among,
    names_measurements,
    open_device,
    tell_about,
)

_ERROR_COLUMNS = [
    *(Column(key, key, ".4f") for key in ("mean", "std", "min", "max")),
    Column("held_out_mean", "held-out mean", ".4f"),
    Column("held_out_max", "held-out max", ".4f"),
]
_HELD_OUT = {
    "measured": "the measured patches that were not trained on",
    "computed": "a dense grid between the training colours",
    "interpolated": "interpolated halfway between the patches; --samples holds out real ones",
}


@click.command(
    "fit",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact gamut fit srgb --order 6 -o srgb.json
  mact gamut fit display-p3 --samples 5 --sweep
  # In the checkout, which has a sample of measurements:
  mact gamut fit sample_images/printer.ti3 --minimax -o printer.json""",
)
@click.argument("source", shell_complete=completion.names_or_files(GAMUT_NAMES))
@click.option(
    "--order",
    type=click.IntRange(model.MIN_ORDER, model.MAX_ORDER),
    metavar="M",
    help=f"Exponents of a* and b* run from 0 to M-1. Default: {model.DEFAULT_ORDER}.",
)
@click.option(
    "--samples",
    "count",
    type=click.IntRange(2, MAX_SAMPLES),
    metavar="N",
    help=f"Train on N×N×6 colours. Default: a measured grid's own, else {DEFAULT_SAMPLES}.",
)
@click.option("--minimax", is_flag=True, help="Minimise the largest error, not the squares.")
@click.option("--sweep", is_flag=True, help="Compare orders 2 to 6, one a row.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE.json",
    help="Save the gamut.",
)
@sheet_options
@json_option
def command(
    source: str,
    order: int | None,
    count: int | None,
    minimax: bool,
    sweep: bool,
    output: Path | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Fit a polynomial L*(a*, b*) to each face of a gamut.

    SOURCE is a measurement file (CGATS, .ti3 or CSV), an ICC profile or an encoding's name.
    """
    if output == STANDARD_STREAM and (as_json or sweep):
        raise UsageError("the table and the gamut cannot both go to stdout; name a file with -o")
    given = take_sheet_options(keywords)
    if given and not names_measurements(source):
        refuse_sheet_options(given, f"{source} is none")
    stated = Stated.parse(**given)
    if output:
        refuse_overwriting(output, [*files_among(source), *filter(None, [stated.reference])])
        probe_output(output)
    device = open_device(source, stated)
    with errors_of(source):
        samples = device.samples(count)
        size = samples.training.shape[1]
        gamut = model.fit_gamut(device, samples, order or min(model.DEFAULT_ORDER, size), minimax)
        faults = model.shape_faults(device) + model.fit_faults(gamut, samples)
    tell_about(source, device, faults)
    rows = _sweep_rows(device, samples, minimax) if sweep else _face_rows(gamut, samples)
    if output:
        write_gamut(output, gamut)
    if output == STANDARD_STREAM:
        return

    if as_json:
        show_json(
            {
                "name": gamut.name,
                "order": gamut.order,
                "samples": size,
                "minimax": minimax,
                "white": white_xyz(gamut.mesh.white),
                "volume": gamut.volume,
                "held_out": samples.held_out_from,
                "rows": rows,
            }
        )
    else:
        first = Column("order", "order", "d") if sweep else Column("face", "face")
        way = "minimax" if minimax else "least squares"
        if not sweep:
            way = f"order {gamut.order}, {way}"
        title = f"{gamut.name}: errors in L*, {way}, {size}×{size}×6 colours"
        show_table([first, *_ERROR_COLUMNS], rows, title)
        _show_summary(gamut, samples)
    if output:
        say_written(output, f"order {gamut.order}")


def _face_rows(gamut: model.Gamut, samples: FaceColors) -> list[dict[str, Any]]:
    trained, held_out = gamut.errors(samples.training), gamut.errors(samples.held_out)
    parts = [*zip(gamut.face_names, trained, held_out, strict=True), ("all", trained, held_out)]
    return [{"face": face, **_statistics(*errors)} for face, *errors in parts]


def _sweep_rows(device: Device, samples: FaceColors, minimax: bool) -> list[dict[str, Any]]:
    rows = []
    for order in model.SWEPT_ORDERS:
        try:
            gamut = model.fit_gamut(device, samples, order, minimax)
        except model.TooFewSamples as error:
            note(f"the sweep stops at order {order - 1}: {error}")
            break
        rows.append({"order": order, **_face_rows(gamut, samples)[-1]})
    return rows


def _statistics(trained: Floats, held_out: Floats) -> dict[str, float]:
    return {
        "mean": trained.mean(),
        "std": trained.std(ddof=1),
        "min": trained.min(),
        "max": trained.max(),
        "held_out_mean": held_out.mean(),
        "held_out_max": held_out.max(),
    }


def _show_summary(gamut: model.Gamut, samples: FaceColors) -> None:
    white = white_xyz(gamut.mesh.white)
    x, y, _ = white / white.sum()
    reference = "" if gamut.mesh.diffuser is None else " of the file's perfect diffuser"
    click.echo()
    show_text(f"held out: {_HELD_OUT[samples.held_out_from]}")
    show_text(f"white: the device's own, x {x:.4f}, y {y:.4f}")
    show_text(f"volume: {gamut.volume:,.0f} cubic Lab units, after adaptation{reference} to D50")
