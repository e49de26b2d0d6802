"""Saving and loading solutions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relayopt.errors import InputError
from relayopt.io.atomic import write_text
from relayopt.io.records import misstatement, solution_from_dict, solution_to_dict
from relayopt.io.text import FilePath, json_text, load_json
from relayopt.problem.problem import Problem
from relayopt.problem.solution import Solution

__all__ = ["check_suffix", "load", "load_record", "save", "solution_from_dict", "solution_to_dict"]

SUFFIXES = (".json", ".csv", ".geojson", ".kml", ".graphml")


def check_suffix(problem: Problem, path: FilePath) -> str:
    """The path's suffix, if it names a format that can hold the problem's solutions."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: its suffix must be one of {', '.join(SUFFIXES)}")
    if suffix == ".kml" and not problem.geographic:
        raise InputError(f"cannot write {path}: KML needs terminals in longitude and latitude (see --lonlat)")
    if suffix == ".geojson" and problem.dimension not in (2, 3):
        raise InputError(f"cannot write {path}: GeoJSON needs two or three coordinates, not {problem.dimension}")
    return suffix


def save(solution: Solution, path: FilePath, *, extra: Mapping[str, Any] | None = None) -> None:
    """Write a solution as .json, .csv, .geojson, .kml or .graphml. JSON and GeoJSON load again.

    `extra` adds keys to the solve object.
    """
    suffix = check_suffix(solution.problem, path)
    if suffix == ".json":
        write_text(path, json_text(solution_to_dict(solution) | dict(extra or {})))
        return
    from relayopt.io import maps, view

    if suffix == ".geojson":
        write_text(path, json_text(maps.geojson(solution, solution_to_dict(solution) | dict(extra or {}))))
    else:
        {".csv": view.write_nodes, ".graphml": view.write_graphml, ".kml": maps.write_kml}[suffix](solution, path)


def load(path: FilePath) -> Solution:
    """Read a solution from JSON or GeoJSON that relayopt wrote. It is not verified: call `verify` for that."""
    record, solution = load_record(path)
    if fault := misstatement(record, solution):
        raise InputError(f"{path}: {fault}")
    return solution


def load_record(path: FilePath) -> tuple[dict[str, Any], Solution]:
    """The stored solve object with any further keys, and its solution."""
    if Path(path).suffix.lower() in (".csv", ".kml", ".graphml"):
        raise InputError(f"{path} does not hold the whole problem. Only .json and .geojson solutions can be loaded")
    record = load_json(path)
    try:
        if isinstance(record, dict) and record.get("type") == "FeatureCollection":
            from relayopt.io.maps import stored_record

            record = stored_record(record)
        return record, solution_from_dict(record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
