"""Solutions as GeoJSON and KML."""

import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from relayopt.errors import InputError
from relayopt.io.atomic import write_text
from relayopt.io.features import geojson_layer
from relayopt.io.text import FilePath, warn
from relayopt.io.view import NetworkView, xml_text
from relayopt.problem.solution import Solution

Position = list[float]


def _links(view: NetworkView) -> Iterator[tuple[dict[str, Any], Position, Position]]:
    links, points = view.drawn_links()[0], view.nodes.points.tolist()
    for (a, b), length in zip(links.tolist(), view.lengths(links).tolist(), strict=True):
        yield {"kind": "link", "from": view.names[a], "to": view.names[b], "length": length}, points[a], points[b]


def geojson(solution: Solution, record: dict[str, Any]) -> dict[str, Any]:
    """Terminals, relays and links as features. The solve object rides along as the member "relayopt"."""
    view, geographic = NetworkView(solution), solution.problem.geographic
    if not geographic:
        warn("GeoJSON readers assume longitude and latitude, but these coordinates are Cartesian: tell yours so.")
    shapes = [
        (node, {"type": "Point", "coordinates": point})
        for node, point in zip(view.attributes(), view.nodes.points.tolist(), strict=True)
    ]
    shapes += [(link, _line(a, b, geographic)) for link, a, b in _links(view)]
    features = [{"type": "Feature", "properties": properties, "geometry": shape} for properties, shape in shapes]
    return {"type": "FeatureCollection", "format": record["format"], "features": features, "relayopt": record}


def _line(a: Position, b: Position, geographic: bool) -> dict[str, Any]:
    """A link, cut in two where it crosses the antimeridian, as GeoJSON asks."""
    if not geographic or abs(a[0] - b[0]) <= 180:
        return {"type": "LineString", "coordinates": [a, b]}
    seam = math.copysign(180, a[0])
    span = b[0] + 2 * seam - a[0]
    lat = a[1] + (b[1] - a[1]) * ((seam - a[0]) / span if span else 0)
    return {"type": "MultiLineString", "coordinates": [[a, [seam, lat]], [[-seam, lat], b]]}


def stored_record(document: dict[str, Any]) -> dict[str, Any]:
    """The solve object of a GeoJSON file, with the positions that the map shows: those are what gets verified."""
    record = document.get("relayopt")
    if not isinstance(record, dict) or not isinstance(record.get("problem"), dict):
        raise InputError("this GeoJSON has no 'relayopt' member with the problem. GIS programs drop it when they save")
    points = [feature for feature in geojson_layer(document, "the map").features if feature.kind == "Point"]
    terminals, relays = (
        [point.coordinates for point in points if point.properties.get("kind") == kind]
        for kind in ("terminal", "relay")
    )
    return record | {"relays": relays, "problem": record["problem"] | {"terminals": terminals}}


def _add(parent: Element, path: str, text: str | None = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    parent.text = None if text is None else xml_text(text)
    return parent


def write_kml(solution: Solution, path: FilePath) -> None:
    """Folders of terminals, relays and links."""
    view = NetworkView(solution)
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", f"Relays: {len(solution.relays)} ({solution.status})")
    colours = {"terminal": "ffb27200", "relay": "ff005ed5", "link": "ffffffff"}
    for kind, colour in colours.items():
        style = _add(document, "Style", id=kind)
        _add(style, "LineStyle/color" if kind == "link" else "IconStyle/color", colour)
        _add(style, "BalloonStyle/text", kind)  # the default balloon would render an id as HTML
    folders = {kind: _add(document, "Folder") for kind in colours}
    for kind, folder in folders.items():
        _add(folder, "name", f"{kind.title()}s")

    def placemark(name: str | None, properties: dict[str, Any], shape: str, *positions: Position) -> None:
        mark = _add(folders[properties["kind"]], "Placemark")
        if name is not None:
            _add(mark, "name", name)
        _add(mark, "styleUrl", f"#{properties['kind']}")
        data = _add(mark, "ExtendedData")
        for key, value in properties.items():
            _add(_add(data, "Data", name=key), "value", str(value))
        geometry = _add(mark, shape)
        if shape == "LineString":
            _add(geometry, "tessellate", "1")
        _add(geometry, "coordinates", " ".join(f"{lon!r},{lat!r}" for lon, lat in positions))

    for node, point in zip(view.attributes(), view.nodes.points.tolist(), strict=True):
        placemark(node.pop("id"), node, "Point", point)
    for link, a, b in _links(view):
        placemark(None, link, "LineString", a, b)
    indent(root)
    write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n')
