"""The mixed cuts that some shares violate, by flow.

A link's flow enters a node down a chain of its rungs, which their shares limit. Where that chain is
the narrow place, the cut gets a term. In a tree, flow may leave again at any rung, and what a rung
lets down is its share less the z that leave from there up. For two paths, flow leaves up a second
chain, a node passes one unit at most, and a sender has a vertex and a chain of its own, which pass
two. It must then reach two lower nodes by routes with no node in common.
"""

from typing import Any

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.cuts.max_flow import INFINITE, NEGLIGIBLE, NOT_A_SINK, Graph, min_cuts
from gpu_em.requirements.both_ways.rows.cuts import MixedCuts
from gpu_em.requirements.both_ways.rows.matrix import Variables
from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, owners
from gpu_em.runtime.workers import Workers

EFFORT = 20_000  # vertices for each sender: a tree needs larger cuts than one-way links do


class Separator:
    """Vertices come in blocks: the nodes, their ways in, their senders, and the chains."""

    def __init__(self, variables: Variables) -> None:
        self._variables, chains = variables, variables.chains
        nodes, rungs = len(chains.floor), len(chains.powers)
        self._nodes, self._owner, self._twice = nodes, owners(chains.start), variables.paths == 2
        self._way_in, self._sender = (nodes, 2 * nodes) if self._twice else (0, 0)
        self._down = self._sender + nodes
        self._up = self._down + rungs
        self._own_up = self._up + rungs
        self._size = self._up + 2 * rungs * self._twice

    def violated(self, primal: Any, violation: float, seed: int, workers: Workers) -> MixedCuts:
        variables, nodes = self._variables, self._nodes
        standing = np.append(primal[: len(self._owner)], ONE).astype(np.int16)
        carried = primal[variables.column].astype(np.int16)
        if self._twice:  # x costs nothing, so it may be as high as its two rungs allow
            carried = standing[variables.chains.variable]
            carried = np.minimum(carried, carried[variables.links.twin])
        ranks = np.full(self._size, NOT_A_SINK, dtype=np.int32)
        ranks[:nodes] = np.random.default_rng(seed).integers(1, NOT_A_SINK, nodes)
        leaf, links = variables.links.ladders.leaf, variables.links
        ranks[:nodes][leaf] = NOT_A_SINK  # any relay will do for a leaf, and a leaf for none
        busiest = np.where(leaf[links.tails] | leaf[links.ladders.head], -1, carried).argmax()
        roots = [variables.links.tails[busiest], variables.links.ladders.head[busiest]]
        ranks[roots if self._twice else 0] = 0
        senders = np.flatnonzero(ranks[:nodes]) + self._sender
        ranks[senders] = ranks[senders - self._sender]
        amount = int(ONE * (variables.paths - violation))
        graph = self._graph(standing, carried)
        return self._cuts(*min_cuts(graph, ranks, senders, amount, EFFORT, workers), standing)

    def _ways_up(self) -> list[tuple[int, int, int]]:
        """Where each kind of rising chain begins, where its rungs do, and what it passes."""
        return [(0, self._up, 1), (self._sender, self._own_up, 2)] if self._twice else []

    def _graph(self, standing: Ints, carried: Ints) -> Graph:
        links, variable = self._variables.links, self._variables.chains.variable
        onward = (carried > NEGLIGIBLE) & ~links.ladders.leaf[links.ladders.head]
        arcs, rungs = np.flatnonzero(onward), np.flatnonzero(standing[:-1] > NEGLIGIBLE)
        lowest, owner = first_of_runs(self._owner)[rungs], self._owner[rungs]
        tails, far = links.tails[arcs], variable[links.twin[arcs]]
        entries = np.where(far < 0, self._way_in + links.ladders.head[arcs], self._down + far)
        below = np.where(lowest, self._way_in + owner, self._down + rungs - 1)
        near = variable[arcs]
        edges: list[tuple[Ints, Ints, Ints]] = []
        if not self._twice:
            firsts = self._variables.ladder_arcs()
            spare = standing[rungs] - self._variables.carried_from(firsts, carried)[rungs]
            edges.append((self._down + rungs, below, spare.clip(min=0)))
            edges.append((below, self._down + rungs, np.full(len(rungs), INFINITE)))
            edges.append((np.where(near < 0, tails, self._down + near), entries, carried[arcs]))
        else:
            every = np.arange(self._nodes)
            edges.append((self._down + rungs, below, standing[rungs]))
            edges.append((self._way_in + every, every, np.full(self._nodes, ONE)))
            edges.append((self._sender + every, every, np.full(self._nodes, INFINITE)))
            for foot, up, units in self._ways_up():
                below = np.where(lowest, foot + owner, up + rungs - 1)
                edges.append((below, up + rungs, units * standing[rungs]))
                edges.append((np.where(near < 0, foot + tails, up + near), entries, carried[arcs]))
        starts, ends, capacity = map(np.concatenate, zip(*edges, strict=True))
        return Graph.of(self._size, starts.astype("i4"), ends.astype("i4"), capacity.astype("i4"))

    def _cuts(self, senders: Ints, reached: Ints, standing: Ints) -> MixedCuts:
        chains, nodes = self._variables.chains, self._nodes
        cut: Ints = np.cumsum(first_of_runs(senders)) - 1
        keys = np.append(np.sort(cut * self._size + reached), -1)

        def has(cuts: Ints, vertices: Ints) -> Flags:
            wanted = cuts * self._size + vertices
            return keys[np.searchsorted(keys[:-1], wanted)] == wanted

        def block(first: int, size: int) -> tuple[Ints, Ints]:
            within = (reached >= first) & (reached < first + size)
            return cut[within], reached[within] - first

        cuts = Cuts.from_members(chains.ladders.leaf, *block(0, nodes), False)
        own, rungs = block(self._down, len(self._owner))
        terms: list[tuple[Ints, Ints, Floats]] = [(own, self._owner[rungs], chains.powers[rungs])]
        own, entered = block(self._way_in, nodes * self._twice)
        terms.append((own, entered, np.zeros(len(entered))))
        for place, (own, holder, powers) in enumerate(terms):
            outside = ~has(own, holder)
            terms[place] = own[outside], holder[outside], powers[outside]
        for foot, up, units in self._ways_up():
            (own, holder), (more, rungs) = block(foot, nodes), block(up, len(self._owner))
            own, rungs = np.append(own, more), np.append(chains.start[holder], rungs + 1)
            holder = np.append(holder, self._owner[rungs[len(holder) :] - 1])
            narrow = (rungs < chains.start[holder + 1]) & (standing[rungs] > NEGLIGIBLE)
            narrow &= ~has(own, up + rungs) & (has(own, self._sender + holder) == (units == 2))
            terms.append((own[narrow], holder[narrow], chains.powers[rungs[narrow]]))
        return MixedCuts.of(cuts, *map(np.concatenate, zip(*terms, strict=True)))
