"""Curves of a study's summary: a line for each method, and a panel for each setting of the other parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from relayopt.arrays import Floats
from relayopt.plotting.figures import literal
from relayopt.studies.definition import Study
from relayopt.studies.rows import Row, measured
from relayopt.studies.summary import OVERALL

# Okabe and Ito's colours; with the markers, lines stay apart for colour-blind readers and in grey print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F")
_MARKERS = "os^Dv<>Ph"
_PANELS = 12
_UNITS = {"power": " (W)"}


@dataclass(frozen=True)
class _Quantity:
    """The columns of a line (two, where the figure is an interval) and of its error bars."""

    label: str
    low: str
    high: str
    bars: str | None = None


def figures(study: Study, summary: Sequence[Row]) -> Iterator[tuple[str, Figure]]:
    """Each figure with its name. One of more than twelve panels is continued in further figures."""
    rows = [row for row in summary if row["instance"] != OVERALL]
    varying = [name for name in study.parameters if len({row[name] for row in rows}) > 1]
    everywhere = [name for name in varying if all(row[name] is not None for row in rows)]
    x = study.plot["x"] or max(everywhere, key=lambda name: len({row[name] for row in rows}), default="instance")
    others = [name for name in ("instance", *varying) if name != x and len({row[name] for row in rows}) > 1]
    for name, quantity in _quantities(study).items():
        panels: dict[str, list[Row]] = {}
        for row in rows:
            if row[quantity.low] is not None:
                parts = (row[n] if n == "instance" else f"{n} = {row[n]}" for n in others if row[n] is not None)
                panels.setdefault(", ".join(parts), []).append(row)
        listed = list(panels.items())
        for page, first in enumerate(range(0, len(listed), _PANELS), 1):
            yield name if page == 1 else f"{name}-{page}", _figure(study, listed[first : first + _PANELS], x, quantity)


def _quantities(study: Study) -> dict[str, _Quantity]:
    quantities = {}
    for name in (*measured(study), "cpu_seconds"):
        words = name.replace("_", " ").replace("cpu", "CPU") + _UNITS.get(name, "")
        quantities[name] = _Quantity(f"mean {words}", f"{name}_mean", f"{name}_mean", f"{name}_ci")
        if name == study.measures[0]:
            quantities[f"{name}_max"] = _Quantity(f"most {words}", f"{name}_max", f"{name}_max")
        if study.baseline is not None and name in study.kind.compared:
            column = f"{name}_vs_baseline"
            quantities[column] = _Quantity(f"{name} relative to {study.baseline}", column, column, f"{column}_ci")
    if study.rated_seeds:
        quantities["ratio"] = _Quantity("mean ratio to the optimum", "ratio_mean_low", "ratio_mean_high", "ratio_ci")
    return quantities


def _figure(study: Study, panels: list[tuple[str, list[Row]]], x: str, quantity: _Quantity) -> Figure:
    across = 2 if len(panels) == 4 else min(3, len(panels))
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(1.9 + 3.7 * across, 0.4 + 3.1 * down), layout="constrained")
    legend: dict[str, Any] = {}
    for number, (title, rows) in enumerate(panels, 1):
        ax = figure.add_subplot(down, across, number)
        legend |= _draw(ax, study, rows, x, quantity)
        ax.set_title(literal(title), fontsize="medium")
        ax.set_xlabel(x.replace("_", " "))
        ax.set_ylabel(literal(quantity.label))
        ax.grid(alpha=0.25, linewidth=0.6)
        ax.spines[["top", "right"]].set_visible(False)
    drawn = figure.legend(list(legend.values()), [""] * len(legend), loc="outside right center", frameon=False)
    for text, label in zip(drawn.get_texts(), legend, strict=True):  # a label that starts with _ would be hidden
        text.set_text(literal(label))
    if study.title:
        figure.suptitle(literal(study.title), fontsize="medium")
    return figure


def _draw(ax: Axes, study: Study, rows: list[Row], x: str, quantity: _Quantity) -> dict[str, Any]:
    """Draw one panel, and return its legend's entries."""
    ticks = list(dict.fromkeys(row[x] for row in rows))
    numeric = all(type(tick) in (int, float) for tick in ticks)
    if numeric:
        rows = sorted(rows, key=lambda row: row[x])
    else:
        ax.set_xticks(range(len(ticks)), [literal(str(tick)) for tick in ticks])
        ax.set_xlim(-0.5, len(ticks) - 0.5)

    def positions(some: list[Row], shift: float = 0) -> Floats:
        return np.array([row[x] if numeric else ticks.index(row[x]) + shift for row in some], dtype=float)

    legend = {}
    shifts = np.linspace(-0.3, 0.3, len(study.entries) + 2)[1:-1]
    for entry, colour, marker, shift in zip(study.entries, cycle(_COLOURS), cycle(_MARKERS), shifts):
        if own := [row for row in rows if row["method"] == entry.name]:
            legend[entry.name] = _curve(ax, positions(own, shift), own, quantity, colour, marker, numeric)
    if study.rated_seeds and quantity.low == f"{study.measures[0]}_mean":
        # A mean optimum is comparable with the other means only if it covers the same instances.
        whole = [row for row in rows if row["rated"] == row["runs"]]
        for space, marker in zip(dict.fromkeys(row["space"] for row in whole), cycle("x+")):
            own = list({row[x]: row for row in whole if row["space"] == space}.values())
            optimum = _Quantity("", "optimum_mean_low", "optimum_mean_high")
            legend[f"optimum ({space})"] = _curve(ax, positions(own), own, optimum, "black", marker, numeric)
    _scale(ax, study.plot["log"], ticks if numeric else [], _column(rows, quantity.low), quantity)
    return legend


def _curve(ax: Axes, x: Floats, rows: list[Row], quantity: _Quantity, colour: str, marker: str, joined: bool) -> Any:
    """A line with its confidence bars. An unproven figure is a band up to a dotted line, or an arrow if unbounded."""
    low, high = _column(rows, quantity.low), _column(rows, quantity.high)
    style = "-" if joined else "none"
    (line,) = ax.plot(x, low, color=colour, marker=marker, markersize=4, linewidth=1.2, linestyle=style)
    if not np.array_equal(low, high, equal_nan=True):
        if joined:
            ax.fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)
        ax.plot(x, high, color=colour, marker="_", linewidth=0.9, linestyle=":" if joined else "none")
        for place in np.column_stack([x, low])[np.isnan(high) & ~np.isnan(low)]:
            ax.annotate("↑", (place[0], place[1]), color=colour, ha="center", va="bottom")
    if quantity.bars is not None:
        ends = _column(rows, f"{quantity.bars}_low"), _column(rows, f"{quantity.bars}_high")
        ax.vlines(x, *ends, color=colour, linewidth=0.8, alpha=0.7)
    return line


def _scale(ax: Axes, log: str, ticks: list[float], heights: Floats, quantity: _Quantity) -> None:
    """Quotients stay on a linear axis, and times go on a logarithmic one."""
    absolute = not quantity.low.startswith("ratio") and not quantity.low.endswith("baseline")
    if "x" in log and ticks and min(ticks) > 0:
        ax.set_xscale("log")
        _plain_ticks(ax.xaxis, max(ticks) / min(ticks))
    elif ticks and all(type(tick) is int for tick in ticks):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if (("y" in log and absolute) or quantity.low.startswith("cpu")) and (heights > 0).any():
        ax.set_yscale("log", nonpositive="mask")
        _plain_ticks(ax.yaxis, np.nanmax(heights) / heights[heights > 0].min())


def _plain_ticks(axis: Axis, spread: float) -> None:
    """Label a logarithmic axis with ordinary numbers, the more a decade the fewer decades it spans."""
    axis.set_major_locator(LogLocator(subs=range(1, 10) if spread < 5 else (1, 2, 5) if spread < 1000 else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _column(rows: list[Row], name: str) -> Floats:
    values = np.array([row[name] for row in rows], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)
