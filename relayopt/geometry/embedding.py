"""Placing the relays of a tree of given shape with true balls, or proving that no placement exists."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize

from relayopt.arrays import Floats, Ints
from relayopt.geometry.convex import DUAL_P
from relayopt.geometry.metrics import distance


@dataclass(frozen=True, eq=False)
class Shape:
    """Relays, each within `step` of its parent, which comes earlier; the root's parent is -1.

    Relay `holders[i]` must also be within `reaches[i]` of `anchors[i]`.
    """

    parents: Sequence[int]
    holders: Ints
    anchors: Floats
    reaches: Floats
    step: float
    metric: str


def embed(shape: Shape) -> tuple[Floats, float]:
    """Positions that stretch the links least, and a proven lower bound on the longest link over its limit."""
    origin = shape.anchors[0]
    anchors, reaches = (shape.anchors - origin) / shape.step, shape.reaches / shape.step
    count, dimension = len(shape.parents), len(origin)
    # A run of relays that neither branch nor hold an anchor is best laid straight, so it counts as one long link.
    children = np.bincount(np.asarray(shape.parents[1:], dtype=np.int64), minlength=count)
    is_key = (children != 1) | np.isin(np.arange(count), [0, *shape.holders])
    keys, number = np.flatnonzero(is_key), np.cumsum(is_key) - 1
    runs = [_run_upwards(shape.parents, is_key, key) for key in keys[1:]]
    incidence = np.zeros((len(anchors) + len(runs), len(keys)))
    incidence[np.arange(len(anchors)), number[shape.holders]] = 1
    for row, run in enumerate(runs, len(anchors)):
        incidence[row, number[[run[0], run[-1]]]] = 1, -1
    offsets = np.vstack([anchors, np.zeros((len(runs), dimension))])
    limits = np.concatenate([reaches, [len(run) - 1 for run in runs]])

    placed, pulls = _least_stretch(incidence / limits[:, None], offsets / limits[:, None], shape.metric)
    positions = np.empty((count, dimension))
    positions[keys] = placed
    for run in runs:
        positions[run] = np.linspace(positions[run[0]], positions[run[-1]], len(run))
    forces = pulls[: len(anchors)] / reaches[:, None]
    return origin + positions * shape.step, _certified_stretch(shape, anchors, reaches, forces)


def longest_links(shape: Shape, positions: Floats) -> tuple[Floats, Floats]:
    """The length and the limit of every link of the shape."""
    starts = np.vstack([positions[shape.holders], positions[1:]])
    ends = np.vstack([shape.anchors, positions[np.asarray(shape.parents[1:], dtype=np.int64)]])
    return distance(starts, ends, shape.metric), np.concatenate(
        [shape.reaches, np.full(len(positions) - 1, shape.step)]
    )


def _run_upwards(parents: Sequence[int], is_key: np.ndarray, key: int) -> list[int]:
    run = [key, parents[key]]
    while not is_key[run[-1]]:
        run.append(parents[run[-1]])
    return run


def _least_stretch(incidence: Floats, offsets: Floats, metric: str) -> tuple[Floats, Floats]:
    """Minimize the largest norm of a row of incidence @ x - offsets. Also give the pull on each row at the optimum."""
    links, dimension = offsets.shape
    facets = None
    if metric == "linf":
        facets = np.vstack([np.eye(dimension), -np.eye(dimension)])
    elif metric == "l1" and dimension <= 6:
        facets = np.array(list(product((1.0, -1.0), repeat=dimension)))

    def gaps(v: Floats) -> Floats:
        return incidence @ v[:-1].reshape(-1, dimension) - offsets

    def slopes(v: Floats) -> Floats:
        """For each link, the gradient of each of its measures: its squared length, or its height over each facet."""
        return 2 * gaps(v)[:, None] if facets is None else np.broadcast_to(facets, (links, *facets.shape))

    def room(v: Floats) -> Floats:
        return v[-1] - ((gaps(v) ** 2).sum(axis=1) if facets is None else (gaps(v) @ facets.T).ravel())

    def room_jacobian(v: Floats) -> Floats:
        rows = (incidence[:, None, :, None] * slopes(v)[:, :, None, :]).reshape(-1, len(v) - 1)
        return np.hstack([-rows, np.ones((len(rows), 1))])

    start = np.append(np.linalg.lstsq(incidence, offsets)[0], 0.0)
    start[-1] = -room(start).min()
    last = np.eye(len(start))[-1]
    result = minimize(
        lambda v: v[-1],
        start,
        jac=lambda v: last,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room, "jac": room_jacobian},
        options={"ftol": 1e-14, "maxiter": 200},
    )
    pulls = (result.multipliers.reshape(links, -1, 1) * slopes(result.x)).sum(axis=1)
    return result.x[:-1].reshape(-1, dimension), pulls


def _certified_stretch(shape: Shape, anchors: Floats, reaches: Floats, forces: Floats) -> float:
    """Weak duality, which holds for any forces at the anchors that sum to zero, however they were found.

    Each link carries the sum of the forces beyond it. The work of the forces over the anchors equals the work of these
    loads over the links, which is at most the stretch times the sum of each load's dual norm times its link's limit.
    """
    forces = forces.copy()
    forces[np.abs(forces).sum(axis=1).argmax()] -= forces.sum(axis=0)
    loads = np.zeros((len(shape.parents), forces.shape[1]))
    np.add.at(loads, shape.holders, forces)
    for relay in range(len(loads) - 1, 0, -1):
        loads[shape.parents[relay]] += loads[relay]
    p = DUAL_P[shape.metric]
    capacity = np.linalg.norm(forces, p, axis=1) @ reaches + np.linalg.norm(loads[1:], p, axis=1).sum()
    return float(abs((forces * anchors).sum()) / capacity) if capacity > 1e-9 else 0.0
