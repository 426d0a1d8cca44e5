"""A cache-blocked layout of the LP's matrix, for PDHG's two sparse products on a CPU.

Rows and chains are short, and of every length. Looping over them one by one makes the CPU
mispredict each loop's end, and makes each term of a sum wait for the one before. So they are
grouped in tiles. A tile's chains are taken in order of length, and its entries in one long loop, in
the order in which the rows that they multiply lie in memory.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled

TILE = 128  # chains or rows that are stepped together, in the fastest cache


class Product(NamedTuple):
    """The entries of A or Aᵀ. Run 2k has tile k's entries of 1, and run 2k + 1 those of −1."""

    start: Any
    sources: Any  # the row of the table that each entry multiplies
    targets: Any  # the sum that it goes to, counted from the tile's first


class Plan(NamedTuple):
    turns: Any  # the chains of each tile, by length
    by_columns: Product
    by_rows: Product


def make_plan(program: Any) -> Plan:
    turns = np.empty(len(program.chain_start) - 1, dtype=np.int32)
    _sort_chains(program.chain_start, turns)
    columns = program.column_start, program.column_rows
    rows = program.row_start, program.row_columns
    first_rows = np.arange(0, len(program.rhs), TILE)
    return Plan(
        turns,
        _product(program.chain_start[:-1:TILE], columns[0], *rows),
        _product(first_rows, rows[0], *columns),
    )


def _product(firsts: Any, own_start: Any, other_start: Any, others: Any) -> Product:
    """For tiles that begin at these items, from the lists of the transposed matrix."""
    edges = np.append(firsts, len(own_start) // 2).astype(np.int32)
    tiles = np.repeat(np.arange(len(firsts), dtype=np.int32), np.diff(edges))
    start = np.empty(2 * len(firsts) + 1, dtype=np.int32)
    start[::2] = own_start[2 * edges]
    ones = np.append(0, np.cumsum(own_start[1::2] - own_start[:-1:2]))
    start[1::2] = start[:-1:2] + np.diff(ones[edges])
    product = Product(start, np.empty_like(others), np.empty_like(others))
    _deal(other_start, others, tiles, edges, start.copy(), product)
    return product


@compiled
def _deal(start: Any, items: Any, tiles: Any, firsts: Any, places: Any, product: Product) -> None:
    """A counting sort of the matrix's entries by tile and sign."""
    for run in range(len(start) - 1):
        for entry in range(start[run], start[run + 1]):
            tile = tiles[items[entry]]
            place = places[2 * tile + run % 2]
            places[2 * tile + run % 2] += 1
            product.sources[place] = run // 2
            product.targets[place] = items[entry] - firsts[tile]


@compiled
def _sort_chains(start: Any, turns: Any) -> None:
    for first in range(0, len(turns), TILE):
        end, place, length = min(first + TILE, len(turns)), first, 0
        while place < end:
            for chain in range(first, end):
                if place < end:
                    turns[place] = chain
                    place += start[chain + 1] - start[chain] == length
            length += 1
