"""The CPU backend's work under fading, shared out over its threads."""

import itertools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from cpu_fallback.em_steps import Mapper
from cpu_fallback.fading import steps
from cpu_fallback.fading.credit import CREDIT_UNIT, Ledger
from cpu_fallback.fading.listing import list_arcs
from cpu_fallback.fading.scratch import scratch_for
from cpu_fallback.fading.steps import POWER, PRICE, Box, Rule
from cpu_fallback.fading.tables import LANES, Array, Graph, Query, Site, Words
from cpu_fallback.fading.words import Job, run_words

LISTED_NODES = 256  # in one task
MOVED_NODES = 8_192  # in one task. It is fixed, so that the threads can't change a sum's rounding
NODE_ARCS = 10  # a node takes about as long as so many arcs
LEAST_SHARED = 40_000  # arcs × words: less work is done before another thread has woken up


class CpuFading:
    """It lists the links of one site, and makes batches of points for it."""

    def __init__(self, site: Site, parallel_map: Mapper, threads: int) -> None:
        self._site = site
        self._parallel_map = parallel_map
        self._threads = threads

    def count_arcs(self, query: Query, nodes: Array) -> Array:
        return self._list(query, nodes, self._empty_graph(np.zeros(1), query))

    def list_arcs(self, query: Query) -> Graph:
        nodes = np.arange(len(self._site.roles))
        counts = self.count_arcs(query, nodes)
        graph = self._empty_graph(np.append(0, np.cumsum(counts)), query)
        graph.first_listed[:] = 0
        self._list(query, nodes, graph)
        return graph

    def most_words(self, arcs: int, points: int, host_bytes: int) -> int:
        """Words are worked out one after another, so only their counts take memory."""
        nodes = len(self._site.roles)
        for_points = (points + self._threads) * 48 * nodes
        return (host_bytes - for_points) // (4 * LANES * points)

    def words_together(self, points: int) -> int:
        return self._threads // np.gcd(self._threads, points).item()

    def batch(
        self, graph: Graph, states: Array, together: int = 1, roles: Array = None
    ) -> "CpuBatch":
        site = self._site if roles is None else self._site._replace(roles=roles)
        return CpuBatch(site, graph, states, self._parallel_map, self._threads)

    def close(self) -> None:
        """There is nothing to give back."""

    def _empty_graph(self, start: Array, query: Query) -> Graph:
        arcs = int(start[-1])
        return Graph(
            start=start.astype(np.int32),
            first_listed=np.empty(len(start) - 1, np.int32),
            heads=np.empty(arcs, np.int32),
            keys=np.empty(arcs, np.uint32),
            needs=np.empty(arcs, np.float32),
            pairs=np.empty(arcs if len(self._site.pair_heads) else 0, np.int32),
            shortfall=query.shortfall,
        )

    def _list(self, query: Query, nodes: Array, graph: Graph) -> Array:
        counts = np.empty(len(nodes), np.int64)

        def work(first: int) -> None:
            span = slice(first, first + LISTED_NODES)
            list_arcs(self._site, query, nodes[span], counts[span], graph)

        list(self._parallel_map(work, range(0, len(nodes), LISTED_NODES)))
        return counts


class CpuBatch:
    def __init__(
        self, site: Site, graph: Graph, states: Array, parallel_map: Mapper, threads: int
    ) -> None:
        self._site = site
        self._states = states.copy()
        self._parallel_map = parallel_map
        self._threads = threads
        self._graph = graph
        self._of_thread = threading.local()

    def read(self) -> Array:
        return self._states.copy()

    def sample(self, words: Words) -> tuple[Array, Array]:
        by_node, by_scenario, _ = self._work_out(words, sums=0)
        return by_node.sum(axis=1), by_scenario

    def blame(self, words: Words) -> Array:
        sums = self._work_out(words, sums=self._graph.arcs, by_arc=True)[2]
        return sums[0].sum(axis=0) / CREDIT_UNIT

    def credit(self, words: Words, softness: float) -> Array:
        sums = self._work_out(words, len(self._site.roles), softness)[2]
        return sums.sum(axis=1) / CREDIT_UNIT / words.scenarios

    def descend(
        self, words: Words, box: Box, rule: Rule, multipliers: Array
    ) -> tuple[Array, Array]:
        points, _, nodes = self._states.shape
        by_node, by_scenario, sums = self._work_out(words, nodes, rule.softness)
        found = steps.Found(by_node, sums, words.scenarios, multipliers)
        firsts = range(0, nodes, MOVED_NODES)
        costs = np.empty((len(firsts), points))
        together = max(MOVED_NODES // nodes, 1)  # points in one task

        def move(task: tuple[int, int]) -> None:
            part, point = task
            span = firsts[part], min(firsts[part] + MOVED_NODES, nodes)
            chosen = point, min(point + together, points)
            steps.descend(box, rule, found, chosen, span, self._states, costs[part])

        tasks = itertools.product(range(len(firsts)), range(0, points, together))
        list(self._parallel_map(move, tasks))
        return costs.sum(axis=0), by_scenario.sum(axis=1) / words.scenarios

    def push(self, box: Box, edges: Array, multipliers: Array, chances: Array) -> None:
        restarts, _, points = chances.shape

        def move(restart: int) -> None:
            states = self._states[restart * points : (restart + 1) * points]
            room = steps.Room.of(points, np.diff(edges).max())
            steps.push(box, edges, multipliers[restart], chances[restart], states, room)

        list(self._parallel_map(move, range(restarts)))

    def close(self) -> None:
        del self._states, self._of_thread, self._graph

    def _work_out(
        self, words: Words, sums: int, softness: float = 1.0, by_arc: bool = False
    ) -> tuple[Array, Array, Array]:
        """Return the losses by node, the losses by scenario, and so many sums of credit.

        Each point's words are split into parts, which add to the second axis of the first and last.
        """
        points, _, nodes = self._states.shape
        work = points * words.number * (self._graph.arcs + NODE_ARCS * nodes)
        threads = int(np.clip(work // LEAST_SHARED, 1, self._threads))
        parts = min(words.number, threads // np.gcd(threads, points).item())
        by_node = np.zeros((points, parts, nodes), np.int32)
        by_scenario = np.zeros((points, words.number, LANES), np.int32)
        credits = np.zeros((points, parts, sums), np.int64)

        def run_part(task: int) -> None:
            point, part = divmod(task, parts)
            first = part * words.number // parts
            end = (part + 1) * words.number // parts
            is_new = not hasattr(self._of_thread, "scratch")
            if is_new:
                self._of_thread.scratch = scratch_for(self._site, self._graph)
            job = Job(
                powers=self._states[point, POWER],
                words=Words(words.seed, words.first + first, end - first),
                softness=softness,
                ordering=is_new,
                by_node=by_node[point, part],
                by_scenario=by_scenario[point, first:end],
            )
            ledger = Ledger(self._states[point, PRICE], credits[point, part], by_arc)
            run_words(self._site, self._graph, job, ledger, self._of_thread.scratch)

        mapper: Callable[..., Any] = self._parallel_map if threads > 1 else map
        list(mapper(run_part, range(points * parts)))
        return by_node, by_scenario.reshape(points, -1), credits
