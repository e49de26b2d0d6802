import json
from pathlib import Path

import pytest

import relayopt as ro
from relayopt.cli.main import run

SAMPLE = Path(__file__).parents[1] / "samples" / "move.json"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.json").write_bytes(SAMPLE.read_bytes())
    Path("new.csv").write_text("id,x,y\nc,0,35\na,0,0\nb,42,3\n")
    return tmp_path


def test_the_frozen_sample_loads():
    result = ro.load(SAMPLE)
    assert ro.verify(result) and result.proof.proven
    assert (result.relay_count, result.added, result.freed) == (5, 1, 0)


def test_a_move_feeds_the_next_and_leaves_the_old_file(folder, capsys):
    assert run(["move", "old.json", "new.csv", "--json", "-o", "next.json", "--plot", "next.svg"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record == json.loads(Path("next.json").read_text())
    assert sorted(move["to"] for move in record["moves"] if move["to"]) == sorted(record["relays"])
    assert record["distance"] == pytest.approx(sum(move["distance"] for move in record["moves"]))
    assert "added relay" in Path("next.svg").read_text()
    assert run(["verify", "next.json"]) == 0
    assert run(["move", "next.json", "new.csv", "--method", "stpa"]) == 0
    assert "0 relays moved" in capsys.readouterr().out
    assert run(["move", "old.json", "new.csv", "-o", "old.json"]) == 2
    assert Path("old.json").read_bytes() == SAMPLE.read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [("x,y\n0,0\n1,1\n", "there were 3 terminals"), ("lon,lat\n0,0\n1,1\n2,2\n", "longitude"), ("", "new.csv")],
)
def test_bad_new_points(folder, capsys, text, message):
    Path("new.csv").write_text(text)
    assert run(["move", "old.json", "new.csv"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "change",
    [
        {"distance": 1},
        {"moves": 3},
        {"moves": [{"from": None, "to": None}]},
        {"moves": [{"from": [1], "to": [1, 2], "distance": 0}]},
        {"moves": [{"from": None, "to": [1, 2], "distance": 0}], "distance": 0},
        {"proof": {"over": "all"}},
    ],
)
def test_edited_moves_are_refused(folder, change):
    Path("old.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(ro.InputError):
        ro.load("old.json")
