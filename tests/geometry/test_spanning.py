import numpy as np
import pytest

from relayopt.geometry.metrics import distance
from relayopt.geometry.spanning import lightest_forest, spanning_edges


def prim(weights):
    reach, left, total = weights[0].copy(), np.arange(len(weights)) > 0, 0.0
    while left.any():
        nearest = np.where(left, reach, np.inf).argmin()
        total, left[nearest] = total + reach[nearest], False
        reach = np.minimum(reach, weights[nearest])
    return total


def layouts():
    rng = np.random.default_rng(0)
    turn = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = np.column_stack([np.cos(turn), np.sin(turn)])
    return {
        "one": np.zeros((1, 2)),
        "same": np.ones((5, 2)),
        "few": rng.random((20, 2)),
        "blobs": rng.random((12, 3)).repeat(30, axis=0) + rng.normal(0, 1e-3, (360, 3)),
        "scales": rng.random((8, 2)).repeat(40, axis=0) * 1e9 + rng.random((320, 2)),
        "lattice": rng.integers(0, 25, (400, 2)) + np.array([5e5, 5e6]),
        "line": rng.random((300, 1)) ** 4 * [1, 2],
        "rings": np.vstack([ring, 2 * ring]),
        "six": rng.random((200, 6)),
    }


@pytest.mark.parametrize("metric", ["l2", "l1", "linf"])
@pytest.mark.parametrize("name", layouts())
def test_the_tree_is_as_light_as_prims(name, metric):
    points = layouts()[name]
    lengths = distance(points[:, None], points, metric)
    edges = spanning_edges(points, metric)
    assert len(lightest_forest(len(points), edges)) == len(edges) == len(points) - 1
    assert lengths[*edges.T].sum() == pytest.approx(prim(lengths), rel=1e-13)


@pytest.mark.parametrize("name", ["few", "blobs", "lattice"])
def test_weights_may_depend_on_ranges(name):
    points = layouts()[name]
    ranges = np.random.default_rng(1).random(len(points)) * np.ptp(points[:, 0]) / 5

    def weight(length, a, b):
        return np.maximum(length - a - b, 0)

    weights = weight(distance(points[:, None], points), ranges[:, None], ranges)
    assert weights[*spanning_edges(points, "l2", ranges, weight).T].sum() == pytest.approx(prim(weights))
