"""The picture of a routing plan."""

from typing import Any

import numpy as np

from relayopt.arrays import Floats
from relayopt.io.text import FilePath
from relayopt.plotting.canvas import MOST_NAMED, Canvas, graph_layout
from relayopt.plotting.figures import literal, new_axes, save_figure
from relayopt.problem.problem import Problem
from relayopt.routing.plan import RoutingPlan


def plot_routing(plan: RoutingPlan, ax: Any = None) -> Any:
    """Draw each used link as an arrow, as wide as its load under the worst traffic and coloured by its rate."""
    network = plan.network
    tails, heads = network.ends(network.links)
    points = np.array([network.positions.get(node, ()) for node in network.nodes])
    frame = Problem(points, 1, geographic=network.geographic) if points.size else Problem(np.zeros((1, 2)), 1)
    canvas = Canvas(frame, new_axes(managed=True) if ax is None else ax)
    places = canvas.place(points if points.size else graph_layout(len(points), np.column_stack([tails, heads])))
    size = float(np.clip(3000 / len(places), 4, 50))
    segments = np.stack([places[tails], places[heads]], axis=1)
    canvas.lines(segments, colors="0.85", linewidths=0.6, zorder=1, label="link")
    ends = np.isin(np.arange(len(places)), network.ends(network.commodities))
    canvas.marks(places[ends], s=size * 0.7, marker="s", c="#c81e1e", zorder=4, label="source or destination")
    canvas.marks(places[~ends], s=size * 0.45, c="white", edgecolors="0.2", zorder=4, label="other node")
    if len(places) <= MOST_NAMED:
        canvas.names(places, network.nodes, 5, fontsize=8)
    canvas.frame()
    if not points.size:
        canvas.ax.set_axis_off()
    _draw_used(canvas.ax, plan, segments, size)
    setting = f"method {literal(plan.method)}, width by load" + ("" if points.size else ", positions are schematic")
    title = f"worst-case power {plan.worst_case_power:.4g} W, gap {100 * plan.gap:.2g}%\n{setting}"
    canvas.ax.set_title(title, fontsize=11)
    canvas.legend()
    return canvas.ax


def save_routing_plot(plan: RoutingPlan, path: FilePath) -> None:
    """Write the picture as PNG, SVG or PDF."""
    save_figure(plot_routing(plan, new_axes()).figure, path)


def _draw_used(ax: Any, plan: RoutingPlan, segments: Floats, size: float) -> None:
    """Arrows are bent, so that the two directions of a link stay apart."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.patches import FancyArrowPatch

    loads = plan.loads()
    colours = ScalarMappable(Normalize(0, plan.rates.max() or 1), "viridis")
    for link in np.flatnonzero(plan.rates):
        if (segments[link, 0] != segments[link, 1]).any():
            width = (0.5 + 3 * loads[link] / (loads.max() or 1)) * (size / 50) ** 0.3
            style = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12", "mutation_scale": 1.3 * size**0.5}
            colour = colours.to_rgba(plan.rates[link])
            arrow = FancyArrowPatch(*segments[link], color=colour, lw=width, shrinkB=size**0.5 * 0.7, zorder=3, **style)
            ax.add_artist(arrow).set_in_layout(False)
    ax.figure.colorbar(colours, ax=ax, label="rate (bit/s)", shrink=0.7)
