"""The matrix of the cut LP. A cut's row has each node's lowest variable that crosses it."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.crossing import CrossingScratch, find_crossings
from gpu_em.lp.cuts.cut_sets import CutIndex
from gpu_em.lp.first_order.program import Entries
from gpu_em.runtime.arrays import Flags, Floats, Ints
from gpu_em.runtime.workers import Workers

USUAL_ENTRIES = 16  # for each node: room for so many is made at a time


class CutRows(NamedTuple):
    entries: Entries
    rhs: Floats  # beyond what the floors give
    least: Floats  # the least extra power that helps each, or 0


def cut_rows(
    index: CutIndex, chains: Chains, rhs: Floats, kept: Flags, workers: Workers
) -> CutRows:
    """A row that the floors meet is left empty, unless it is `kept`."""
    cuts = index.cuts.size

    def span(first: int, end: int) -> list[Ints]:
        crossings, parts = CrossingScratch.of(index), list[Ints]()
        while first < end:
            listed = np.empty((2, cuts + USUAL_ENTRIES * (end - first)), dtype=np.int32)
            first, filled = _list_entries(index, crossings, chains, first, end, listed)
            parts.append(listed[:, :filled])
        return parts

    spans = workers.map_spans(span, chains.ladders.start)
    rows, columns = np.hstack([part for parts in spans for part in parts])
    rhs, least = rhs.astype(float), np.full(cuts, np.inf)
    extra = chains.powers - np.repeat(chains.floor, np.diff(chains.start))
    count = _survey(rows, columns, extra, kept, rhs, least)
    return CutRows(Entries(rows[:count], columns[:count]), rhs, np.nan_to_num(least, posinf=0))


@compiled
def _list_entries(
    index: CutIndex, crossings: CrossingScratch, chains: Chains, first: int, end: int, listed: Ints
) -> tuple[int, int]:
    """List (cut, variable) while there is room. Returns the next node, and how many are listed."""
    filled, start = 0, chains.ladders.start
    for node in range(first, end):
        found = find_crossings(
            index, crossings, node, chains.ladders.head[start[node] : start[node + 1]]
        )
        if filled + found > listed.shape[1]:
            return node, filled
        for place in range(found):
            listed[0, filled] = crossings.crossed[place, 0]
            listed[1, filled] = chains.variable[start[node] + crossings.crossed[place, 1]]
            filled += 1
    return end, filled


@compiled
def _survey(
    rows: Ints, columns: Ints, extra: Floats, kept: Flags, rhs: Floats, least: Floats
) -> int:
    """Count the floors off, and list the other entries anew. Returns how many there are."""
    for entry in range(len(rows)):
        if columns[entry] < 0:
            rhs[rows[entry]] -= rhs[rows[entry]] > 0 or kept[rows[entry]]
    count = 0
    for entry in range(len(rows)):
        row, column = rows[entry], columns[entry]
        if column >= 0 and (rhs[row] > 0 or kept[row]):
            least[row] = min(least[row], extra[column])
            rows[count], columns[count] = 2 * row, column
            count += 1
    return count
