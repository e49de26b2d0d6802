import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from relayopt.geometry.hexagons import HexLattice, cell_distance, hexagon_norm, inner_product, orientation

LATTICE = HexLattice((3.0, -2.0), 1.0, 7)
offsets = st.tuples(st.integers(-30, 30), st.integers(-30, 30))


def vector(offset):
    return (LATTICE.centres(offset) - LATTICE.origin) / LATTICE.spacing


def hexagon(centre, edge):
    angles = np.pi / 6 + np.pi / 3 * np.arange(6)
    return shapely.Polygon(centre + edge * np.column_stack([np.cos(angles), np.sin(angles)]))


def test_the_papers_example_distance():
    assert cell_distance((6, -4)) == 6


@given(offsets, offsets)
def test_distance_is_a_metric_and_the_inner_product_is_cartesian(u, v):
    assert cell_distance(np.add(u, v)) <= cell_distance(u) + cell_distance(v)
    assert inner_product(u, v) == pytest.approx(vector(u) @ vector(v), abs=1e-9)


@given(offsets.filter(lambda offset: offset[0] and offset[1]))
def test_orientation_is_the_angle_to_the_reference_axis(offset):
    x, y = offset
    axis = vector((0, 1) if x * y < 0 and abs(x) <= abs(y) else (1, 0))
    assert orientation(offset) == pytest.approx(math.acos(abs(vector(offset) @ axis) / np.linalg.norm(vector(offset))))
    assert 0 <= orientation(offset) <= math.pi / 3 + 1e-12


@pytest.mark.parametrize("n", range(4))
def test_lemma_1(n):
    """Hexagons that share a piece of an edge lie 12n + 7 to 16n + 9 cells apart."""
    reach = 12 * n + 7
    around = np.mgrid[-2 * reach : 2 * reach + 1, -2 * reach : 2 * reach + 1].reshape(2, -1).T
    touching = around[hexagon_norm(around) == 2 * reach]
    assert set(cell_distance(touching).tolist()) == set(range(12 * n + 7, 16 * n + 10))


def test_cells_link_when_their_hexagons_touch_or_overlap():
    around = np.mgrid[-12:13, -12:13].reshape(2, -1).T
    own = hexagon(np.array(LATTICE.origin), 7)
    touching = [own.distance(hexagon(centre, 7)) < 1e-9 for centre in LATTICE.centres(around)]
    assert (hexagon_norm(around) <= 14).tolist() == touching


def test_a_point_lies_in_its_cell():
    points = np.random.default_rng(0).uniform(-9, 9, (300, 2))
    for point, centre in zip(points, LATTICE.centres(LATTICE.cells(points)), strict=True):
        assert hexagon(centre, 1 + 1e-9).contains(shapely.Point(point))
