"""One point's scenarios, word after word, in one compiled call."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.credit import Ledger, add_credit
from cpu_fallback.fading.field import fill_field
from cpu_fallback.fading.lanes import count_lanes, lowest_lane
from cpu_fallback.fading.masks import fill_margins, fill_masks, fill_up
from cpu_fallback.fading.scratch import Scratch
from cpu_fallback.fading.search import NONE, ONE, order_outwards, search_word
from cpu_fallback.fading.tables import Array, Graph, Site, Words, draw, mixed
from cpu_fallback.jit import compiled, inner


class Job(NamedTuple):
    powers: Array  # float32 (nodes,)
    words: Words
    softness: float  # in σ: two ends whose margins differ by about so little share a link's credit
    ordering: bool  # whether the scratch's order of the nodes is to be made anew
    by_node: Array  # int32 (nodes,) how often each is cut off, which is added to
    by_scenario: Array  # int32 (words, LANES) how many nodes are cut off, likewise


@compiled
def run_words(site: Site, graph: Graph, job: Job, ledger: Ledger, scratch: Scratch) -> None:
    """Count the losses and, unless the ledger has no sums, credit their pivotal links."""
    fill_margins(site, graph, job.powers, job.softness, scratch.margins)
    if job.ordering and not site.max_hops:
        order_outwards(site, graph, scratch.margins.least[0], scratch.search)
    crediting = len(ledger.sums) > 0
    for word in range(job.words.number):
        key = draw(mixed(np.uint64(job.words.seed)), job.words.first + word)
        fill_field(site, key, scratch.phases, scratch.sums, scratch.field)
        fill_up(site, key, scratch.field, scratch.search.up)
        for direction in range(site.directions):
            fill_masks(site, graph, key, direction, scratch)
        for direction in range(site.directions):
            search_word(site, scratch.live, direction, scratch.search, crediting)
            for node in range(len(site.roles)):
                earlier = scratch.lost[node] if direction else NONE
                scratch.lost[node] = earlier | scratch.search.missing[node]
            if crediting:
                add_credit(site, graph, key, direction, scratch, ledger)
        _count_lost(scratch.lost, job.by_node, job.by_scenario[word])


@inner
def _count_lost(lost: Array, by_node: Array, by_scenario: Array) -> None:
    for node in range(len(lost)):
        lanes = lost[node]
        by_node[node] += count_lanes(lanes)
        while lanes != NONE:
            by_scenario[np.uint32(lowest_lane(lanes))] += 1
            lanes &= lanes - ONE
