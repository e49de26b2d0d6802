"""Where a problem's points go on a plot, and the axes around them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relayopt.arrays import Floats, Ints
from relayopt.io.view import xml_text
from relayopt.problem.problem import Problem

MOST_NAMED = 60
"""With more nodes than this, their names would hide the picture."""


@dataclass(frozen=True)
class Canvas:
    """Axes that show a problem's points: in three dimensions if they are 3-D axes, and otherwise in two."""

    problem: Problem
    ax: Any

    @property
    def solid(self) -> bool:
        return bool(self.ax.name == "3d")

    @property
    def polar(self) -> bool:
        """Whether degrees would distort too much, so that the map in metres is drawn."""
        return self.problem.geographic and bool(np.abs(self.problem.terminals[:, 1]).max() > 84)

    def place(self, points: Floats) -> Floats:
        """Plot positions. Longitudes run on across the antimeridian."""
        if self.polar:
            points = self.problem.to_plane(points)
        elif self.problem.geographic:
            turns = np.rint((points[:, 0] - self.problem.projection.lon) / 360)
            points = points - np.outer(turns, [360, 0])
        width = 3 if self.solid else 2
        return np.pad(points[:, :width], ((0, 0), (0, max(0, width - points.shape[1]))))

    def lines(self, segments: Floats, **style: Any) -> None:
        from matplotlib.collections import LineCollection
        from mpl_toolkits.mplot3d.art3d import Line3DCollection

        if len(segments):
            collection = (Line3DCollection if self.solid else LineCollection)(list(segments), **style)
            self.ax.add_collection(collection, autolim=False)

    def marks(self, points: Floats, **style: Any) -> None:
        if len(points):
            self.ax.scatter(*points.T, **style, **({"depthshade": False} if self.solid else {}))

    def label(self, point: Floats, text: str, lift: float, **style: Any) -> None:
        """Plain text beside a point, `lift` points above it."""
        style |= {"parse_math": False, "usetex": False, "zorder": 7, "clip_on": True, "in_layout": False}
        if self.solid:
            self.ax.text(*point, f"  {text}", **style)
        else:
            self.ax.annotate(text, point, xytext=(5, lift), textcoords="offset points", **style)

    def names(self, points: Floats, names: Iterable[str], lift: float, **style: Any) -> None:
        """Users' ids beside the first points, cut short if they are long."""
        for point, name in zip(points, names, strict=False):
            self.label(point, xml_text(name if len(name) <= 30 else f"{name[:29]}…"), lift, **style)

    def legend(self) -> None:
        """The legend goes under the axes, where it hides nothing. A later call takes in what was drawn since."""
        self.ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.5, ncols=3, frameon=False, fontsize=8
        )

    def frame(self) -> None:
        """Name the axes, and give them one scale."""
        problem, ax = self.problem, self.ax
        ax.margins(0.08)
        if not problem.dimension:
            ax.set_axis_off()
            return
        names, aspect = ("x", "y"), 1.0
        if self.polar:
            names = ("map east (m)", "map north (m)")
        elif problem.geographic:
            names, aspect = ("longitude", "latitude"), 1 / np.cos(np.radians(problem.projection.lat))
        elif problem.dimension > 2 + self.solid:
            names = (f"x (the first {2 + self.solid} of {problem.dimension} coordinates are shown)", "y")
        ax.set(xlabel=names[0], ylabel=names[1] if problem.dimension > 1 else "")
        ax.ticklabel_format(useOffset=False, scilimits=(-5, 8))
        if problem.geographic and not self.polar:
            ax.locator_params(axis="x", nbins=6)
            ax.xaxis.set_major_formatter(lambda lon, _: f"{(lon + 180) % 360 - 180:.9g}".replace("-", "−"))
        if self.solid:
            ax.set_zlabel("z")
            spans = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
            ax.set_box_aspect(np.maximum(spans, spans.max() / 4))
        elif problem.dimension == 1:
            ax.set_yticks([])
            ax.set_box_aspect(0.2)
        else:
            ax.set_aspect(aspect, adjustable="datalim")


def graph_layout(count: int, links: Ints) -> Floats:
    """Positions for nodes that have none."""
    import networkx as nx

    graph = nx.empty_graph(count)
    graph.add_edges_from(links.tolist())
    if count <= 300 and nx.is_connected(graph):
        positions = nx.kamada_kawai_layout(graph)
    else:
        positions = nx.spring_layout(graph, seed=0) if count <= 1000 else nx.circular_layout(graph)
    return np.array([positions[node] for node in range(count)])
