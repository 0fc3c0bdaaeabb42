"""The paper's Tables 1-7, fitted again."""

from typing import Any

import numpy as np

from mact_cli.minimax.approximant import from_record
from mact_cli.minimax.evidence import examine
from mact_cli.minimax.fitter import Fitter
from mact_cli.minimax.powers import Coefficients
from mact_cli.minimax.settings import FitOptions
from mact_cli.minimax.stored import paper_records

NOTES = (
    "Table 1 was fitted on [0, 1], not on the stated [0.008856, 1], where much smaller errors "
    "are possible.",
    "Table 2's errors hold, but its higher degrees are not optimal: 4,4 has 3.5 times the least "
    "error.",
    "Table 3 fits about [0, 253/255], yet the argument reaches 1, so its printed errors are too "
    "low. Degree 2 is printed without the minus sign of a2, which is restored here.",
    "Tables 4-7 are optimal as printed, but for rounding to seven digits. Tables 6 and 7 assume "
    "8-bit input: they cover [0, 254/255] and [1/255, 1]. Table 7's variable is R/G, and its "
    "function is pi/2 - atan(x).",
)


def refit_paper() -> list[dict[str, Any]]:
    """For each printed fit: the error it claims, the one it has, and the least possible."""
    rows = []
    for record in paper_records():
        printed = from_record(record)
        fitter = Fitter(FitOptions.read(printed.function, printed.degree, printed.interval))
        ours = fitter.fit()
        coefficients = Coefficients(printed.numerator, printed.denominator)
        measured = examine(fitter.problem, coefficients, printed.degree, np.empty(0)).max_error
        rows.append(
            {
                "table": record["table"],
                "function": printed.function,
                "interval": printed.interval,
                "degree": printed.degree,
                "printed_error": printed.max_error,
                "measured_error": measured,
                "max_error": ours.max_error,
                "ratio": measured / ours.max_error,
                "numerator": ours.numerator,
                "denominator": ours.denominator,
            }
        )
    return rows
