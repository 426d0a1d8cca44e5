"""Adopting another solution's powers piece by piece, keeping only the pieces that pay."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from gpu_em.arrays import Floats
from gpu_em.jit import compiled, inner
from gpu_em.network.ladders import Ladders
from gpu_em.search.components import find_components, forget
from gpu_em.search.moves import lower_and_repair, prune_around, set_level, settle
from gpu_em.search.random import below
from gpu_em.search.window import Window, Workspace, close_window, open_window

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
            forget(space.found)
            if find_components(ladders, powers, space.found) > 1:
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
                notes[_root(notes, node)].piece = _root(notes, np.int64(ladders.head[arc]))
    for node in range(len(powers)):
        notes[node].piece = _root(notes, node)


@inner
def _root(notes: Any, node: int) -> int:
    while notes[node].piece != node:
        notes[node].piece = notes[notes[node].piece].piece
        node = notes[node].piece
    return node


@inner
def _swap(powers: Floats, other: Floats, notes: Any, root: int) -> None:
    for node in range(len(powers)):
        if notes[node].piece == root:
            powers[node], other[node] = other[node], powers[node]


@compiled
def adopt(ladders: Ladders, powers: Floats, free: int, proposal: Floats, space: Workspace) -> None:
    """Take each piece of the proposal that saves power once it is repaired and pruned."""
    window = space.windows[0]
    for node in range(free):
        space.notes[node].visited = 0
    first = below(space.random, free)
    for step in range(free):
        seed = (first + step) % free
        if proposal[seed] == powers[seed] or space.notes[seed].visited or space.stop[0]:
            continue
        open_window(ladders, powers, free, seed, space)
        changed = np.int64(0)
        for host in range(window.hosts):
            node, level = window.node[host], 0
            while window.power[level + 1, host] <= proposal[node]:
                level += 1
            window.wanted[host] = level
            changed |= np.int64(level != window.level[host]) << host
            space.notes[node].visited |= (
                host < window.hosts // 2
            )  # a piece at the rim may be cut short
        space.notes[seed].visited = 1
        while changed:
            piece = _piece_of(window, changed)
            changed &= ~piece
            _try_piece(window, piece)
            settle(window, prune_around(window, 0.0, space.random))
        close_window(window, powers)


@inner
def _piece_of(window: Window, changed: int) -> int:
    """The changed nodes that changed arcs join to the first of them."""
    piece, ends, grown = 0, changed & -changed, True
    while grown:
        grown, nodes = False, changed & ~piece
        while nodes:
            node = lowest(nodes)
            nodes &= nodes - 1
            own = (window.reach[window.wanted[node], node] ^ window.out[node]) | 1 << node
            if own & ends:
                piece, ends, grown = piece | 1 << node, ends | own, True
    return piece


@inner
def _try_piece(window: Window, piece: int) -> None:
    for node in range(window.hosts):
        if piece >> node & 1 and window.wanted[node] > window.level[node]:
            set_level(window, node, window.wanted[node])
    for node in range(window.hosts):
        level = window.level[node]
        lower = piece >> node & 1 and window.wanted[node] < level
        if lower and not lower_and_repair(window, node, window.wanted[node], np.inf):
            set_level(window, node, level)
