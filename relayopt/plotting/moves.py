"""The moves of a reconfiguration, drawn over its placement."""

import numpy as np

from relayopt.arrays import Floats
from relayopt.plotting.canvas import Canvas
from relayopt.problem.reconfiguration import Reconfiguration
from relayopt.problem.solution import Solution

_ARROW = "#7a3b00"


def draw_moves(canvas: Canvas, solution: Solution) -> None:
    """An arrow for each move, and marks for the added and the freed relays. Other solutions have none."""
    if not isinstance(solution, Reconfiguration):
        return

    def placed(points: list[tuple[float, ...]]) -> Floats:
        return canvas.place(np.array(points, dtype=float).reshape(-1, solution.problem.dimension))

    ways = [(move.origin, move.target) for move in solution.moves if move.origin and move.target and move.distance]
    starts, ends = placed([origin for origin, _ in ways]), placed([target for _, target in ways])
    if ways and canvas.solid:
        canvas.ax.quiver(*starts.T, *(ends - starts).T, color=_ARROW, linewidth=0.9, arrow_length_ratio=0.2)
    elif ways:
        true_length = {"angles": "xy", "scale_units": "xy", "scale": 1}
        canvas.ax.quiver(*starts.T, *(ends - starts).T, color=_ARROW, width=0.003, headwidth=5, zorder=6, **true_length)
    unit = " m" if solution.problem.geographic else ""
    label = f"old position (moved {solution.distance or 0:.6g}{unit} in all)"
    canvas.marks(starts, s=24, marker="^", facecolors="white", edgecolors=_ARROW, linewidths=0.7, zorder=4, label=label)
    added = placed([move.target for move in solution.moves if move.origin is None and move.target])
    canvas.marks(added, s=130, marker="s", facecolors="none", edgecolors="#12803c", zorder=6, label="added relay")
    freed = placed([move.origin for move in solution.moves if move.target is None and move.origin])
    canvas.marks(freed, s=36, marker="x", c="0.3", zorder=6, label="freed relay")
