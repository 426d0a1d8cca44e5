"""Readings that radios and loggers write when they have none."""

from collections.abc import Iterator

import numpy as np

from gpu_em.runtime.arrays import Flags, Floats

MARKERS = (0.0, 127.0, -128.0)  # an unset field, and the two ends of a signed byte
NEAR_DB = 15.0  # a real reading has others this near to it,
SPIKE = 3  # and does not occur over this many times as often as they all do


def markers_in(readings: Floats) -> Iterator[tuple[float, Flags]]:
    """Each marker that does not fit the other readings, and where it stands."""
    others = readings[np.isfinite(readings) & ~np.isin(readings, MARKERS)]
    for marker in MARKERS if len(others) else ():
        marked = readings == marker
        if marked.sum() > SPIKE * np.sum(abs(others - marker) <= NEAR_DB):
            yield marker, marked
