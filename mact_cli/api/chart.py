"""The Python call that finds the colour chart in one picture."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from mact_cli.api.files import job_for_call, open_named
from mact_cli.api.keywords import FindChartKeywords, StrPath, checked
from mact_cli.api.pictures import picture_of
from mact_cli.device.charts import CHART_NAMES
from mact_cli.errors import UsageError
from mact_cli.notices import collected, tell, warn
from mact_cli.pipeline.charts import ChartChoice
from mact_cli.pipeline.operations.chart import FindChart, chart_row
from mact_cli.pipeline.runner import Runner
from mact_cli.pipeline.tasks import Task


@checked
def find_chart(
    image: StrPath | ArrayLike,
    chart: StrPath | None = None,
    *,
    corners: str | ArrayLike | None = None,
    chart_limit: float | None = None,
    **options: Unpack[FindChartKeywords],
) -> dict[str, Any]:
    """Find the colour chart in a photograph, and fit the camera to it: the row of `mact chart`.

    The row has the patches' `centres`, the number `used`, those `left_out`, the mean ΔE00 `before`,
    and the cross-validated `mean` and `max`. Pass it as `chart=` to `stats`, `read`, `diff` or
    `convert_file`, to calibrate any picture that was taken in the same light.

    If no chart is found, that is a `MactError`. If its fit is refused, there is a `MactWarning`,
    and the row's `error` says why.

    Args:
        image: a file's path, or an RGB array (height, width, channels).
        chart: "colorchecker" by default, "colorchecker-2005", or a file of the chart's colours.
        corners: the centres of the four corner patches, as (x, y), in place of a search.
        chart_limit: the largest mean ΔE00 that is accepted.
        options: the keywords of `read` that say how the picture is read, such as `source`.

    Example::

        chart = mact.find_chart("first.jpg")
        lab = mact.read("second.jpg", chart=chart)
    """
    if isinstance(chart, dict):
        raise UsageError("chart is a chart's name or a file of its colours, not a row")
    is_file = isinstance(image, str | os.PathLike)
    job, layout = job_for_call(None, options if is_file else {"source": "srgb", **options})
    if is_file and (layout.order == "bgr" or layout.channel_axis != -1):
        raise UsageError("order and channel_axis describe an array; a file says its own")
    choice = ChartChoice.parse(
        job.request,
        job.reading,
        CHART_NAMES[0] if chart is None else chart,
        None,
        corners,
        chart_limit,
    )
    with ExitStack() as stack:
        if is_file:
            picture = open_named("image", image, job.reading, stack)
        else:
            picture = picture_of(image, job, "source" in options, layout)
        name = picture.name if is_file else None
        with collected(name) as notices:
            tally = Runner(job, FindChart(choice)).run_pictures([picture], Task(Path())).tally
    tell(*notices)
    assert tally
    row = chart_row(name, tally.fit, choice.limit)
    if row["error"]:
        warn(row["error"])
    return row
