"""Partition crossover: a solution takes over another's powers wherever that saves power.

Two solutions differ in many places that have nothing to do with each other, and each is better in
some of them. A *piece* is a connected component of the nodes at which they differ, so it is likely
to be a change that stands by itself. Each piece that saves power is tried, and kept only if the
network is still strongly connected. Small components come first, then larger ones, and last all
that is left. So the outcome is a solution, and no worse than either of the two.
"""

from typing import Any

import numpy as np

from cpu_fallback.jit import as_int, compiled, inner
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.search.moves import lower_and_repair, settle
from gpu_em.requirements.one_way.search.tarjan import is_solution
from gpu_em.requirements.one_way.search.window import Workspace, close_window, open_window
from gpu_em.runtime.arrays import Floats
from gpu_em.search.random import below
from gpu_em.search.union_find import piece_of

FINE, COARSE, WHOLE = 0, 1, 2  # what joins changed nodes: a changed arc, any arc, nothing


@compiled
def merge(ladders: Ladders, powers: Floats, other: Floats, space: Workspace) -> None:
    """Take each piece of `other` that saves power and needs no repair. `other` is used up.

    If `other` is a solution, the outcome is no worse than either.
    """
    notes = space.notes
    for grain in range(WHOLE + 1):
        _find_pieces(ladders, powers, other, grain, notes)
        for node in range(len(powers)):
            notes[node].saving = 0.0
        for node in range(len(powers)):
            notes[notes[node].piece].saving += powers[node] - other[node]
        for root in range(len(powers)):
            if notes[root].saving <= 0:
                continue
            _swap(powers, other, notes, root)
            if not is_solution(ladders, powers, space.found):
                _swap(powers, other, notes, root)
                continue
            for node in range(len(powers)):
                if notes[node].piece == root:
                    other[node] = powers[node]


@inner
def _find_pieces(ladders: Ladders, powers: Floats, other: Floats, grain: int, notes: Any) -> None:
    for node in range(len(powers)):
        notes[node].piece = 0 if grain == WHOLE else node
    for node in range(len(powers)):
        low, high = min(powers[node], other[node]), max(powers[node], other[node])
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if low == high or ladders.cost[arc] > high:
                break
            if grain != FINE or ladders.cost[arc] > low:
                notes[piece_of(notes, node)].piece = piece_of(notes, as_int(ladders.head[arc]))
    for node in range(len(powers)):
        notes[node].piece = piece_of(notes, node)


@inner
def _swap(powers: Floats, other: Floats, notes: Any, root: int) -> None:
    for node in range(len(powers)):
        if notes[node].piece == root:
            powers[node], other[node] = other[node], powers[node]


@compiled
def lower_to(
    ladders: Ladders, powers: Floats, free: int, proposal: Floats, space: Workspace
) -> None:
    """Bring nodes down to their proposed powers, and repair what each of them breaks."""
    window = space.windows[0]
    for node in range(free):
        space.notes[node].visited = proposal[node] >= powers[node]
    first = below(space.random, free)
    for step in range(free):
        seed = (first + step) % free
        if space.notes[seed].visited or space.stop[0]:
            continue
        open_window(ladders, powers, free, seed, space)
        for member in range(window.free_nodes):
            node, level = window.node[member], window.level[member]
            while level and window.power[level, member] > proposal[node]:
                level -= 1
            if level < window.level[member] and not space.notes[node].visited:
                settle(window, lower_and_repair(window, member, level, np.inf))
            if 2 * member < window.free_nodes:  # a node at the rim gets another window
                space.notes[node].visited = 1
        close_window(window, powers)
