"""The hexagonal coordinate system of Ding, Yousefi'zadeh and Jabbari, section 3.

A cell is an integer pair (a, b). The first axis is x, and the second is 60 degrees from it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relayopt.arrays import Floats, Ints

_GRAM = np.array([[1.0, 0.5], [0.5, 1.0]])
_AXES = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])


def cell_distance(offset: ArrayLike) -> Ints:
    """Steps between neighbouring cells that cover an offset (equation 1)."""
    a, b = np.moveaxis(np.asarray(offset), -1, 0)
    return np.maximum(np.maximum(abs(a), abs(b)), abs(a + b))


def inner_product(u: ArrayLike, v: ArrayLike) -> Floats:
    """The inner product of two offsets, in squared cell spacings (equations 2 and 3)."""
    return np.sum((np.asarray(u) @ _GRAM) * np.asarray(v), axis=-1)


def orientation(offset: tuple[int, int]) -> float:
    """The angle in [0, pi/3] between an offset and its reference axis (equations 4 to 6).

    The reference is the first axis in quadrants 1 and 3 and in area II, and the second axis in area I.
    Equation 5 prints y in its numerator, where the law of sines that it comes from gives x.
    """
    x, y = offset
    if y < 0 or (y == 0 and x < 0):
        x, y = -x, -y
    if x >= 0:
        return math.atan2(math.sqrt(3) * y, 2 * x + y)
    if -x <= y:
        return math.atan2(-math.sqrt(3) * x, 2 * y + x)
    return math.atan2(math.sqrt(3) * y, -(2 * x + y))


def hexagon_norm(offset: ArrayLike) -> Ints:
    """The norm whose ball of radius 2λ holds the offsets at which hexagons of edge λ cells touch or overlap."""
    a, b = np.moveaxis(np.asarray(offset), -1, 0)
    return np.maximum(np.maximum(abs(2 * a + b), abs(a + 2 * b)), abs(a - b))


@dataclass(frozen=True)
class HexLattice:
    """Cells of a given edge around an origin. `reach` is the paper's λ = 12n + 7."""

    origin: tuple[float, float]
    edge: float
    reach: int

    @property
    def spacing(self) -> float:
        """The distance between neighbouring centres."""
        return math.sqrt(3) * self.edge

    def centres(self, cells: ArrayLike) -> Floats:
        """Cartesian centres of cells."""
        return np.asarray(cells) @ _AXES * self.spacing + self.origin

    def cells(self, points: Floats) -> Ints:
        """The cell that each point lies in."""
        axial = (points - self.origin) / self.spacing @ np.linalg.inv(_AXES)
        cube = np.column_stack([axial, -axial.sum(axis=1)])
        rounded = np.rint(cube)
        worst = np.abs(rounded - cube).argmax(axis=1)
        rounded[np.arange(len(cube)), worst] -= rounded.sum(axis=1)
        return rounded[:, :2].astype(np.int64)
