"""Counting the nodes that are cut off, block by block, on the CPU's threads."""

import sys
from typing import NamedTuple

import numpy as np

from cpu_fallback.em_steps import Mapper
from cpu_fallback.jit import as_int, compiled, inlined, inner
from cpu_fallback.reach_check.case import BLOCK, Array, Case, scrambled
from cpu_fallback.reach_check.drawing import (
    TILE,
    Tried,
    Working,
    draw_field,
    draw_links,
    work_out_margins,
)
from cpu_fallback.simd import aligned_bytes

NODES_IN_A_TASK = 512


class _Room(NamedTuple):
    """One thread's arrays."""

    tile: Array
    field: Array
    working: Working
    missing: Array  # uint64 (nodes,) the scenarios in which each node is up, but not reached
    heard: Array  # uint64 (nodes,) those in which it has heard from a node that is reached
    senders: Array  # uint32 (nodes + 1,) the nodes that one hop has reached
    sent: Array  # uint64 (nodes + 1,) and in which scenarios

    @classmethod
    def of(cls, nodes: int, arcs: int) -> "_Room":
        return cls(
            tile=np.empty((BLOCK + 3, TILE), np.float32),
            field=aligned_bytes((nodes + 1) * BLOCK),
            working=Working(
                start=np.empty(nodes + 1, np.uint32),
                heads=np.empty(arcs + 1, np.uint32),
                scenarios=np.empty(arcs + 1, np.uint64),
                rows=np.empty(arcs, np.uint32),
                steps=np.empty(arcs, np.int8),
                drawn=np.empty(arcs, np.uint64),
            ),
            missing=np.empty(nodes, np.uint64),
            heard=np.empty(nodes, np.uint64),
            senders=np.empty(nodes + 1, np.uint32),
            sent=np.empty(nodes + 1, np.uint64),
        )


class CpuCounter:
    """It tries the arcs from each node u to `heads[start[u]:start[u + 1]]`."""

    def __init__(
        self, case: Case, start: Array, heads: Array, parallel_map: Mapper, threads: int
    ) -> None:
        self.blocks_together = threads
        self.most_blocks = sys.maxsize  # they are worked out one after another
        self._case = case
        self._tried = Tried(
            start, heads, np.empty(len(heads), np.int16), np.empty(len(heads), np.uint32)
        )
        self._parallel_map = parallel_map
        self._rooms: list[_Room] = []
        nodes = len(case.powers)

        def work(first: int) -> None:
            work_out_margins(case, self._tried, first, min(first + NODES_IN_A_TASK, nodes))

        list(parallel_map(work, range(0, nodes, NODES_IN_A_TASK)))

    def count(self, seed: int, first: int, blocks: int) -> tuple[Array, Array]:
        """Return how often each node is cut off, and how many nodes are in each scenario."""
        nodes = len(self._case.powers)
        parts = min(blocks, self.blocks_together)
        while len(self._rooms) < parts:
            self._rooms.append(_Room.of(nodes, len(self._tried.heads)))
        by_node = np.zeros((parts, nodes), np.int64)
        by_scenario = np.zeros((blocks, BLOCK), np.int32)

        def work(part: int) -> None:
            begin = part * blocks // parts
            counts = by_scenario[begin : (part + 1) * blocks // parts]
            room = self._rooms[part]
            _count(self._case, self._tried, seed, first + begin, room, by_node[part], counts)

        list(self._parallel_map(work, range(parts)))
        return by_node.sum(axis=0), by_scenario.ravel()

    def close(self) -> None:
        del self._rooms, self._tried


@compiled
def _count(
    case: Case, tried: Tried, seed: int, first: int, room: _Room, by_node: Array, counts: Array
) -> None:
    for block in range(len(counts)):
        key = scrambled(scrambled(seed) + np.uint64(first + block + 1))
        draw_field(case, key, room.tile, room.field)
        draw_links(case, tried, key, room.field, room.working)
        _draw_outages(case, key, room.missing)
        _search(case, room)
        for node in range(len(by_node)):
            lost = room.missing[node]
            if lost:
                times = np.int32(0)
                for scenario in range(BLOCK):
                    is_lost = np.int32(lost >> np.uint64(scenario) & np.uint64(1))
                    counts[block, scenario] += is_lost
                    times += is_lost
                by_node[node] += times


@inner
def _draw_outages(case: Case, key: np.uint64, up: Array) -> None:
    for node in range(len(up)):
        up[node] = ~np.uint64(0)
        if case.outage:
            for scenario in range(BLOCK):
                drawn = scrambled(~key + np.uint64(node * BLOCK + scenario)) >> np.uint64(32)
                up[node] ^= np.uint64(as_int(drawn) < case.outage) << np.uint64(scenario)


@inner
def _search(case: Case, room: _Room) -> None:
    """Clear each node's scenarios from `missing` as it is reached in them."""
    for node in range(len(room.missing)):
        room.heard[node] = room.missing[node] if case.is_gateway[node] else np.uint64(0)
    if case.most_hops < len(room.missing):
        _hop_by_hop(case.most_hops, room)
    else:
        _to_and_fro(room)


@inlined
def _send(working: Working, sender: int, scenarios: np.uint64, heard: Array) -> None:
    for arc in range(working.start[sender], working.start[sender + 1]):
        heard[working.heads[arc]] |= scenarios & working.scenarios[arc]


@inner
def _hop_by_hop(most_hops: int, room: _Room) -> None:
    for hops in range(most_hops + 1):
        sending = np.uint64(0)
        for node in range(len(room.missing)):
            new = room.heard[node] & room.missing[node]
            room.missing[node] ^= new
            room.senders[sending] = node
            room.sent[sending] = new
            sending += np.uint64(new != 0)
        if not sending or hops == most_hops:
            return
        for turn in range(sending):
            _send(room.working, room.senders[turn], room.sent[turn], room.heard)


@inner
def _to_and_fro(room: _Room) -> None:
    """With no hop limit, a node may pass on at once what it has heard."""
    nodes = len(room.missing)
    forwards = True
    sent = True
    while sent:
        sent = False
        for turn in range(nodes):
            node = turn if forwards else nodes - 1 - turn
            new = room.heard[node] & room.missing[node]
            if new:
                room.missing[node] ^= new
                _send(room.working, node, new, room.heard)
                sent = True
        forwards = not forwards
