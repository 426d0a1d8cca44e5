"""An answer as GeoJSON: the nodes as points, and their links as lines."""

from typing import Any

from gpu_em.results.plan import Plan
from gpu_em.runtime.documents import to_json


def write_geojson(plan: Plan) -> str:
    model = plan.model
    assert model.positions is not None
    places, ids = model.positions.tolist(), model.ids
    nodes = zip(places, plan.records(), plan.marks(), strict=True)
    features = [_feature("Point", place, record | mark) for place, record, mark in nodes]
    for tail, head, two_way in zip(*(part.tolist() for part in plan.links()), strict=True):
        if tail < head or not two_way:
            about = {"source": ids[tail], "target": ids[head], "two_way": two_way}
            about["counts"] = two_way or plan.requirement.one_way_links
            features.append(_feature("LineString", [places[tail], places[head]], about))
    return to_json({"type": "FeatureCollection", "features": features})


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
