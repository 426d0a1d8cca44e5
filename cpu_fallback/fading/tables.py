"""The tables from which both backends work out scenarios, and the hash that draws from them.

A *word* is 64 scenarios, and each of them is a *lane*. A link's gain in a scenario is one signed
byte, in which its spread is UNIT, so the gains of a word fill two machine vectors. A link's own
part of them is a run of 64 bytes from a shuffled pool of normal quantiles, and a hash of the link
and the word says where that run begins. Nothing is drawn in sequence, so neither threads, waves
nor the backend change a scenario.

A byte is too coarse for a margin. So the gain that a link needs is kept FINE times as finely, and
the same hash rounds it up or down at random in each word, which leaves no bias.
"""

import functools
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import inlined

Array = Any
LANES = 64
UNIT = 20  # so a byte holds gains out to 6.3 σ
FINE_BITS = 6
FINE = 1 << FINE_BITS
ALWAYS, NEVER = -128 * FINE, 127 * FINE  # as the gain that a link needs
RUN_BITS = 13  # of a hash, which choose a run
RUN_STRIDE = 16  # bytes between two runs, so that a GPU can load them as aligned vectors
# A pool has its quantiles, their first LANES again, and a run in which no link works.
FAILING_RUN = (RUN_STRIDE << RUN_BITS) + LANES
POOL = FAILING_RUN + LANES
WAVE_SETS = 1024  # from which a word takes the frequencies of its field
HAZARDS = 1024  # entries of a table of hazard rates, whose middle is for a margin of 0
RELAY, GATEWAY, LEAF = 0, 1, 2
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Site(NamedTuple):
    """All that does not depend on the powers. Powers and needs are in dB over one reference.

    A link is *modelled*, and then follows from the positions, or is one of the listed `pair`s.
    The nodes are numbered in the order of a k-d tree, whose cell c has the children 2c + 1 and
    2c + 2. With no distance model, the tree has no cells.
    """

    roles: Array  # int32 (nodes,)
    areas: Array  # int32 (nodes,) only the nodes of one area have links to each other
    points: Array  # float64 (nodes, 3)
    factors: Array  # float64 (nodes,) an arc's range is its squared length times its head's factor
    spans: Array  # int32 (cells, 2) the first node of each cell, and the one after its last
    corners: Array  # float64 (cells, 2, 3) the lowest and highest coordinates in each cell
    least_factors: Array  # float64 (cells,)
    # A modelled link needs `loss_per_decade` times log10 of its squared length, plus both its
    # ends' `end_losses`. Each end has its power plus its `end_gains` to meet that with.
    end_losses: Array  # float64 (nodes,)
    end_gains: Array  # float32 (nodes,)
    loss_per_decade: float
    scale: np.float32  # UNIT over the spread of a modelled link
    pair_start: Array  # int32 (nodes + 1,) where each node's pairs begin
    pair_heads: Array  # int32 (pairs,) rising for each node
    pair_needs: Array  # float32 (pairs, 2) to the head, and back
    pair_scales: Array  # float32 (pairs, 2) UNIT over each direction's spread
    pair_measured: Array  # uint8 (pairs,) 1 if it has no field. One traced over terrain has one
    places: Array  # float32 (nodes, 3) in correlation distances, or none if there is no field
    waves: Array  # float32 (WAVE_SETS, 3, LANES) in turns for each correlation distance
    field_scale: np.float32
    pools: Array  # int8 (2 POOL,) for the links with a field, and for the measured ones
    hazards: Array  # float32 (2 HAZARDS,) likewise
    down: int  # a node is down if its gain from the second pool is under this, in FINE units
    max_hops: int  # or 0
    directions: int  # 1 on two-way links. On one-way links, the ways down and up are searched apart


class Query(NamedTuple):
    """Which links to list."""

    ranges: Array  # float64 (nodes,) how far each node carries, before `stretch`
    longest: Array  # float64 (cells,) the longest range in each cell
    stretch: float  # on every range. With 0, the tree is not searched at all
    chances: Array  # float32 (nodes,) a modelled link is kept with the higher of its ends' chances
    kept_start: Array  # int32 (nodes + 1,)
    kept_heads: Array  # int32, rising for each node: modelled links that are listed in any case
    powers: Array  # float32 (nodes,)
    shortfall: np.float32  # in σ: a listed pair that lacks more at these powers is left out


class Graph(NamedTuple):
    """The links that may work, each as an arc from both its ends. A node's modelled ones lead."""

    start: Array  # int32 (nodes + 1,)
    first_listed: Array  # int32 (nodes,) each node's first arc that is a listed pair
    heads: Array  # int32 (arcs,)
    keys: Array  # uint32 (arcs,) the link's hash
    needs: Array  # float32 (arcs,) of the modelled arcs
    pairs: Array  # int32 (arcs,) the places of the listed arcs, or none if the site has no pairs
    shortfall: np.float32  # in σ: a link that lacks more at a point's powers never works there

    @property
    def arcs(self) -> int:
        return len(self.heads)

    def on_host(self) -> "Graph":
        return self


class Words(NamedTuple):
    """Consecutive words of the scenarios of one seed."""

    seed: int
    first: int
    number: int

    @property
    def scenarios(self) -> int:
        return LANES * self.number


@inlined
def mixed(bits: Any) -> Any:
    """Return SplitMix64's finaliser of a uint64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def draw(key: Any, counter: Any) -> Any:
    """Return 64 random bits, which depend on the key and the counter alone."""
    return mixed(np.uint64(key) + np.uint64(counter + 1) * GOLDEN)


@inlined
def link_key(one: Any, other: Any) -> Any:
    """Return a link's 32-bit hash, which is the same from both its ends."""
    ends = np.uint64(min(one, other)) << np.uint64(32) | np.uint64(max(one, other))
    return np.uint32(mixed(ends + GOLDEN) >> np.uint64(32))


def _shuffled(count: int, key: int) -> Array:
    """Return a permutation that is the same in every release of NumPy."""
    counters = np.arange(count, dtype=np.uint64) + np.uint64(key * count + 1)
    return np.argsort(mixed.py_func(counters * GOLDEN))  # type: ignore[attr-defined]


@functools.cache
def _normals() -> Array:
    """Return a pool's normal quantiles out to 4.5 σ, of which each lane sees a fair share."""
    from scipy.special import ndtri

    runs = 1 << RUN_BITS
    columns = [RUN_STRIDE * _shuffled(runs, column) + column for column in range(RUN_STRIDE)]
    ranks = np.column_stack(columns).ravel()
    return np.resize(ndtri((ranks + 0.5) / len(ranks)), FAILING_RUN)


def pools_for(own_spread: float) -> Array:
    """Return `Site.pools`. `own_spread` is the part of a link's spread that is not the field's."""
    pools = np.full((2, POOL), ALWAYS // FINE, np.int8)
    pools[:, :FAILING_RUN] = np.rint(UNIT * np.outer([own_spread, 1], _normals()))
    return pools.ravel()


def hazards_for(own_spread: float) -> Array:
    """Return how fast a failed link starts to work, for each UNIT's worth of its margin."""
    from scipy.special import erfcx

    margins = np.arange(HAZARDS) - HAZARDS // 2
    spreads = UNIT * np.array([[own_spread], [1]])
    rates = np.sqrt(2 / np.pi) / erfcx(margins / spreads / np.sqrt(2)) / spreads
    return rates.astype(np.float32).ravel()


@functools.cache
def wave_sets() -> Array:
    """Return `Site.waves`, from the spectrum of exp(−d), which is Cauchy's.

    A word's scenarios share one set, and would all err alike if its waves were drawn independently.
    So their lengths in the plane are stratified, and their angles lie a golden turn apart.
    """
    offsets = (np.arange(WAVE_SETS)[:, None] + 0.5) / WAVE_SETS
    numbers = np.arange(LANES)
    secants = LANES / (numbers + offsets)
    lengths = np.sqrt(secants**2 - 1)
    angles = 2 * np.pi * (_shuffled(WAVE_SETS, 0)[:, None] / WAVE_SETS + numbers * (5**0.5 - 1) / 2)
    normals = _normals()[: WAVE_SETS * LANES + 3]
    windows = np.lib.stride_tricks.sliding_window_view(normals, 4).reshape(WAVE_SETS, LANES, 4)
    upward = secants * windows[..., 0] / np.linalg.norm(windows[..., 1:], axis=-1)
    frequencies = np.stack([lengths * np.cos(angles), lengths * np.sin(angles), upward], axis=1)
    return (frequencies / (2 * np.pi)).astype(np.float32)


def down_threshold(outage: float) -> int:
    """Return `Site.down` for the chance that a node is down."""
    if not outage:
        return ALWAYS
    return round(FINE * (UNIT * NormalDist().inv_cdf(outage) + 0.5))
