"""An answer as GeoJSON: the nodes as points, and their links as lines."""

from typing import Any

from gpu_em.network.model import Model
from gpu_em.results.node_records import node_records, working_links
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.documents import to_json


def write_geojson(model: Model, powers: Floats) -> str:
    assert model.positions is not None
    places, ids = model.positions.tolist(), model.ids
    features = [
        _feature("Point", place, record)
        for place, record in zip(places, node_records(model, powers), strict=True)
    ]
    links = set(zip(*(ends.tolist() for ends in working_links(model, powers)), strict=True))
    for tail, head in sorted(links):
        two_way = (head, tail) in links
        if tail < head or not two_way:
            about = {"source": ids[tail], "target": ids[head], "two_way": two_way}
            features.append(_feature("LineString", [places[tail], places[head]], about))
    return to_json({"type": "FeatureCollection", "features": features})


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
