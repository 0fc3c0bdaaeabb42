"""The options that calibrate pictures by a chart. Each name is a keyword of `Job.parse`."""

from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.groups import Command
from mact_cli.device.charts import CHART_NAMES, DEFAULT_CHART_LIMIT


def place_options(command: Command) -> Command:
    corners = groups.CHART.option(
        "--corners",
        metavar="X,Y,X,Y,X,Y,X,Y",
        help="The centres of the four corner patches, in place of a search.",
    )
    limit = groups.CHART.option(
        "--chart-limit",
        type=float,
        metavar="ΔE",
        help=f"The largest mean ΔE00 of a fit that is accepted. Default: {DEFAULT_CHART_LIMIT:g}.",
    )
    return corners(limit(command))


def chart_options(command: Command) -> Command:
    chart = groups.CHART.option(
        "--chart",
        metavar="NAME|FILE",
        shell_complete=completion.names_or_files(CHART_NAMES),
        help=f"Calibrate each picture by the chart in it: {', '.join(CHART_NAMES)} or a file "
        "of its colours.",
    )
    chart_from = groups.CHART.option(
        "--chart-from",
        metavar="PHOTO",
        shell_complete=completion.files,
        help="Use the chart in this picture for all.",
    )
    return chart(chart_from(place_options(command)))
