"""Polygons in which no relay may stand. Their boundaries are allowed, and links may cross them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from relayopt.arrays import Bools, Floats
from relayopt.errors import InputError
from relayopt.problem import checks


def as_polygons(shapes: Any) -> tuple[Any, ...]:
    """Valid Shapely polygons from Shapely geometries or lists of corners."""
    if shapes is None or (isinstance(shapes, tuple | list) and not shapes):
        return ()
    import shapely

    polygons = []
    for number, shape in enumerate(shapes if isinstance(shapes, Iterable) else [shapes], 1):
        if not isinstance(shape, shapely.Geometry):
            corners = checks.coordinates(shape, f"forbidden polygon {number}, corner")
            if corners.shape[1] != 2 or len(corners) < 3:
                raise InputError(f"forbidden polygon {number} needs at least three corners of two coordinates")
            shape = shapely.Polygon(corners)
        if shape.geom_type not in ("Polygon", "MultiPolygon"):
            raise InputError(f"forbidden shape {number} is a {shape.geom_type}, not a polygon")
        checks.coordinates(shapely.get_coordinates(shape), f"forbidden polygon {number}, corner")
        if not shape.is_valid:
            shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        if shape.is_empty:
            raise InputError(f"forbidden polygon {number} has no area")
        polygons.extend(shapely.get_parts(shapely.force_2d(shape)))
    return tuple(polygons)


def union(polygons: tuple[Any, ...]) -> Any:
    """One prepared geometry, so that an edge shared by two polygons lies inside."""
    import shapely

    area = shapely.union_all(polygons)
    shapely.prepare(area)
    return area


def inside(area: Any, points: Floats) -> Bools:
    """Which points lie strictly inside, by their first two coordinates."""
    import shapely

    return np.asarray(shapely.contains_xy(area, points[:, 0], points[:, 1]))
