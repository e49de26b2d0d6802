"""The summary as a table for people: in Markdown, and in LaTeX."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from relayopt.studies.definition import Study
from relayopt.studies.rows import Row, measured
from relayopt.studies.summary import OVERALL

Cells = list[list[str]]

_SAME = 2e-6  # a routing optimum counts as proven within a millionth

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "∞": r"$\infty$", "[": "{[}", "]": "{]}"}
_LATEX |= {"*": "{*}"} | {character: "\\" + character for character in "&%$#_{}"}


def cells(study: Study, summary: Sequence[Row]) -> Cells:
    """The header and a line for each row. Columns that say nothing are left out."""
    shown: dict[str, Callable[[Row], str]] = {}

    def text(name: str) -> Callable[[Row], str]:
        return lambda row: "" if row[name] is None else str(row[name])

    def estimate(name: str, centre: str) -> Callable[[Row], str]:
        return lambda row: _with_margin(row[centre], row[f"{name}_ci_high"])

    def span(name: str) -> Callable[[Row], str]:
        return lambda row: interval(row[f"{name}_low"], row[f"{name}_high"])

    settings = [row for row in summary if row["instance"] != OVERALL]
    labels = [name for name in study.parameters if len({row[name] for row in settings}) > 1]
    for name in (*(["instance"] if settings else []), *labels, "method", "space", "runs"):
        shown[name] = text(name)
    if any(row["failed"] for row in summary):
        shown["failed"] = text("failed")
    for name in measured(study):
        shown[name.replace("_", " ")] = estimate(name, f"{name}_mean")
        if study.baseline is not None and name in study.kind.compared:
            shown[f"{name} / {study.baseline}"] = estimate(f"{name}_vs_baseline", f"{name}_vs_baseline")
    if study.rated_seeds:
        shown["optima proven"] = lambda row: f"{row['proven']} of {row['rated']}" if row["rated"] else ""
        shown["mean ratio"] = span("ratio_mean")
        shown[f"{study.confidence * 100:g}% interval"] = span("ratio_ci")
        shown["worst ratio"] = span("ratio_worst")
    shown["seconds"] = lambda row: "" if row["seconds_mean"] is None else f"{row['seconds_mean']:.3f}"
    return [list(shown), *([cell(row) for cell in shown.values()] for row in summary)]


def legend(study: Study) -> str:
    text = f"Figures are means ± their {study.confidence * 100:g}% confidence intervals. Failed runs enter no mean."
    if study.rated_seeds:
        text += " A ratio is against the optimum of the method's space, and an interval where an optimum is unproven."
    return text


def interval(low: float | None, high: float | None) -> str:
    """One number, or an interval that is rounded outward and so never looks tighter than it is."""
    if low is None and high is None:
        return ""
    if low is not None and high is not None and math.isclose(low, high, rel_tol=_SAME):
        return "∞" if math.isinf(low) else f"{low:.3f}"
    return f"[{_rounded(low, ROUND_FLOOR)}, {_rounded(high, ROUND_CEILING)}]"


def markdown(study: Study, table: Cells) -> str:
    def escaped(text: str) -> str:
        text = re.sub(r"([\\`*_|$~#!]|\](?=\())", r"\\\1", " ".join(text.split()))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    header, *lines = (f"| {' | '.join(map(escaped, line))} |" for line in table)
    title = [f"# {escaped(study.title)}", ""] if study.title else []
    return "\n".join([*title, legend(study), "", header, "|" + "---|" * len(table[0]), *lines, ""])


def latex(study: Study, table: Cells) -> str:
    """A tabular for the booktabs package."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))

    header, *lines = (" & ".join(map(escaped, line)) + r" \\" for line in table)
    labels = table[0].index("runs")
    opening = rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(table[0]) - labels)}}}"
    body = [r"\toprule", header, r"\midrule", *lines, r"\bottomrule"]
    return "\n".join([f"% Needs \\usepackage{{booktabs}}. {legend(study)}", opening, *body, r"\end{tabular}", ""])


def _rounded(value: float | None, rounding: str) -> str:
    if value is None or math.isinf(value):
        return "∞"
    return f"{(Decimal(f'{value:.12g}') * 1000).to_integral_value(rounding) / 1000:.3f}"


def _with_margin(mean: float | None, high: float | None) -> str:
    if mean is None or math.isinf(mean):
        return "" if mean is None else "∞"
    digits = max(0, 3 - math.floor(math.log10(abs(mean)))) if mean else 0
    return f"{mean:.{digits}f}" + ("" if high is None else f" ± {high - mean:.{digits}f}")
