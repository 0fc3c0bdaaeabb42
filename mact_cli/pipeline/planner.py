"""Plans each kind of page once, so that the files of a batch share their programs and tables."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import Metadata, Placement
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.files.image.picture import Page
from mact_cli.notices import tell
from mact_cli.pipeline.job import Job

# `evaluate --paper` has some fifty conversions in use at once.
_REMEMBERED = 64
# A converter may hold a table of hundreds of megabytes.
_REMEMBERED_CONVERTERS = 8


class Planner:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._resolve = lru_cache(_REMEMBERED)(resolve)
        self.converter = lru_cache(_REMEMBERED_CONVERTERS)(ArrayConverter)

    def conversion(self, page: Page, request: Request | None = None) -> Conversion:
        """The page under the job's request, or another. Its notices are told.

        It runs on one thread: the blocks are what runs in parallel.
        """
        job = self.job
        declared = replace(page.declared, placement=Placement(), metadata=Metadata())
        conversion = self._resolve(request or job.request, declared, job.stores)
        tell(*(each for each in conversion.notices if each not in job.expected.notices))
        return replace(conversion, threads=1)

    def reader(self, page: Page, conversion: Conversion) -> ArrayConverter:
        """A converter for the page's blocks. Samples that it cannot take fail here."""
        converter = self.converter(conversion)
        converter.run(np.empty((0, page.declared.bands.count), page.declared.dtype))
        return converter
