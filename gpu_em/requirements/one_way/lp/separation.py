"""Separation for the cut LP: the sets of nodes that a fractional solution leaves,
or enters, too little.

An arc whose variable is near enough to 1 crosses no violated cut. So each strongly connected
component of such arcs, a *group*, is contracted to one vertex, and only a group with no such arc
out need send flow. A node's fractional rungs become a path of vertices, with their variables as
capacities. As a dive nears an integral solution, next to nothing is left to search.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled, inlined
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.cuts.max_flow import (
    FINE_AMOUNT,
    FULL_EFFORT,
    INFINITE,
    NEGLIGIBLE,
    NOT_A_SINK,
    Flows,
    Graph,
    fine_capacities,
    is_reached,
    min_cut,
)
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.search.tarjan import components_for, find_components, forget
from gpu_em.runtime.arrays import Flags, Floats, Ints, offsets
from gpu_em.runtime.workers import Workers

EFFORT = 3000  # vertices for each sender: larger cuts take ten times as long, and add 0.01%


class _Groups(NamedTuple):
    label: Ints  # (nodes,) contracted arcs lead to lower labels
    start: Ints
    members: Ints


def violated_cuts(
    chains: Chains,
    primal: Any,
    amount: int,
    moved: Flags,
    seed: int,
    workers: Workers,
    effort: int = EFFORT,
) -> Cuts:
    """Cuts whose variables add to less than `amount`, sought from the nodes that have `moved`."""
    primal = primal.astype(np.int32)
    ladders, found = chains.ladders, components_for(chains.ladders.nodes)
    count = _find_groups(ladders, chains.standing(primal, amount), found)
    label = found["label"].copy()
    groups = _Groups(label, offsets(np.bincount(label)), found["finished"].copy())
    tails, heads = np.empty((2, len(ladders.head) + len(primal)), dtype=np.int32)
    capacity = np.empty(len(tails), dtype=np.int32)
    vertices, edges = _link(chains, primal, amount, label, count, tails, heads, capacity)
    lots = np.random.default_rng(seed).integers(1, NOT_A_SINK, count, dtype=np.int32)
    relays = ladders.relays
    lots[np.bincount(label[:relays]).argmax()] = 0

    def sweep(entering: bool) -> list[Cuts]:
        ends = (heads[:edges], tails[:edges]) if entering else (tails[:edges], heads[:edges])
        graph, ranks = (
            Graph.of(vertices, *ends, capacity[:edges]),
            np.full(vertices, NOT_A_SINK, np.int32),
        )
        ranks[:count], stirred = lots, np.zeros(count, dtype=bool)
        stirred[label[moved & ~ladders.leaf]] = True
        _pass_ranks(graph, ranks, stirred, entering)
        senders = np.flatnonzero(stirred)

        def send(first: int, end: int) -> Cuts:
            listed = np.empty((2, 4 * (ladders.nodes + 1) + 16 * (end - first)), dtype=np.int32)
            flows, parts = Flows.of(graph, effort), list[Cuts]()
            while first < end or not parts:
                done, cuts, filled = _send(
                    graph, flows, ranks, senders[first:end], amount, groups, listed
                )
                parts.append(
                    Cuts.of(
                        relays,
                        listed[0, :filled],
                        listed[1, :filled],
                        np.full(cuts, entering),
                    )
                )
                first += done
            return Cuts.joined(*parts)

        return workers.map_spans(send, 20 * np.arange(len(senders) + 1))

    leaving, entering = workers.map(sweep, (False, True))
    return Cuts.joined(*leaving, *entering)


def exactly_violated_cuts(chains: Chains, values: Floats, rng: np.random.Generator) -> Cuts:
    """For a simplex solution."""
    everywhere, seed = np.ones(len(chains.floor), bool), int(rng.integers(2**31))
    return violated_cuts(
        chains, fine_capacities(values), FINE_AMOUNT, everywhere, seed, Workers(1), FULL_EFFORT
    )


@compiled
def _find_groups(ladders: Ladders, powers: Floats, found: Any) -> int:
    forget(found)
    return find_components(ladders, powers, found)


@compiled
def _link(
    chains: Chains,
    primal: Any,
    amount: int,
    label: Ints,
    vertices: int,
    tails: Ints,
    heads: Ints,
    capacity: Ints,
) -> tuple[int, int]:
    """List the edges. Returns how many vertices and edges there are."""
    ladders, edges = chains.ladders, 0
    for node in range(len(label)):
        vertex, held, last = label[node], amount, label[node]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            value = primal[chains.variable[arc]] if chains.variable[arc] >= 0 else amount
            if value <= NEGLIGIBLE:
                break
            head = label[ladders.head[arc]]
            if head in (label[node], last) or ladders.leaf[ladders.head[arc]]:
                continue
            if value < held:
                tails[edges], heads[edges], capacity[edges] = vertex, vertices, value
                vertex, held, vertices, edges = vertices, value, vertices + 1, edges + 1
            tails[edges], heads[edges], capacity[edges] = vertex, head, INFINITE
            last, edges = head, edges + 1
    return vertices, edges


@compiled
def _pass_ranks(graph: Graph, ranks: Ints, stirred: Flags, entering: bool) -> None:
    """A group with a contracted arc out takes the lowest rank that it leads to,
    and need not send.
    """
    groups = len(stirred)
    for turn in range(groups):
        group, lowest = groups - 1 - turn if entering else turn, NOT_A_SINK
        for head in graph.head[graph.start[group] : graph.start[group + 1]]:
            lowest = min(lowest, ranks[head])
        if lowest < NOT_A_SINK and ranks[group]:
            ranks[group] = lowest
    for turn in range(groups):
        group, sends = turn if entering else groups - 1 - turn, True
        for head in graph.head[graph.start[group] : graph.start[group + 1]]:
            if head < groups:
                stirred[head] |= stirred[group]
                sends = False
        stirred[group] &= sends and ranks[group] > 0


@compiled
def _send(
    graph: Graph,
    flows: Flows,
    ranks: Ints,
    senders: Ints,
    amount: int,
    groups: _Groups,
    listed: Ints,
) -> tuple[int, int, int]:
    """List (cut, edge of a run) while there is room. Returns how many senders, cuts and edges."""
    cuts = filled = 0
    for turn in range(len(senders)):
        if filled + len(groups.label) + 1 > listed.shape[1]:
            return turn, cuts, filled
        reached = min_cut(graph, flows, ranks, senders[turn], amount)
        for group in flows.queue[:reached]:
            if group < len(groups.start) - 1:
                for node in groups.members[groups.start[group] : groups.start[group + 1]]:
                    for side in range(2):
                        if not _holds(flows, groups.label, node - 1 + 2 * side):
                            listed[0, filled], listed[1, filled] = cuts, node + side
                            filled += 1
        cuts += reached > 0
    return len(senders), cuts, filled


@inlined
def _holds(flows: Flows, label: Ints, node: int) -> bool:
    return 0 <= node < len(label) and is_reached(flows, label[node])
