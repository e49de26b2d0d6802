"""A branch-and-cut search over HiGHS's LP solver, for models whose cuts matter deep in the tree.

HiGHS has no lazy constraints, so its own MILP search starts over after each round of cuts.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import count

import numpy as np
from scipy.sparse import csr_array, vstack

from relayopt.arrays import Floats, Ints
from relayopt.solvers.cut_loop import Separator
from relayopt.solvers.highs import Program
from relayopt.solvers.milp import Cut
from relayopt.solvers.outcome import Outcome
from relayopt.solvers.run import Run, Stopped

_ROUNDS = 2  # of separation at a node with a fractional solution
_TRIALS = 8  # of strong branching at a node
_IDLE = 8  # solves after which a slack row leaves the LP
_ROWS_A_ROUND = 30

Origin = tuple[int, int, float]
"""The branching that made a node: whether it went up, on which column, and how far."""


class BranchAndCut:
    """Minimizes costs @ x over whole x between two bounds, subject to the cuts that `separate` finds.

    The caller keeps the best solution: `found` receives each feasible one, and `limit` returns the cost above which
    solutions are of no more interest.
    """

    def __init__(
        self,
        costs: Floats,
        bounds: tuple[Ints, Ints],
        cuts: Sequence[Cut],
        separate: Separator,
        found: Callable[[Floats], None],
        limit: Callable[[], float],
    ) -> None:
        self._costs, self._separate, self._found, self._limit = costs, separate, found, limit
        self._program = Program()
        self._program.add_columns(costs, *bounds)
        self._pool, self._lower = csr_array((0, len(costs))), np.zeros(0)
        self._rows, self._idle = np.zeros((2, 0), dtype=np.int64)
        self._gains, self._trials = np.zeros((2, 2, len(costs)))
        self._numbers, self._root = count(1), np.array(bounds, dtype=np.int32)
        self._open: list[tuple[float, int, Ints, Origin | None]] = [(-math.inf, 0, np.zeros((2, 0), int), None)]
        self._learn(cuts)
        self.nodes = 0

    @property
    def finished(self) -> bool:
        """Whether no solution within the limit is left to find."""
        return not self._open or self._open[0][0] > self._limit()

    @property
    def bound(self) -> float:
        """A lower bound on the solutions not yet found."""
        return self._limit() if self.finished else self._open[0][0]

    def step(self, run: Run) -> Floats | None:
        """Work on the node of the lowest bound, and return its LP solution. `Stopped` leaves the node open."""
        bound, _, changes, origin = self._open[0]
        self.nodes += 1
        busy = self._idle < _IDLE
        self._program.delete_rows(np.flatnonzero(~busy))
        self._rows, self._idle = self._rows[busy], self._idle[busy]
        box = self._root.copy()
        box.flat[changes[0]] = changes[1]
        self._program.set_bounds(np.arange(len(self._costs)), *box)
        outcome = self._tighten(run)
        if origin is not None and math.isfinite(outcome.bound):
            self._record(*origin, outcome.bound - bound)
        children = [] if outcome.values is None else self._branch(outcome, box, run)
        heapq.heappop(self._open)
        for child, origin in children:
            changed = np.flatnonzero(child != self._root)
            changes = np.array([changed, child.flat[changed]], dtype=np.int32)
            heapq.heappush(self._open, (outcome.bound, -next(self._numbers), changes, origin))
        return outcome.values

    def _tighten(self, run: Run) -> Outcome:
        """Solve the node's LP with cuts. The outcome has values only if the node has to be branched on."""
        rounds = 0
        while True:
            outcome = self._solve(run)
            if outcome.values is None or outcome.bound > self._limit():
                return Outcome(outcome.status, outcome.bound)
            values = outcome.values
            if self._activate(values):
                continue
            whole = np.abs(values - np.rint(values)).max(initial=0) < 1e-6
            rounds += 1
            cuts = self._separate(np.rint(values) + 0.0 if whole else values) if whole or rounds <= _ROUNDS else ()
            self._learn(cuts)
            if not cuts and whole:
                self._found(np.rint(values) + 0.0)
                return Outcome(outcome.status, outcome.bound)
            if not cuts:
                return outcome

    def _branch(self, outcome: Outcome, box: Ints, run: Run) -> list[tuple[Ints, Origin]]:
        """Tighten the box by reduced costs, and halve it where earlier branchings or a trial promise most."""
        assert outcome.values is not None and outcome.duals is not None
        values, box = outcome.values, box.copy()
        reduced = self._costs - outcome.duals @ self._pool[self._rows]
        steps = np.floor(np.minimum((self._limit() - outcome.bound) / (np.abs(reduced) + 1e-9) + 1e-3, 1e4))
        box[1] = np.where(reduced > 1e-6, np.minimum(box[1], box[0] + steps), box[1])
        box[0] = np.where(reduced < -1e-6, np.maximum(box[0], box[1] - steps), box[0])
        part = values - np.floor(values)
        moves = np.array([part, 1 - part])
        open_ = np.flatnonzero(moves.min(axis=0) >= 1e-6)

        def ranked() -> list[int]:
            usual = (self._gains.sum() + 1) / (self._trials.sum() + 1)
            rates = np.where(self._trials > 0, self._gains / np.maximum(self._trials, 1), usual)
            return open_[np.argsort(-np.maximum(rates * moves, 1e-4)[:, open_].prod(axis=0), kind="stable")].tolist()

        for column in [c for c in ranked() if self._trials[:, c].min() < 1][:_TRIALS]:
            for up in (0, 1):
                self._program.set_bounds([column], *_half(box, column, values[column], up)[:, [column]])
                gain = min(self._solve(run).bound, self._limit(), outcome.bound * 2 + 1) - outcome.bound
                self._record(up, column, moves[up, column], gain)
            self._program.set_bounds([column], *box[:, [column]])
        column = ranked()[0]
        return [(_half(box, column, values[column], up), (up, column, moves[up, column])) for up in (0, 1)]

    def _record(self, up: int, column: int, move: float, gain: float) -> None:
        self._gains[up, column] += max(gain, 0) / max(move, 0.01)
        self._trials[up, column] += 1

    def _solve(self, run: Run) -> Outcome:
        outcome = self._program.solve(run)
        if outcome.status == "stopped":
            raise Stopped
        return outcome

    def _learn(self, cuts: Sequence[Cut]) -> None:
        if cuts:
            self._pool = vstack([self._pool, cut_matrix(cuts, len(self._costs))], format="csr")
            self._lower = np.r_[self._lower, [cut.lower for cut in cuts]]
            self._enter(np.arange(len(self._lower) - len(cuts), len(self._lower)))

    def _activate(self, values: Floats) -> bool:
        """Bring the pool's most violated rows into the LP, if there are any."""
        slack = self._pool @ values - self._lower
        self._idle = np.where(slack[self._rows] > 1e-6, self._idle + 1, 0)
        slack[self._rows] = 0
        violated = np.flatnonzero(slack < -1e-3)
        if len(violated):
            self._enter(violated[np.argsort(slack[violated], kind="stable")[:_ROWS_A_ROUND]])
        return bool(len(violated))

    def _enter(self, rows: Ints) -> None:
        self._program.add_rows(self._pool[rows], self._lower[rows], math.inf)
        self._rows, self._idle = np.r_[self._rows, rows], np.r_[self._idle, np.zeros(len(rows), dtype=np.int64)]


def cut_matrix(cuts: Sequence[Cut], columns: int) -> csr_array:
    """The left-hand sides of one cut or more."""
    starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)])
    entries = np.concatenate([cut.weights for cut in cuts]), np.concatenate([cut.columns for cut in cuts]), starts
    return csr_array(entries, shape=(len(cuts), columns))


def _half(box: Ints, column: int, value: float, up: int) -> Ints:
    half = box.copy()
    half[1 - up, column] = math.floor(value) + up
    return half
