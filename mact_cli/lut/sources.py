"""What a table stands in for: a formula, or a measured device."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from mact_cli.arrays import Floats
from mact_cli.color.distance import Metric, metric_for
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.errors import MactError, UsageError
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import ColorFunction, UniformGrid

if TYPE_CHECKING:
    from mact_cli.device.model import DeviceModel


@dataclass(frozen=True)
class TableSource:
    """`function` maps the three `inputs`, in 0-1, to `output`. An undefined angle is NaN."""

    name: str
    function: ColorFunction
    output: Representation
    inputs: str = "RGB"
    encoding: str | None = None

    @classmethod
    def from_formula(cls, origin: Representation, target: Representation) -> "TableSource":
        check_tabulable(origin)
        is_named = origin.encoding.is_named and not origin.profile
        return cls(
            f"{origin.name} to {target.name}",
            partial(transform, origin=origin, target=target, undefined=math.nan),
            target,
            encoding=origin.name if is_named else None,
        )

    @classmethod
    def from_device(cls, model: "DeviceModel", target: Representation) -> "TableSource":
        lab = Representation(LAB, white=model.white)

        def converted(device: Floats) -> Floats:
            return transform(model(device), lab, target, undefined=math.nan)

        name = f"{model.measurements.name} to {target.name}"
        inputs = model.measurements.kind.upper()
        return cls(name, model if target == lab else converted, target, inputs)

    @property
    def metric(self) -> Metric:
        return metric_for(self.output)

    def error(self, values: Floats, inputs: Floats) -> Floats:
        """How far `values` lie from the right ones for `inputs`."""
        pair = [values, self.function(inputs)]
        coordinates = self.metric.coordinates(self.output)
        if coordinates != self.output or self.output.angle_unit:
            pair = [transform(colors, self.output, coordinates) for colors in pair]
        return self.metric.between(*pair)

    def uniform_table(self, size: int) -> Table:
        grid = UniformGrid.sample(self.function, size)
        return Table(grid, output=self.output, encoding=self.encoding, name=self.name)


def check_tabulable(origin: Representation, failure: type[MactError] = UsageError) -> None:
    """Fail unless the pixels are three device values, which is all that a table is indexed by."""
    if origin.space or len(origin.channel_names) != 3:
        kind = origin.name if origin.space else "CMYK"
        raise failure(
            f"a lookup table takes three device values such as RGB, not {kind}; "
            "start from RGB, or convert by formula, with no table"
        )
