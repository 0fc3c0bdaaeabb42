"""What every command that reads pictures does around its operation: checks, progress, messages."""

import os
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from mact_cli.commands.shared.messages import progress_bar, report_error
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, is_stream
from mact_cli.files.pipes import has_reader_left
from mact_cli.kernels.binding import fallback_note, kernel_name
from mact_cli.notices import note, tell
from mact_cli.pipeline.batch import run_tasks
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Operation, TallyType
from mact_cli.pipeline.runner import Report, RowListener
from mact_cli.pipeline.tasks import Task


def takes_stdout(task: Task) -> bool:
    return task.output in (STANDARD_STREAM, Path("/dev/stdout"))


def check_streams(task: Task, job: Job, as_json: bool, cluster: str | None = None) -> None:
    """Refuse pipes and terminals that cannot serve. Only a lone task can have them."""
    if takes_stdout(task) and as_json:
        raise UsageError("--json and the image cannot both go to stdout; name an output with -o")
    if takes_stdout(task) and not job.format.is_text and sys.stdout.isatty():
        raise UsageError(
            f"{job.format.name.lower()} is binary, and stdout is a terminal; "
            "redirect it, or name a file with -o; CSV can be shown as it is"
        )
    inputs = (task.input, *task.others)
    if STANDARD_STREAM in inputs and os.isatty(0):
        raise UsageError("stdin is a terminal; pipe an image in, or name a file")
    writes_pipe = task.output and is_stream(task.output) and str(task.output) != os.devnull
    if cluster is not None and (writes_pipe or any(map(is_stream, inputs))):
        raise UsageError("--cluster works on files that all workers can see, not on pipes")


def mention_setting(job: Job) -> None:
    """What holds for every file is said once. So is a wrong MACT_KERNEL."""
    kernel_name()
    if reason := fallback_note():
        note(reason)
    tell(*job.expected.notices)
    # Frames of another format would be measured as nonsense. A conversion names both of its ends.
    if job.raw and not job.pix_fmt and not job.writes_colors:
        note(f"reading {job.reading.pix_fmt.name} frames (--pix-fmt)")


def run_and_tell(
    tasks: Sequence[Task],
    job: Job,
    operation: Operation[TallyType],
    activity: str,
    cluster: str | None = None,
    quiet: bool = False,
    *,
    ends_with_reader: bool = False,
    on_rows: RowListener | None = None,
) -> Generator[Report[TallyType], None, None]:
    """Each task's report, in order, once its notices and any error are on stderr.

    `ends_with_reader` is for a run that makes nothing but what goes into a pipe, and is no check.
    """
    mention_setting(job)
    writes_stream = any(task.output and is_stream(task.output) for task in tasks[:1])
    # Rows that come as the work goes on would be drawn over by the bar.
    quiet = quiet or job.per_page

    def advance(share: float) -> None:
        if ends_with_reader and len(tasks) == 1 and has_reader_left():
            raise BrokenPipeError
        progress(share)

    with (
        progress_bar(activity, quiet or writes_stream) as progress,
        closing(run_tasks(tasks, job, operation, advance, cluster, on_rows)) as reports,
    ):
        for report in reports:
            tell(*report.notices)
            if report.error:
                report_error(report.error)
            yield report
