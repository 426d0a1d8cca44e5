"""How often each node is cut off when two-way links fade: the final check of a plan's reach.

It has its own scenarios, field and search, on the CPU in `cpu_fallback.reach_check` and on a GPU in
`check.cu`, and shares nothing with the planner's. It is told which links to try, but works out
their margins itself, so a fault in that list could only lower a reach.

Saved results are verified by repeating it. If what it draws for a seed changes, raise `DRAWS`.
"""

import contextlib
from typing import Any, Protocol

import numpy as np

from cpu_fallback.reach_check.case import BLOCK, STEPS, WAVES, Case, quantiles_for, spectra
from gpu_em.network.costs.fading import SLACK, Fading, decibels, in_three_dimensions
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, owners
from gpu_em.runtime.deadline import Deadline, paced_chunks

DRAWS = 2  # a result records this. Those that record none were checked on other scenarios
# Of the loss. Those other scenarios had another field, and showed up to some percent less loss.
OLDER_ALLOWANCE = 0.05
FINITE_DB = 1e6  # powers are kept within this, and needs within ten times as much


class Counter(Protocol):
    """The check of one case, on a backend."""

    blocks_together: int  # it is quickest with a multiple of so many
    most_blocks: int  # that fit in its memory at a time

    def count(self, seed: int, first: int, blocks: int) -> tuple[Ints, Ints]:
        """Return how often each node is cut off, and how many nodes are in each scenario."""

    def close(self) -> None: ...


def case_of(
    model: Model,
    settings: Floats,
    fading: Fading,
    max_hops: int | None,
    field_points: Floats,
    areas: Ints,
) -> Case:
    """Return what a backend needs to check these settings."""
    geometry = model.needs.geometry
    pairs = model.needs.pairs
    tails = owners(pairs.start)
    out = fading.of_arcs(model, tails, pairs.others)
    back = fading.of_arcs(model, pairs.others, tails)
    antennas = np.ones(len(geometry.points)) if geometry.senders is None else geometry.senders
    return Case(
        powers=decibels(settings.astype(np.float64)).clip(-FINITE_DB, FINITE_DB),
        is_gateway=np.isin(np.arange(len(model)), model.gateways).astype(np.uint8),
        is_leaf=model.leaves.astype(np.uint8),
        areas=areas.astype(np.int32),
        points=in_three_dimensions(geometry.points).astype(np.float64),
        sending=decibels(antennas),
        hearing=decibels(geometry.thresholds) - model.fade_margin_db - SLACK,
        exponent=5.0 * geometry.alpha,
        spread=float(fading.usual_spread(model)),
        listed_start=pairs.start.astype(np.int32),
        listed_others=pairs.others.astype(np.int32),
        listed_needs=np.column_stack([out.needs_db, back.needs_db]).clip(max=10 * FINITE_DB),
        listed_spreads=np.column_stack([out.spreads_db, back.spreads_db]),
        listed_own=out.listed.astype(np.uint8),
        spots=field_points.astype(np.float32),
        spectra=spectra(),
        amplitude=np.float32(STEPS * (fading.share / WAVES) ** 0.5),
        quantiles=quantiles_for(fading.share),
        outage=round((fading.outage or 0.0) * 2**32),
        most_hops=min(max_hops or len(model), len(model)),
    )


def count_losses(
    counter: Counter, seed: int, scenarios: int, fewest: int, deadline: Deadline
) -> tuple[Ints, Ints]:
    """Return how often each node is cut off, and how many nodes are in each scenario.

    If the deadline comes first there are fewer `scenarios`, but never under `fewest`.
    """
    by_node: Any = 0
    by_scenario = []
    sizes = counter.blocks_together, counter.most_blocks
    with contextlib.closing(counter):
        for chunk in paced_chunks(-(-scenarios // BLOCK), *sizes, deadline, -(-fewest // BLOCK)):
            lost, counts = counter.count(seed, *chunk)
            by_node += lost
            by_scenario.append(counts)
    return by_node, np.concatenate(by_scenario)
