"""The field that nearby links share, for the 64 scenarios of a word.

The field of one scenario is a sum of 64 plane waves with random phases. The scenarios of a word add
up the same waves with other signs: those of the rows of a Hadamard matrix, which makes them
uncorrelated. One fast transform then gives all 64 sums at a node.
"""

import numpy as np

from cpu_fallback.fading.lanes import hadamard
from cpu_fallback.fading.tables import LANES, WAVE_SETS, Array, Site, draw
from cpu_fallback.jit import inlined, inner

# Of a polynomial in t², which is within 0.004 of cos(2πt) for t from −0.5 to 0.5. It takes only
# sums and products, so every backend gets the same bits.
COSINE = np.float32(0.99899), np.float32(-19.5911), np.float32(61.5972), np.float32(-61.0894)
PHASE_BITS = 24


@inlined
def _cosine(turns: np.float32) -> np.float32:
    part = turns - np.rint(turns)
    square = part * part
    return COSINE[0] + square * (COSINE[1] + square * (COSINE[2] + square * COSINE[3]))


@inner
def fill_field(site: Site, key: np.uint64, phases: Array, sums: Array, field: Array) -> None:
    """Fill int8 `field`, (nodes · LANES,), with each node's part of its links' gains."""
    waves = site.waves[draw(key, LANES) % np.uint64(WAVE_SETS)]
    for wave in range(LANES):
        bits = draw(key, wave) >> np.uint64(64 - PHASE_BITS)
        phases[wave] = np.float32(bits) * np.float32(2.0**-PHASE_BITS)
    for node in range(len(site.places)):
        east = site.places[node, 0]
        north = site.places[node, 1]
        up = site.places[node, 2]
        for wave in range(LANES):
            turns = east * waves[0, wave] + north * waves[1, wave] + up * waves[2, wave]
            sums[wave] = _cosine(turns - np.rint(turns) + phases[wave])
        hadamard(sums)
        row = field[node * LANES :]
        for lane in range(LANES):
            value = np.rint(sums[lane] * site.field_scale)
            row[lane] = np.int32(min(max(value, np.float32(-127)), np.float32(127)))
