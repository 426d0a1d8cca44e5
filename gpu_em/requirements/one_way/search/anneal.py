"""Simulated annealing on one-way links, one window of up to 64 nodes at a time.

A move lowers a node and repairs the arcs that it loses, or raises one to three nodes. Either is
followed by pruning. Temperatures are shares of the window's typical power above the lowest rungs.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from cpu_fallback.jit import compiled, inner
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.search.moves import (
    change,
    lower_and_repair,
    prune,
    relieved,
    set_level,
    settle,
)
from gpu_em.requirements.one_way.search.window import Window, Workspace, close_window, open_window
from gpu_em.runtime.arrays import Floats
from gpu_em.search.annealing import Schedule, allowance, temperature
from gpu_em.search.random import below, uniform

MOVES = 3  # for each node of a window, in one sweep
LOWERING = 0.5  # the share of moves that lower a node; the rest raise some
SLACK = 2.0  # typical powers that a repair may overspend, in the hope of pruning afterwards
CLIMB = 0.4  # the chance that a raised node goes up one rung more
CHAIN = 0.5  # the chance that one more node is raised with it


@compiled
def anneal(ladders: Ladders, powers: Floats, free: int, plan: Schedule, space: Workspace) -> None:
    """Sweep windows over the first `free` nodes, cooling from sweep to sweep. The last is cold."""
    window = space.windows[0]
    for sweep in range(plan.steps):
        heat = temperature(plan, sweep)
        for node in range(free):
            space.notes[node].visited = 0
        first = below(space.random, free)
        for step in range(free):
            seed = (first + step * 1_000_003) % free  # a prime stride scatters the windows
            if space.notes[seed].visited or ladders.leaf[seed]:
                continue
            if space.stop[0]:
                return
            open_window(ladders, powers, free, seed, space)
            _anneal_window(window, heat, space.random)
            close_window(window, powers)
            for member in range(window.free_nodes):
                space.notes[window.node[member]].visited = 1


@inner
def _anneal_window(window: Window, heat: float, random: Any) -> None:
    prune(window, window.everyone, below(random, window.free_nodes))
    settle(window, window.free_nodes > 0)
    # The mean of square roots is not swamped by one long bridge among short arcs.
    roots = 0.0
    for member in range(window.free_nodes):
        roots += math.sqrt(window.power[window.level[member], member] - window.power[0, member])
    scale = 2 * (roots / window.free_nodes) ** 2
    for _ in range(MOVES * window.free_nodes):
        allowed = allowance(heat * scale, random)
        node = below(random, window.free_nodes)
        if window.level[node] and uniform(random) < LOWERING:
            level = window.level[node] - 1
            if level and uniform(random) < 0.5:
                level = below(random, level)
            saved = window.power[window.level[node], node] - window.power[level, node]
            ready = lower_and_repair(window, node, level, saved + allowed + SLACK * scale)
        else:
            ready = _raise_nearby(window, node, random)
        settle(window, ready and _prune_around(window, allowed, random))


@inner
def _raise_nearby(window: Window, node: int, random: Any) -> bool:
    """Raise one to three nodes, each of them newly reached by the one before, or next to it."""
    for _ in range(3):
        level = window.level[node] + 1
        if window.power[level, node] == np.inf:
            break
        while window.power[level + 1, node] < np.inf and uniform(random) < CLIMB:
            level += 1
        set_level(window, node, level)
        if uniform(random) > CHAIN:
            break
        later = window.out[node] & (-1 << below(random, window.free_nodes))
        node = lowest(later if later else window.out[node])
    return window.touched != 0


@inner
def _prune_around(window: Window, allowed: float, random: Any) -> bool:
    """Lower what the move has relieved. True if the total then rises by `allowed` at most."""
    moved = window.touched
    others = relieved(window) & ~moved
    hope, nodes = 0.0, others
    while nodes:
        node = lowest(nodes)
        nodes &= nodes - 1
        hope += window.power[window.level[node], node] - window.power[0, node]
    if change(window) - hope > allowed:
        return False
    first = below(random, window.free_nodes)
    prune(window, others, first)
    if window.touched != moved or change(window) <= allowed:
        prune(window, moved, first)
    return change(window) <= allowed
