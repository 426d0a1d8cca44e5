"""An answer as GeoJSON: the nodes as points, and their links as lines."""

import math
from typing import Any

from gpu_em.results.plan import Plan
from gpu_em.runtime.documents import to_json


def write_geojson(plan: Plan) -> str:
    model = plan.model
    assert model.positions is not None
    places, ids = model.positions.tolist(), model.ids
    for place in places:
        place[0] -= math.copysign(360, place[0]) * (abs(place[0]) > 180)
    nodes = zip(places, plan.records(), plan.marks(), strict=True)
    features = [_feature("Point", place, record | mark) for place, record, mark in nodes]
    for tail, head, two_way in zip(*(part.tolist() for part in plan.links()), strict=True):
        if tail < head or not two_way:
            about = {"source": ids[tail], "target": ids[head], "two_way": two_way}
            about["counts"] = two_way or plan.requirement.one_way_links
            features.append(_feature(*_line(places[tail], places[head]), about))
    return to_json({"type": "FeatureCollection", "features": features})


def _line(one: list[float], other: list[float]) -> tuple[str, Any]:
    """The short way round, cut in two where it crosses the antimeridian."""
    if abs(other[0] - one[0]) <= 180:
        return "LineString", [one, other]
    edge = math.copysign(180, one[0])
    share = (edge - one[0]) / ((other[0] + 2 * edge - one[0]) or 1)
    rest = [start + share * (end - start) for start, end in zip(one[1:], other[1:], strict=True)]
    return "MultiLineString", [[one, [edge, *rest]], [[-edge, *rest], other]]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
