"""Finding the subtour constraints that a solution of the master model breaks."""

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from relayopt.arrays import Bools, Floats
from relayopt.solvers.run import Run

_UNBOUNDED = 2**30  # SciPy's flows are 32-bit integers
_TOLERANCE = 1e-6


def violated_subtours(members: csr_array, x: Floats, spare: Floats, run: Run) -> list[Bools]:
    """Sets of clusters that hold too much. `members` is components by clusters, and `spare` the variables z.

    Whole values that connect every cluster give none, whatever z is.
    """
    used = np.flatnonzero(x > _TOLERANCE)
    members, x = members[used], x[used]
    m = members.shape[1]
    count, part = connected_components(block_array([[None, members.T], [members, None]]), directed=False)
    if count > 1:
        return [inside for number in range(count) if (inside := part[:m] == number).sum() > 1]
    if np.abs(x - np.rint(x)).max() < _TOLERANCE:
        return []
    # A set S is violated when its members' `room`, plus x over the components that meet S, is below 1.
    room = 1 + spare - members.T @ x
    scale = _UNBOUNDED / (2 + np.abs(room).sum() + x.sum())
    source, sink = m + len(x), m + len(x) + 1
    component, cluster = members.nonzero()
    own = np.arange(m)
    tails = np.concatenate([cluster, m + np.arange(len(x)), own, np.full(m, source)])
    heads = np.concatenate([m + component, np.full(len(x), sink), np.full(m, sink), own])
    amounts = np.concatenate([x, np.maximum(room, 0), np.maximum(-room, 0)]) * scale + 1
    capacities = np.concatenate([np.full(len(cluster), _UNBOUNDED), amounts]).astype(np.int32)
    network = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    found = []
    for root in np.flatnonzero(room < -_TOLERANCE):
        run.check()
        network[source, root] = _UNBOUNDED
        residual = network - maximum_flow(network, source, sink).flow
        reached = breadth_first_order(residual > 0, source, return_predecessors=False)
        inside = np.isin(own, reached)
        if room[inside].sum() + x[members @ inside > 0].sum() < 1 - 10 * _TOLERANCE:
            found.append(inside)
        network[source, root], network[root, sink] = 1, _UNBOUNDED  # later sets leave this root out
    return found
