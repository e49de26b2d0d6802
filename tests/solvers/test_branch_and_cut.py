import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from relayopt.solvers.branch_and_cut import BranchAndCut
from relayopt.solvers.milp import Cut
from relayopt.solvers.run import Run
from relayopt.solvers.units import units


@pytest.mark.parametrize("seed", range(4))
def test_lazy_covering_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 4, (30, 20)) * (rng.random((30, 20)) < 0.4)
    lower = np.minimum(5, matrix.sum(axis=1))
    costs = rng.integers(10, 20, 20) / 10 if seed % 2 else rng.uniform(1, 2, 20)
    rows = LinearConstraint(matrix, lower)
    optimum = milp(costs, integrality=1, bounds=Bounds(0, 2), constraints=rows, options={"mip_rel_gap": 0}).fun
    scale, totals = units(costs), [math.inf]
    tree = BranchAndCut(
        scale.costs,
        (np.zeros(20, int), np.full(20, 2)),
        [],
        lambda x: [Cut(np.arange(20), matrix[i], lower[i]) for i in np.flatnonzero(matrix @ x < lower - 1e-4)[:3]],
        lambda x: totals.append(costs @ x),
        lambda: scale.limit(min(totals)),
        csr_array(rng.random((25, 20)) < 0.3) if seed > 1 else None,
    )
    while not tree.finished:
        tree.step(Run())
        assert scale.bound(tree.bound) <= optimum + 1e-6
    assert tree.nodes > 1
    assert scale.settled(scale.bound(tree.bound), min(totals)) == min(totals) == pytest.approx(optimum)
