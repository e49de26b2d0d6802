"""Where the first, second, ... relay of a chain can stand among forbidden polygons.

Each region is the one before it, dilated by the range, less the polygons. Regions drawn around the true ones prove
that fewer relays cannot do. Regions drawn inside them yield positions.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from relayopt.arrays import Floats
from relayopt.geometry.metrics import distance
from relayopt.geometry.segments import relays_to_span

_SQUARES = {"l1": np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]), "linf": np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])}
_ATTEMPTS = ((12, 0.0), (48, 0.0), (16, 1e-6), (16, 0.02))  # segments a quarter circle, and share of the range given up


class FreeSpace:
    """The plane less a forbidden `area`, for chains between `terminals` with hops of `step` (1 + `tolerance`)."""

    def __init__(self, area: Any, terminals: Floats, step: float, metric: str, tolerance: float) -> None:
        self._area, self._step, self._metric, self._tolerance = area, step, metric, tolerance
        self._polygons = shapely.get_parts(area)
        self._tree = shapely.STRtree(self._polygons)
        corners = np.vstack([terminals, np.reshape(area.bounds, (2, 2))])
        # Moving relays onto a box around everything lengthens no hop, so no chain needs to leave it.
        self._box = shapely.box(*(corners.min(axis=0) - step), *(corners.max(axis=0) + step))
        self._rounding = 16 * float(np.spacing(np.abs(corners).max() + step))

    def search(
        self,
        start: Floats,
        end: Floats,
        first: float,
        last: float,
        known: Callable[[], float],
        check: Callable[[], None],
    ) -> Iterator[tuple[float, Floats | None]]:
        """Ever better lower bounds, each with a chain of fewer than `known()` relays or None. Chains need checking.

        The end hops are at most `first` and `last`. Where GEOS fails or a chain is turned down, the search goes on
        with a shorter range.
        """
        length = distance(start, end, self._metric) / (1 + self._tolerance)
        bound = float(relays_to_span(length, first, last, self._step))
        faulty = False
        for segments, shrink in _ATTEMPTS:
            try:
                if shrink and not faulty:
                    return
                if math.isinf(known()) and not self._joined(start, end, first, last):
                    yield math.inf, None
                    return
                outer, inner = (segments, None), (segments, shrink)
                if regions := self._fewest(start, end, first, last, bound, known() - 1, inner, check):
                    yield bound, self._walk_back(regions, end, last, inner)
                    faulty = known() > len(regions)
                if not shrink:
                    regions = self._fewest(start, end, first, last, bound, known() - 1, outer, check)
                    bound = max(bound, known() if regions is None else len(regions))
                    yield bound, None
            except shapely.errors.GEOSException:
                faulty = True

    def _fewest(
        self,
        start: Floats,
        end: Floats,
        first: float,
        last: float,
        least: float,
        most: float,
        style: tuple[int, float | None],
        check: Callable[[], None],
    ) -> list[Any] | None:
        """The regions of a chain with the fewest relays, at most `most`. A tight allowance keeps regions small."""
        spare = 1
        while least <= most:
            allowed = int(min(most, least + spare))
            regions, cramped = self._grow(start, end, first, last, allowed, style, check)
            if regions or allowed == most or not cramped:
                return regions
            spare = 3 * spare + 2
        return None

    def _grow(
        self,
        start: Floats,
        end: Floats,
        first: float,
        last: float,
        allowed: int,
        style: tuple[int, float | None],
        check: Callable[[], None],
    ) -> tuple[list[Any] | None, bool]:
        """The regions up to the first that reaches the end, or else whether a larger allowance might find some."""
        regions: list[Any] = []
        goal = self._ball(end, last, start - end, style)
        cramped = False
        for number in range(1, allowed + 1):
            check()
            grown = self._dilate(regions[-1], style) if regions else self._ball(start, first, end - start, style)
            # A relay farther than this from the end cannot reach it with the relays that are left.
            near = self._ball(end, last + (allowed - number) * self._step, start - end, (32, None))
            cramped = cramped or not near.contains(self._box)
            region = grown.intersection(near)
            for polygon in self._polygons[self._tree.query(region, predicate="intersects")]:
                region = region.difference(polygon)
            if not self._box.contains(region.envelope):
                region = region.intersection(self._box)
            if region.is_empty:
                return None, cramped
            if region.intersects(goal):
                return [*regions, region], cramped
            if style[1] is not None and not cramped and regions and region.area <= regions[-1].area * (1 + 1e-9):
                return None, False
            regions.append(region)
        return None, True

    def _radius(self, reach: float, shrink: float | None) -> float:
        if shrink is None:
            return reach * (1 + 1e-7) + self._rounding
        return reach * (1 + self._tolerance / 2 - shrink)

    def _ball(self, centre: Floats, reach: float, towards: Floats, style: tuple[int, float | None]) -> Any:
        """A polygon around or inside the ball, which is exact in the direction `towards`."""
        segments, shrink = style
        radius = self._radius(reach, shrink)
        if self._metric != "l2":
            return shapely.polygons(centre + radius * _SQUARES[self._metric])
        half = math.pi / (8 * segments)
        angles = math.atan2(towards[1], towards[0]) + 2 * half * np.arange(8 * segments)
        if shrink is None:
            angles, radius = angles + half, radius / math.cos(half)
        return shapely.polygons(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))

    def _dilate(self, region: Any, style: tuple[int, float | None]) -> Any:
        segments, shrink = style
        radius = self._radius(self._step, shrink)
        if self._metric != "l2":
            return _add_square(region, radius * _SQUARES[self._metric])
        if shrink is not None:
            return region.buffer(radius, quad_segs=segments)
        # GEOS inscribes its arcs and cuts corners, so a buffer counts as outer only once that has been measured.
        excess = 1 / math.cos(0.75 * math.pi / (2 * segments)) - 1
        shapely.prepare(region)
        while excess < 1:
            grown = region.buffer(radius * (1 + excess), quad_segs=segments)
            if not shapely.dwithin(region, grown.boundary, radius) and grown.contains(region):
                return grown
            excess *= 2
        return _add_square(region, radius * _SQUARES["linf"])

    def _walk_back(self, regions: list[Any], end: Floats, last: float, style: tuple[int, float | None]) -> Floats:
        """One point of each region, each in reach of the next, and away from the regions' edges where possible."""
        points, reach = [end], last
        for region in reversed(regions):
            here = points[-1]
            nearest = shapely.get_coordinates(shapely.shortest_line(region, shapely.points(here)))[0]
            options = region.intersection(self._ball(here, reach, nearest - here, style))
            points.append(nearest if options.is_empty else shapely.get_coordinates(options.point_on_surface())[0])
            reach = self._step
        return np.array(points[:0:-1])

    def _joined(self, start: Floats, end: Floats, first: float, last: float) -> bool:
        """False only if no number of relays can join the two points."""
        tree, groups = self._islands
        reached = [
            groups[tree.query(self._ball(point, reach, np.ones(2), (256, None)), predicate="intersects")]
            for point, reach in ((start, first), (end, last))
        ]
        return bool(np.intersect1d(*reached).size)

    @cached_property
    def _islands(self) -> tuple[Any, np.ndarray]:
        """The pieces of free ground, and a label that is shared by those that a hop can join."""
        pieces = shapely.get_parts(self._box.difference(self._area))
        tree = shapely.STRtree(pieces)
        radius = self._radius(self._step, None)
        if self._metric == "l2":
            links = tree.query(pieces, predicate="dwithin", distance=radius)
        else:
            links = tree.query([_add_square(piece, radius * _SQUARES[self._metric]) for piece in pieces], "intersects")
        graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(len(pieces), len(pieces)))
        return tree, connected_components(graph, directed=False)[1]


def _add_square(region: Any, square: Floats) -> Any:
    """The Minkowski sum with a square: the region itself, and the square swept along each of its edges."""
    parts = shapely.get_parts(region)
    solid = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    corners, line = shapely.get_coordinates([*shapely.get_rings(parts[solid]), *parts[~solid]], return_index=True)
    following = np.where(np.append(line[1:] == line[:-1], False)[:, None], np.roll(corners, -1, axis=0), corners)
    swept = np.concatenate([corners[:, None] + square, following[:, None] + square], axis=1)
    return shapely.union_all([*parts[solid], *shapely.convex_hull(shapely.multipoints(swept))]).simplify(0)
