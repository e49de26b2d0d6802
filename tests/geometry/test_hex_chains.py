import numpy as np
import pytest
from scipy.ndimage import binary_dilation
from scipy.sparse.csgraph import connected_components

from relayopt.geometry.hex_chains import FACADES, even_chains, facade, gauge_forms, hops, longest_hop
from relayopt.geometry.hexagons import cell_distance, hexagon_norm


def square(radius):
    return np.moveaxis(np.mgrid[-radius : radius + 1, -radius : radius + 1], 0, -1)


@pytest.mark.parametrize(("reach", "depth"), [(7, 6), (19, 2)])
def test_hops_match_breadth_first_search(reach, depth):
    ball = hexagon_norm(square(2 * reach)) <= 2 * reach
    offsets = square(depth * longest_hop(reach) + 2)
    reached = (offsets == 0).all(axis=-1)
    for count in range(1, depth + 1):
        reached = binary_dilation(reached, ball)
        assert (reached == (hops(offsets, reach) <= count)).all()
    gauge = np.abs(offsets @ gauge_forms(reach).T).max(axis=-1) / (2 * reach * longest_hop(reach))
    assert (np.ceil(gauge) == hops(offsets, reach)).all()


@pytest.mark.parametrize("n", [0, 1, 7])
def test_facades_are_those_of_lemma_1(n):
    reach = 12 * n + 7
    for side in range(6):
        cells = facade(side, reach, 1000)
        assert len(np.unique(cells, axis=0)) == 8 * n + 5
        assert (cells @ FACADES[side] == 2 * reach).all() and (hexagon_norm(cells) == 2 * reach).all()
        assert (cell_distance(cells).min(), cell_distance(cells).max()) == (12 * n + 7, 16 * n + 9)


@pytest.mark.parametrize("reach", [7, 19])
def test_every_offset_gets_its_fewest_relays(reach):
    ends = square(6 * reach).reshape(-1, 2)
    assert len(even_chains(0 * ends, ends, reach)) == np.maximum(hops(ends, reach) - 1, 0).sum()
    for end in ends[::211]:
        cells = np.vstack([[0, 0], end, even_chains(0 * end[None], end[None], reach)])
        assert connected_components(hexagon_norm(cells[:, None] - cells) <= 2 * reach)[0] == 1
