"""The rows of the cut LP. A cut's row has, for each node, the lowest variable that crosses it."""

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.crossing import list_crossings
from gpu_em.lp.cuts.cut_sets import CutIndex
from gpu_em.lp.first_order.pool_rows import PoolRows
from gpu_em.lp.first_order.program import Entries, Rows
from gpu_em.runtime.arrays import Floats, Ints, spans_of
from gpu_em.runtime.workers import Workers


def cut_rows(index: CutIndex, chains: Chains, workers: Workers) -> PoolRows:
    """What the floors give is taken off the right-hand sides. A row that they meet is empty."""
    ladders = chains.ladders
    _, rows, arcs = list_crossings(
        index, np.arange(ladders.nodes), ladders.head, spans_of(ladders.start), workers
    )
    columns = chains.variable[arcs]
    rhs = index.rhs()
    least = np.full(len(rhs), np.inf)
    extra = chains.powers - np.repeat(chains.floor, np.diff(chains.start))
    count = _survey(rows, columns, extra, rhs, least)
    listed = Rows(Entries(rows[:count], columns[:count]), rhs)
    return PoolRows(listed, np.nan_to_num(least, posinf=0))


@compiled
def _survey(rows: Ints, columns: Ints, extra: Floats, rhs: Floats, least: Floats) -> int:
    """Find the rows that a floor meets, and list the others' entries anew. Returns how many."""
    for entry in range(len(rows)):
        if columns[entry] < 0:
            rhs[rows[entry]] = max(rhs[rows[entry]] - 1, 0)
    count = 0
    for entry in range(len(rows)):
        row, column = rows[entry], columns[entry]
        if column >= 0 and rhs[row] > 0:
            least[row] = min(least[row], extra[column])
            rows[count], columns[count] = 2 * row, column
            count += 1
    return count
