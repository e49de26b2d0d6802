"""The azimuthal equidistant map of the WGS84 ellipsoid, whose distortion has proven bounds.

The map is the inverse of the exponential map at its centre, and the ellipsoid's curvature lies between 0 and 1/b²,
where b is the polar radius. By Rauch's comparison theorem, then, no distance on the ellipsoid is longer than on the
map, and within a radius r of the centre none is shorter by more than the factor (r/b) / sin(r/b).
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from relayopt.arrays import Floats
from relayopt.geometry.metrics import geocentric

POLAR_RADIUS = 6_356_752.0
NOISE = 2e-8
"""Metres by which rounding can change a distance on the way to degrees and back."""

_LEAST_METRES_A_DEGREE = 110_000.0


@cache
def _earth() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def stretch(radius: float) -> float:
    """The most by which the map lengthens a distance between points within `radius` of its centre."""
    angle = radius / POLAR_RADIUS
    return angle / math.sin(angle) if angle else 1.0


@dataclass(frozen=True)
class Projection:
    """Metres east and north of a centre."""

    lon: float
    lat: float

    @classmethod
    def around(cls, points: Floats) -> "Projection":
        """Centred on the middle of the points' bounding box in space, which has no seam at the antimeridian."""
        corners = geocentric(points)
        x, y, z = (corners.min(axis=0) + corners.max(axis=0)) / 2
        return cls(math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, (1 - _earth().es) * math.hypot(x, y))))

    def forward(self, points: Floats) -> Floats:
        """Map positions of rows of longitude and latitude."""
        count = len(points)
        azimuth, _, length = _earth().inv([self.lon] * count, [self.lat] * count, *points.T.tolist())
        azimuth = np.radians(azimuth)
        return np.column_stack([np.sin(azimuth) * length, np.cos(azimuth) * length])

    def inverse(self, points: Floats) -> Floats:
        """Longitudes and latitudes of map positions."""
        count, (x, y) = len(points), points.T
        bearing, length = np.degrees(np.arctan2(x, y)).tolist(), np.hypot(x, y).tolist()
        return np.column_stack(_earth().fwd([self.lon] * count, [self.lat] * count, bearing, length)[:2])

    def boxes(self, radius: float) -> list[tuple[float, float, float, float]]:
        """West, south, east and north of boxes that together hold everything within `radius` of the centre."""
        reach = radius / _LEAST_METRES_A_DEGREE
        south, north = max(self.lat - reach, -90), min(self.lat + reach, 90)
        wide = reach / max(math.cos(math.radians(max(-south, north))), 1e-9)
        if wide >= 180:
            return [(-180, south, 180, north)]
        spans = [(max(self.lon - wide + turn, -180), min(self.lon + wide + turn, 180)) for turn in (-360, 0, 360)]
        return [(west, south, east, north) for west, east in spans if west < east]

    def area(self, shape: Any, radius: float, step: float) -> tuple[Any, float]:
        """The map of a Shapely area near the centre, and a generous bound on how far its outline is off.

        An edge that is straight in degrees is curved on the map, so it is cut into pieces of about `step` metres.
        """
        import shapely

        parts = shapely.get_parts([shapely.intersection(shape, shapely.box(*box)) for box in self.boxes(radius)])
        parts = parts[shapely.area(parts) > 0]
        degrees = max(step / _LEAST_METRES_A_DEGREE, shapely.length(parts).sum() / 100_000)
        parts = shapely.segmentize(parts, degrees)
        corners, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        error = 0.0
        if len(corners):
            flat, same = self.forward(corners), ring[1:] == ring[:-1]
            for share in (0.25, 0.5, 0.75):
                true = self.forward((corners[:-1] + share * np.diff(corners, axis=0))[same])
                drawn = (flat[:-1] + share * np.diff(flat, axis=0))[same]
                error = max(error, float(np.linalg.norm(true - drawn, axis=1).max()))
            parts = shapely.make_valid(shapely.set_coordinates(parts, flat), method="structure", keep_collapsed=False)
        return shapely.union_all(parts), 2 * error + 1e-4
