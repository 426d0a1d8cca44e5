"""The cut pool's rule: duplicates are merged, and a row whose dual stays at zero is dropped."""

from typing import NamedTuple

import numpy as np

from gpu_em.runtime.arrays import Floats, Ints

IDLE_ROUNDS = 2  # a row with no dual for this long is dropped


class Kept(NamedTuple):
    places: Ints  # among the old rows followed by the new
    sources: Ints  # the same for an old row, and -1 for a new one
    idle: Ints


def keep_rows(fingerprints: Ints, near: Ints, idle: Ints, duals: Floats) -> Kept:
    """Which rows stay, sorted by `near` so that neighbours share cache lines.

    The old rows come first among the `fingerprints`, and only they have `idle` rounds and `duals`.
    """
    _, first, counts = np.unique(fingerprints, return_index=True, return_counts=True)
    waited = np.zeros(len(fingerprints), dtype=np.int8)
    waited[: len(idle)] = np.where(duals > 0, 0, idle + 1)
    waited[first[counts > 1]] = 0
    kept = np.zeros(len(fingerprints), dtype=bool)
    kept[first] = waited[first] < IDLE_ROUNDS
    places = np.flatnonzero(kept)
    places = places[np.argsort(near[places], kind="stable")]
    return Kept(places, np.where(places < len(idle), places, -1).astype(np.int32), waited[places])
