from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relayopt.geometry.convex import Supports
from relayopt.geometry.embedding import Shape, embed
from relayopt.geometry.metrics import distance

cases = given(st.integers(0, 2**32), st.sampled_from([1, 2, 3]), st.sampled_from(["l2", "l1", "linf"]))


@cases
def test_an_intersection_keeps_every_true_point(seed, dimension, metric):
    rng = np.random.default_rng(seed)
    supports, point = Supports(dimension, metric), rng.normal(size=dimension)
    centres, other = rng.normal(size=(4, dimension)), rng.normal(size=(1, dimension))
    region = supports.tightened(supports.balls(centres, distance(centres, point, metric)).min(axis=0)[None])
    assert (region >= supports.normals @ point - 1e-12).all()
    assert supports.farthest(region, other) >= distance(other, point, metric) - 1e-12


def test_tightening_finds_the_tips_of_a_lens():
    supports = Supports(2, "l2")
    lens = supports.tightened(supports.balls(np.array([[-0.8, 0], [0.8, 0]]), np.ones(2)).min(axis=0)[None])
    assert lens[0, 8] == pytest.approx(0.6, abs=0.01)


@cases
def test_the_certified_stretch_meets_the_achieved_one(seed, dimension, metric):
    rng = np.random.default_rng(seed)
    anchors = rng.uniform(0, 6, (5, dimension))
    parents, hops, holders = np.array([0, 0, 2]), np.array([3, 1, 2]), np.array([0, 1, 1, 2, 3])
    shape = Shape(parents, hops, holders, anchors, rng.uniform(0.5, 1, 5), 1.0, metric)
    positions, strain = embed(shape)
    achieved, bound = np.divide(*shape.unrolled().links(positions)).max(), strain.stretch(hops)
    assert achieved - 1e-5 <= bound <= achieved + 1e-12
    other = replace(shape, hops=hops[::-1])
    assert strain.stretch(other.hops) <= np.divide(*other.unrolled().links(embed(other)[0])).max() + 1e-12
