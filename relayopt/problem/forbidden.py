"""Polygons in which no relay may stand. Their boundaries are allowed, and links may cross them."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from relayopt.arrays import Bools, Floats
from relayopt.errors import InputError
from relayopt.limits import MAX_POLYGON_CORNERS
from relayopt.problem import checks


def as_polygons(shapes: Any, geographic: bool = False) -> tuple[Any, ...]:
    """Valid Shapely polygons from Shapely geometries or lists of corners."""
    if shapes is None or (isinstance(shapes, tuple | list) and not shapes):
        return ()
    import shapely

    if isinstance(shapes, str | os.PathLike):
        raise InputError("forbidden polygons must be shapes or lists of corners. For a file, use relayopt.read")
    polygons, flat, total = [], [], 0
    for number, shape in enumerate(shapes if isinstance(shapes, Iterable) else [shapes], 1):
        if not isinstance(shape, shapely.Geometry):
            corners = checks.coordinates(shape, f"forbidden polygon {number}, corner")
            if corners.shape[1] != 2 or len(corners) < 3:
                raise InputError(f"forbidden polygon {number} needs at least three corners of two coordinates")
            shape = shapely.Polygon(corners)
        if shape.geom_type not in ("Polygon", "MultiPolygon"):
            raise InputError(f"forbidden shape {number} is a {shape.geom_type}, not a polygon")
        checks.coordinates(shapely.get_coordinates(shape), f"forbidden polygon {number}, corner")
        if (total := total + shapely.get_num_coordinates(shape)) > MAX_POLYGON_CORNERS:
            raise InputError(f"the forbidden polygons are past the limit of {MAX_POLYGON_CORNERS:,} corners")
        if geographic:
            shape = _within_one_turn(shape, f"forbidden polygon {number}")
        if not shape.is_valid:
            shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        if shape.is_empty:
            flat.append(number)
        else:
            polygons.extend(shapely.get_parts(shapely.force_2d(shape)))
    if flat and not polygons:
        raise InputError(f"forbidden polygon {flat[0]} has no area")
    if flat:
        more = f" and {len(flat) - 1} more have" if len(flat) > 1 else " has"
        warnings.warn(f"Forbidden polygon {flat[0]}{more} no area, and so no effect.", stacklevel=3)
    return tuple(polygons)


def _within_one_turn(shape: Any, what: str) -> Any:
    """A shape cut at the antimeridian. An edge of more than 180 degrees of longitude goes the short way round."""
    import shapely
    from shapely.affinity import translate

    corners = shapely.get_coordinates(shape)
    if (np.abs(corners) > (360, 90)).any():
        raise InputError(f"{what} is not in longitude and latitude, in that order, as the terminals are")
    if np.abs(corners[:, 0]).max(initial=0) <= 180 and (np.abs(np.diff(corners[:, 0])) <= 180).all():
        return shape
    pieces = []
    for polygon in shapely.get_parts(shape):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
        for ring in rings:
            jumps = np.diff(ring[:, 0])
            turns = np.cumsum(np.where((np.abs(jumps) > 180) & (np.abs(jumps) < 360), -np.sign(jumps), 0))
            if not turns[-1]:  # otherwise it circles a pole, and stays as it is drawn
                ring[1:, 0] += 360 * turns
            west, east = rings[0][:, 0].min(), rings[0][:, 0].max()
            ring[:, 0] += 360 * (int(ring[0, 0] < west) - int(ring[0, 0] > east))
        whole = shapely.make_valid(shapely.Polygon(rings[0], rings[1:]), method="structure", keep_collapsed=False)
        for turn in (-360, 0, 360):
            piece = whole.intersection(shapely.box(turn - 180, -90, turn + 180, 90))
            pieces += [translate(part, -turn) for part in shapely.get_parts(piece) if part.area > 0]
    return shapely.MultiPolygon(pieces)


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
