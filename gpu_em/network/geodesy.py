"""Latitude and longitude as points in space."""

import numpy as np

from gpu_em.runtime.arrays import Floats

WGS84_RADIUS = 6_378_137.0
WGS84_FLATTENING = 1 / 298.257223563


def earth_centred(places: Floats) -> Floats:
    """(nodes, 3) metres, from (nodes, 2 or 3) of longitude, latitude and perhaps altitude."""
    longitude, latitude = np.radians(places[:, 0]), np.radians(places[:, 1])
    altitude = places[:, 2] if places.shape[1] > 2 else 0.0
    eccentricity2 = WGS84_FLATTENING * (2 - WGS84_FLATTENING)
    normal = WGS84_RADIUS / np.sqrt(1 - eccentricity2 * np.sin(latitude) ** 2)
    across = (normal + altitude) * np.cos(latitude)
    up = (normal * (1 - eccentricity2) + altitude) * np.sin(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), up])
