"""Plans each kind of page once, so that files which declare the same share their programs.

Plans outlive the job, for programs that make one call for each file. They are found by value: a
request holds the content of any profile or fit, never its path.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

from mact_cli.engine.resolve.conversion import DEFAULT_LUT_SIZE, Conversion
from mact_cli.engine.resolve.declared import Declared, Metadata, Placement, Storable
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.files.image.picture import Page
from mact_cli.kernels.binding import kernel_name
from mact_cli.notices import tell
from mact_cli.pipeline.job import Job

# Each plan may hold a profile.
_SHARED = 16
# Each plan may hold a table of hundreds of megabytes.
_OWN = 8

_NO_PLACEMENT, _NO_METADATA = Placement(), Metadata()


def _conversion(request: Request, declared: Declared, stores: Storable | None) -> Conversion:
    return replace(resolve(request, declared, stores), threads=1)


def _converter(conversion: Conversion, kernel: str) -> ArrayConverter:
    """`kernel` is here only to tell apart the plans made under different MACT_KERNELs."""
    return ArrayConverter(conversion)


_shared_conversion = lru_cache(_SHARED)(_conversion)
_shared_converter = lru_cache(_SHARED)(_converter)


class Planner:
    """A plan with a table from a file, or with a large one, lasts only as long as its planner."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def conversion(self, page: Page, request: Request | None = None) -> Conversion:
        """The page under the job's request, or another. Its notices are told.

        It runs on one thread: the blocks are what runs in parallel.
        """
        job = self.job
        request = request or job.request
        plan = _shared_conversion if request.lut is None else self._own_conversion
        declared = replace(page.declared, placement=_NO_PLACEMENT, metadata=_NO_METADATA)
        conversion = plan(request, declared, job.stores)
        if conversion.notices:
            tell(*(each for each in conversion.notices if each not in job.expected.notices))
        return conversion

    def converter(self, conversion: Conversion) -> ArrayConverter:
        is_light = conversion.lut is None and conversion.lut_size <= DEFAULT_LUT_SIZE
        return (_shared_converter if is_light else self._own_converter)(conversion, kernel_name())

    def reader(self, page: Page, conversion: Conversion) -> ArrayConverter:
        """A converter for the page's blocks. Samples that it cannot take fail here."""
        converter = self.converter(conversion)
        converter.expect(page.declared.dtype, page.declared.bands.count)
        return converter

    @cached_property
    def _own_conversion(self) -> Callable[[Request, Declared, Storable | None], Conversion]:
        return lru_cache(_OWN)(_conversion)

    @cached_property
    def _own_converter(self) -> Callable[[Conversion, str], ArrayConverter]:
        return lru_cache(_OWN)(_converter)
