import csv
import json
from dataclasses import replace

import pytest

import relayopt as ro
from relayopt.cli.main import run
from relayopt.methods.budget_curve import _monotone, budget_curve
from relayopt.plotting.budget import plot_budget_curve
from relayopt.plotting.figures import new_axes

LINE = [(0, 0), (2, 0), (5, 0)]


def test_a_curve_has_every_method_and_budget():
    curves = budget_curve(ro.Problem(LINE, 1, budget=3))
    assert {"exact", "mst", "tessellation", "triangle", "knapsack"} <= set(curves)
    assert [(s.problem.budget, s.utility) for s in curves["exact"]] == [(0, 1), (1, 2), (2, 2), (3, 3)]
    assert all(ro.verify(solution) for curve in curves.values() for solution in curve)
    assert plot_budget_curve(curves, new_axes()).lines[0].get_ydata().tolist() == [1, 2, 2, 3]


def test_placements_carry_up_and_bounds_down():
    none, one, two = budget_curve(ro.Problem(LINE, 1, budget=2), "exact")["exact"]
    loose = replace(one, status="feasible", upper_bound=3)
    poor = replace(none, problem=two.problem, status="feasible", upper_bound=2)
    assert plot_budget_curve({"exact": [none, loose, poor]}, new_axes()).collections
    for solution in _monotone([loose, poor]):
        assert (solution.status, solution.utility, solution.upper_bound) == ("optimal", 2, 2) and ro.verify(solution)


@pytest.mark.parametrize(
    ("budget", "arguments"),
    [(None, {}), (1, {"budgets": []}), (1, {"budgets": 3}), (1, {"budgets": [-1]}), (1, {"methods": ["mst", "mst"]})],
)
def test_bad_arguments(budget, arguments):
    with pytest.raises(ro.InputError):
        budget_curve(ro.Problem(LINE, 1, budget=budget), **arguments)


def test_the_command(tmp_path, capsys):
    (points := tmp_path / "points.csv").write_text("x,y\n0,0\n2,0\n5,0\n")
    words = ["budget", str(points), "--range", "1", "--grid", "1", "--budget", "3", "--utility", "pairs"]
    assert run([*words, "-o", str(tmp_path / "c.csv"), "--plot", str(tmp_path / "c.svg")]) == 0
    assert "9 (optimal)" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["utility"] for row in rows if row["method"] == "exact"] == ["3", "5", "5", "9"]
    assert "squared cluster sizes" in (tmp_path / "c.svg").read_text()
    assert run([*words, "--json", "--methods", "knapsack"]) == 0
    assert [result["utility"] for result in json.loads(capsys.readouterr().out)["results"]] == [3, 5, 5, 9]
