"""Cuts, and the rungs that leave them.

A cut is a set of nodes, of which some node must reach the rest. Cuts are held as a boolean array
`inside` of shape (nodes, cuts).
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from gpu_em.arrays import Flags, Floats, Ints
from gpu_em.jit import compiled
from gpu_em.network.ladders import Ladders


def leaving(ladders: Ladders, nodes: Ints, powers: Floats, inside: Flags) -> Flags:
    """(len(nodes), cuts): whether each node, at its power, has an arc out of each cut."""
    member = _packed(inside)
    left = np.empty((len(nodes), member.shape[1]), dtype=np.int64)
    _leave(ladders, nodes, powers, member, left)
    return np.unpackbits(left.view(np.uint8), 1, inside.shape[1], bitorder="little").view(bool)


def priced(ladders: Ladders, inside: Flags, duals: Floats) -> Floats:
    """Each arc's cost, less the duals of the cuts that its tail leaves with it and those before."""
    member = _packed(inside[:, duals > 0])
    prices = np.empty(len(ladders.cost))
    _price(ladders, member, duals[duals > 0], np.empty(member.shape[1], np.int64), prices)
    return prices


def _packed(inside: Flags) -> Any:
    member = np.zeros((len(inside), inside.shape[1] // 64 + 1), dtype=np.int64)
    packed = np.packbits(inside, axis=1, bitorder="little")
    member.view(np.uint8)[:, : packed.shape[1]] = packed
    return member


@compiled
def _leave(ladders: Ladders, nodes: Ints, powers: Floats, member: Ints, left: Ints) -> None:
    for row in range(len(nodes)):
        node = nodes[row]
        for word in range(member.shape[1]):
            left[row, word] = 0
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.cost[arc] > powers[row]:
                break
            head = ladders.head[arc]
            for word in range(member.shape[1]):
                left[row, word] |= member[node, word] & ~member[head, word]


@compiled
def _price(ladders: Ladders, member: Ints, duals: Floats, within: Ints, prices: Floats) -> None:
    for node in range(len(member)):
        for word in range(len(within)):
            within[word] = member[node, word]
        gain = 0.0
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            head = ladders.head[arc]
            for word in range(len(within)):
                left = within[word] & ~member[head, word]
                within[word] ^= left
                while left:
                    gain += duals[64 * word + lowest(left)]
                    left &= left - 1
            prices[arc] = ladders.cost[arc] - gain
