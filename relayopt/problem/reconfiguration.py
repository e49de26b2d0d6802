"""A placement together with the moves that lead to it from an earlier one."""

import math
from dataclasses import dataclass, fields
from typing import Any

from relayopt.problem.solution import Solution


@dataclass(frozen=True)
class Move:
    """One relay's way from `origin` to `target`. An added relay has no origin, and a freed one no target."""

    origin: tuple[float, ...] | None
    target: tuple[float, ...] | None
    distance: float = 0.0


@dataclass(frozen=True)
class Proof:
    """What a search has shown about the placements that `over` describes.

    None of them costs less than `cost_bound`, and none that costs as much as the result (and adds as many relays)
    moves less than `distance_bound`. If `proven`, none is better than the result.
    """

    over: str
    proven: bool
    cost_bound: float
    distance_bound: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reconfiguration(Solution):
    """A solution for moved terminals. `moves[i]` belongs to the old relay i, and the added relays follow.

    The status is optimal only if both the cost and the distance are proven for the whole space. `proof`, which only
    the method exact gives, can be about a smaller set of placements.
    """

    moves: tuple[Move, ...] = ()
    proof: Proof | None = None

    @classmethod
    def of(cls, solution: Solution, **changes: Any) -> "Reconfiguration":
        return cls(**{field.name: getattr(solution, field.name) for field in fields(Solution)} | changes)

    @property
    def distance(self) -> float | None:
        """The total movement of the old relays that stay in use; None without a placement."""
        return math.fsum(move.distance for move in self.moves) if self.found else None

    @property
    def added(self) -> int:
        """How many relays are new."""
        return sum(move.origin is None for move in self.moves)

    @property
    def freed(self) -> int:
        """How many old relays are no longer needed."""
        return sum(move.target is None for move in self.moves)

    def _summary(self) -> dict[str, Any]:
        return super()._summary() | {"distance": self.distance, "added": self.added, "freed": self.freed}
