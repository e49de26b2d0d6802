"""One vocabulary for what any solver returns."""

import math
from dataclasses import dataclass
from typing import Literal

from relayopt.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of one solve.

    `values` belong to the best solution found, if any. `bound` holds even when the solve was stopped: it is a lower
    bound when minimizing and an upper bound when maximizing. `duals` come only from an optimal LP.
    """

    status: Literal["optimal", "infeasible", "stopped"]
    bound: float
    objective: float | None = None
    values: Floats | None = None
    duals: Floats | None = None


def round_up(bound: float) -> float:
    """The lower bound that a solver's bound gives on a whole-numbered objective, allowing for its tolerances."""
    return math.ceil(bound - 1e-5 - 1e-9 * abs(bound)) if math.isfinite(bound) else bound
