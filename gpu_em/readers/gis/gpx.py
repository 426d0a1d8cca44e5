"""The waypoints of a GPX file, of version 1.0 or 1.1."""

from typing import Any
from xml.etree.ElementTree import Element

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.gis.features import read_features
from gpu_em.runtime.xml_file import child_text, descendants


def read_gpx(root: Element, context: Context) -> Model:
    waypoints = descendants(root, "wpt")
    along = len(descendants(root, "rtept")) + len(descendants(root, "trkpt"))
    if not waypoints:
        raise InputError(
            f"it has no waypoints; its {along} points of routes and tracks are no nodes"
        )
    if along:
        context.warnings.append(f"{along} points of routes and tracks are left out")
    return read_features(list(map(_feature, waypoints)), "GPX", context)


def _feature(waypoint: Element) -> dict[str, Any]:
    place = [waypoint.get("lon"), waypoint.get("lat"), *filter(None, [child_text(waypoint, "ele")])]
    properties = {
        name: child_text(waypoint, name) for name in ("name", "type", "sym", "desc", "cmt")
    }
    return {"properties": properties, "geometry": {"type": "Point", "coordinates": place}}
