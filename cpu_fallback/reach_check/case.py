"""What a backend is given for the final check of a reach, and how the check draws its scenarios.

Scenarios come in *blocks* of 64, one in each bit of a 64-bit number. Gains are bytes, of which a
link's spread has STEPS. All that is drawn follows from the seed and the block's number, in whole
numbers and in float32 sums and products, so every backend draws the same.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import inlined

Array = Any
BLOCK = 64
STEPS = 21  # so a byte holds gains out to 6 σ
SUBSTEPS = 128  # of a step. A link's margin is kept in these, and rounded anew in each block
SURE = 127 * SUBSTEPS  # a link with this margin always works
HOPELESS = -126 * SUBSTEPS  # and one with this margin never does
ROWS = 1 << 13  # of 16 quantiles. A link's own gains are four rows, from any row on
# A table of quantiles ends with a run of the highest gain, and one of the lowest.
SURE_ROW = 16 * ROWS + BLOCK
HOPELESS_ROW = SURE_ROW + BLOCK
TABLE = HOPELESS_ROW + BLOCK
WAVES = 2 * BLOCK  # whose sum is the field
SPECTRA = 512  # sets of the waves' frequencies


class Case(NamedTuple):
    """One plan on one network. Powers and needs are in dB."""

    powers: Array  # float64 (nodes,)
    is_gateway: Array  # uint8 (nodes,)
    is_leaf: Array  # uint8 (nodes,)
    areas: (
        Array  # int32 (nodes,) a node is held to the gateway of its area, and hears no other area
    )
    # The model: an arc needs its tail's `sending` loss, its head's `hearing` loss, and `exponent`
    # times log10 of its squared length. With no model there are no `points`.
    points: Array  # float64 (nodes, 3)
    sending: Array  # float64 (nodes,)
    hearing: Array  # float64 (nodes,)
    exponent: float
    spread: float
    # The pairs that the model does not hold for, at both their ends and by rising other end.
    listed_start: Array  # int32 (nodes + 1,)
    listed_others: Array  # int32 (pairs,)
    listed_needs: Array  # float64 (pairs, 2) to the other end, and from it
    listed_spreads: Array  # float64 (pairs, 2)
    listed_own: Array  # uint8 (pairs,) 1 if all of its gain is its own, and none the field's
    spots: Array  # float32 (nodes, 3) in correlation distances, or none if there is no field
    spectra: Array  # float32 (SPECTRA, WAVES, 3) in turns for each correlation distance
    amplitude: np.float32  # of each wave, in steps
    quantiles: Array  # int8 (2, TABLE) for links with a field, and for those with none
    outage: int  # the chance that a node is down, in 2³²ths
    most_hops: int


@inlined
def scrambled(value: Any) -> Any:
    """Return MurmurHash3's finaliser of a 64-bit number."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    bits = (bits ^ (bits >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return bits ^ (bits >> np.uint64(33))


def _fractions(first: int, count: int) -> Array:
    """Return fixed pseudo-random numbers between 0 and 1."""
    bits = scrambled.py_func(np.arange(first + 1, first + count + 1))  # type: ignore[attr-defined]
    return ((bits >> np.uint64(11)) + 0.5) / 2.0**53


@functools.cache
def _normal_quantiles() -> Array:
    """Return them in rows of 16. Each column is shuffled, and spans the whole distribution."""
    from scipy.special import ndtri

    ordered = ndtri((np.arange(16 * ROWS) + 0.5) / (16 * ROWS)).reshape(ROWS, 16)
    orders = np.argsort(_fractions(0, 16 * ROWS).reshape(ROWS, 16), axis=0)
    return np.resize(np.take_along_axis(ordered, orders, axis=0), 16 * ROWS + BLOCK)


def quantiles_for(share: float) -> Array:
    """Return `Case.quantiles`, where the field has this share of a modelled link's variance."""
    spreads = STEPS * np.array([[(1 - share) ** 0.5], [1]])
    tables = np.empty((2, TABLE), np.int8)
    tables[:, :SURE_ROW] = np.rint(spreads * _normal_quantiles())
    tables[:, SURE_ROW:] = np.repeat([127, -128], BLOCK)
    return tables


@functools.cache
def spectra() -> Array:
    """Return `Case.spectra`, for a correlation of exp(−d).

    In the plane, a set lies on a spiral with one wave in each ring of equal chance, so that blocks
    differ little. Given that, the upward part is Student's t with three degrees of freedom.
    """
    sets = np.arange(SPECTRA)[:, None]
    waves = np.arange(WAVES)
    secants = WAVES / (waves + (sets + 0.5) / SPECTRA)
    angles = 2 * np.pi * (_fractions(1 << 20, SPECTRA)[:, None] + waves * (3 - 5**0.5) / 2)
    radii = np.sqrt(secants**2 - 1)
    slopes = np.linspace(-np.pi / 2, np.pi / 2, 4001)
    chances = (slopes + np.sin(slopes) * np.cos(slopes)) / np.pi + 0.5
    drawn = _fractions(1 << 21, SPECTRA * WAVES).reshape(SPECTRA, WAVES)
    upward = secants * np.tan(np.interp(drawn, chances, slopes))
    frequencies = np.stack([radii * np.cos(angles), radii * np.sin(angles), upward], axis=2)
    return (frequencies / (2 * np.pi)).astype(np.float32)
