import csv
import json
import pickle
from pathlib import Path

import networkx as nx
import pytest
from pyproj import Geod

import relayopt as ro
from relayopt.cli.main import run

SAMPLES = Path(__file__).parents[1] / "samples"
NETWORK, PLAN = SAMPLES / "network-1.json", SAMPLES / "route-1.json"


def changed(folder, source, change):
    record = json.loads(source.read_text())
    change(record)
    (folder / "changed.json").write_text(json.dumps(record))
    return folder / "changed.json"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: r["links"][1].update(gain=0), r"gain of link 2 \('b' to 'm'\)"),
        (lambda r: r["links"][1].update(gain=-90), "not decibels"),
        (lambda r: r["links"][1].update(gain=True), "must be a number"),
        (lambda r: r["links"][1].update(gain=float("nan")), "gain of link 2"),
        (lambda r: r["links"][0].pop("gain"), "link 1 has no 'gain'"),
        (lambda r: r["links"][0].update(to=["m"]), "node id"),
        (lambda r: r["links"].append(r["links"][0]), "link 7 .* twice"),
        (lambda r: r["commodities"].append({"from": "z", "to": "a", "max": 1}), r"\('z' to 'a'\) is unreachable"),
        (lambda r: r["commodities"].append({"from": "m", "to": "q", "max": 1}), "unknown node 'q'"),
        (lambda r: r["commodities"].append({"from": "z", "to": "z", "max": 1}), "same node"),
        (lambda r: r["commodities"][0].update(max_rate=1), "is 'max' meant"),
        (lambda r: r.update(ingress={}, egress={}), r"unbounded: commodity 1 \('a' to 'z'\)"),
        (lambda r: r["ingress"].update(q=1), "ingress names the unknown node 'q'"),
        (lambda r: r["egress"].update(z=-1), "egress of 'z'"),
        (lambda r: r.update(Egress=r.pop("egress")), "is 'egress' meant"),
        (lambda r: r.update(format=2), "format 2"),
        (lambda r: r.update(links=5), "a list"),
        (lambda r: r.update(receivers=2), "duplex"),
        (lambda r: r.update(interference=["primary"]), "interference model"),
        (lambda r: r.update(positions={"a": [0, 0]}), "no position"),
        (lambda r: r.update(schedulability=1.5), "at most 1"),
    ],
)
def test_faults_are_named(tmp_path, change, words):
    with pytest.raises(ro.InputError, match=words):
        ro.read_network(changed(tmp_path, NETWORK, change))


def test_the_frozen_samples_still_read(diamond, tmp_path):
    network, plan = ro.read_network(NETWORK), ro.load(PLAN)
    assert network.gains == pytest.approx(diamond.gains, abs=0) and network.peak_traffic.tolist() == [3e6, 1.5e6]
    assert ro.read_network(PLAN).to_dict() == network.to_dict() == pickle.loads(pickle.dumps(plan)).network.to_dict()
    assert ro.route(network, gap=0.01).worst_case_power == pytest.approx(plan.worst_case_power, rel=0.01)
    ro.save(plan, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()).keys() >= json.loads(PLAN.read_text()).keys()


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.update(rates=[rate * 0.99 for rate in r["rates"]]),
        lambda r: r.update(worst_case_power=r["lower_bound"]),
        lambda r: r.update(worst_traffic=[0, 0]),
        lambda r: r.update(status="optimal"),
        lambda r: r.update(history=[1]),
        lambda r: r["flows"].pop(),
        lambda r: r.pop("rates"),
    ],
)
def test_a_changed_plan_fails_verification(tmp_path, change):
    assert run(["verify", str(PLAN)]) == 0
    assert run(["verify", str(changed(tmp_path, PLAN, change))]) == 1


def test_graphs():
    graph = nx.Graph([(1, 2, {"gain": 1e-12}), (2, 3, {"gain": 2e-12})], bandwidth=1e7)
    graph.nodes[3]["ingress"] = 5
    network = ro.Network.from_graph(graph, noise_density=4e-21, egress={1: 7})
    assert network.links[1] == ("2", "1", 1e-12) and len(network.links) == 4
    assert network.commodities[0][:2] == ("3", "1") and network.peak_traffic.tolist() == [5]
    with pytest.raises(ro.InputError, match="noise_density"):
        ro.Network.from_graph(graph)
    with pytest.raises(ro.InputError, match="no attribute 'loss'"):
        ro.Network.from_graph(graph, gain="loss")


def test_a_placement_gives_gains_by_path_loss():
    solution = ro.solve(ro.Problem([(0, 0), (200, 0), (200, 0)], 100, ids=["a", "relay1", "c"]), "mst")
    network = ro.Network.from_placement(solution, exponent=2, reference_gain=1e-3, reference_distance=10, sink="a")
    gains = {link[:2]: link.gain for link in network.links}
    assert gains["a", "relay1'"] == pytest.approx(1e-5) and gains["relay1", "c"] == 1e-3
    assert [c[:2] for c in network.commodities] == [("relay1", "a"), ("c", "a")]
    assert ro.route(network).gap < 1e-3


def test_a_placement_in_degrees_chains_into_route(tmp_path, capsys):
    problem = ro.Problem([(179.99, 40), (-179.99, 40)], 1000, geographic=True)
    ro.save(ro.solve(problem, "mst"), tmp_path / "placed.geojson")
    arguments = [tmp_path / "placed.geojson", "--exponent", 2.5, "--demand", 1e4, "--json"]
    assert run(["route", *map(str, arguments)]) == 0
    result = json.loads(capsys.readouterr().out)
    hop = Geod(ellps="WGS84").inv(179.99, 40, -179.99, 40)[2] / 2
    assert [link["gain"] for link in result["network"]["links"]] == pytest.approx(
        [1e-4 / hop**2.5] * 4, rel=1e-3, abs=0
    )
    assert result["paths"][0] == [{"nodes": ["1", "relay1", "2"], "share": 1}]


def test_ids_stay_text_in_every_output(tmp_path, capsys):
    ids = ["=1+1", "<b>é", "$x$\x1b"]
    links = [{"from": a, "to": b, "gain": 1e-12} for a, b in (ids[:2], ids[1:])]
    record = {
        "bandwidth": 1e7,
        "noise_density": 4e-21,
        "links": links,
        "ingress": {ids[0]: 1e6},
        "egress": {ids[2]: 1e6},
    }
    (tmp_path / "n.json").write_text(json.dumps(record, ensure_ascii=False), encoding="utf-16")
    files = {"-o": "links.csv", "--paths": "paths.csv", "--plot": "plot.svg"}
    arguments = [word for flag, name in files.items() for word in (flag, str(tmp_path / name))]
    assert run(["route", str(tmp_path / "n.json"), *arguments]) == 0
    assert "=1+1 > <b>é > $x$\\x1b" in capsys.readouterr().out
    tables = [
        list(csv.reader((tmp_path / name).read_text("utf-8-sig").splitlines())) for name in ("links.csv", "paths.csv")
    ]
    assert tables[0][1][:2] == tables[1][1][3:5] == ["'=1+1", "<b>é"]
    assert float(tables[0][1][3]) == pytest.approx(3e6, rel=1e-4)
    assert all(text in (tmp_path / "plot.svg").read_text() for text in ("&lt;b&gt;é", "$x$"))


def test_one_matrix_from_the_command_line(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("from,to,traffic\nb,z,1e6\na,z,2e6\n")
    arguments = ["route", str(NETWORK), "--traffic", str(tmp_path / "t.csv"), "--json", "--gap", "0.01"]
    assert run([*arguments, "--adapt", "distributed", "--frame"]) == 0
    matrix = json.loads(capsys.readouterr().out)["matrix"]
    assert matrix["traffic"] == [2e6, 1e6] and matrix["inside"] and matrix["frame"]["speedup"] == 1
    assert run([*arguments, "--method", "traffic-specific"]) == 0
    assert json.loads(capsys.readouterr().out)["worst_case_power"] <= matrix["adapted"]["power"] < matrix["power"]
    assert run([*arguments, "--sink", "z"]) == run([*arguments, "-o", str(NETWORK)]) == 2


def test_notebook_display_escapes_text():
    from dataclasses import replace

    assert "&lt;b&gt;" in replace(ro.load(PLAN), notes=("<b>",))._repr_html_()
