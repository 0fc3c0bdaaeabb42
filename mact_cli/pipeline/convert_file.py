"""The Python call that converts one file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mact_cli.errors import MactError
from mact_cli.files.atomic import is_folder
from mact_cli.notices import tell
from mact_cli.pipeline.calls import StrPath, path_text
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operations.convert import Convert
from mact_cli.pipeline.runner import Runner
from mact_cli.pipeline.tasks import Destination, check_outputs

if TYPE_CHECKING:
    from mact_cli.minimax.approximant import Approximant


def convert_file(
    input: StrPath,
    output: StrPath | None = None,
    *,
    to: StrPath | None = None,
    source: StrPath | None = None,
    method: str | None = None,
    degree: int | str | Sequence[int] | None = None,
    coefficients: "StrPath | Approximant | None" = None,
    white: str | None = None,
    max_value: float | None = None,
    reference_white: float | None = None,
    intent: str | None = None,
    bpc: bool = False,
    angles: str | None = None,
    undefined: str | float | None = None,
    lut: StrPath | None = None,
    lut_size: int | None = None,
    threads: int | None = None,
    format: str | None = None,
    depth: int | str | None = None,
    compress: str | None = None,
    quality: int | None = None,
    strip: bool = False,
    tile: int | None = None,
    channels: str | Sequence[str] | None = None,
    split: bool = False,
    raw: tuple[int, int] | str | None = None,
    pix_fmt: str | None = None,
    out_pix_fmt: str | None = None,
    max_pixels: int | None = None,
    bands: int | str | Sequence[int] | None = None,
    nodata: float | str | None = None,
) -> Path:
    """Convert one image file in blocks, as `mact convert` does, and give the output's path.

    `output` is a file or a folder; by default it is NAME.SPACE.tif beside the input. It appears
    only when it is complete. With `split`, the path is that of the first channel's file.

    The keywords mirror the command's options: `to` is "lab" by default, `source` is `--from`,
    `depth` is 8, 16 or "float", and `raw` is a frame's (width, height).

    Every failure is a `MactError`. Clipped pixels and doubtful inputs give a `MactWarning`, as
    does whatever the command would note.

    Example::

        lab = mact.convert_file("chart.png", to="lab")  # chart.lab.tif
        mact.convert_file(lab, "back.png", to="rgb")
    """
    path = Path(path_text("input", input))
    if is_folder(path):
        raise MactError(f"{path}: it is a folder; call convert_file for each file in it")
    destination = Destination.parse(None if output is None else path_text("output", output), [path])
    job = Job.parse(
        destination.file,
        to=to,
        source=source,
        method=method,
        degree=degree,
        coefficients=coefficients,
        white=white,
        max_value=max_value,
        reference_white=reference_white,
        intent=intent,
        bpc=bpc,
        angles=angles,
        undefined=undefined,
        lut=lut,
        lut_size=lut_size,
        threads=threads,
        format=format,
        depth=depth,
        compress=compress,
        quality=quality,
        strip=strip,
        tile=tile,
        split=split,
        channels=channels,
        raw=raw,
        pix_fmt=pix_fmt,
        out_pix_fmt=out_pix_fmt,
        max_pixels=max_pixels,
        bands=bands,
        nodata=nodata,
    )
    task = destination.task(path, job)
    check_outputs([task], job)
    try:
        report = Runner(job, Convert()).run(task)
    except BrokenPipeError as error:
        raise MactError(f"{task.output}: its reader closed it before the end") from error
    tell(*job.expected.notices, *report.notices)
    return report.outputs[0]
