"""A sparse LP as the backends take it: minimise c·y subject to A y ≥ b, with entries of 1 or −1.

The variables form *chains*, 1 ≥ y₁ ≥ y₂ ≥ … ≥ 0, so a chain of one is a variable with plain bounds.
The program also holds PDHG's step sizes: τ for each variable, and σ for each row.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.runtime.arrays import Floats, Ints, offsets

ROWLESS = 0.05  # of its cost: keeps the step of a variable with no entry finite
RANGE = 1e-15, 1e15  # of weights, about a mean cost of 1: their sums and ratios must fit float32


class Entries(NamedTuple):
    """`rows` is twice the row, plus 1 for an entry of −1."""

    rows: Ints
    columns: Ints


class Rows(NamedTuple):
    """Some rows A y ≥ b."""

    entries: Entries
    rhs: Floats

    @classmethod
    def stacked(cls, *parts: "Rows") -> "Rows":
        before = offsets([len(part.rhs) for part in parts])[:-1].tolist()
        rows = [part.entries.rows + 2 * first for part, first in zip(parts, before, strict=True)]
        columns = np.concatenate([part.entries.columns for part in parts], dtype=np.int32)
        entries = Entries(np.concatenate(rows, dtype=np.int32), columns)
        return cls(entries, np.concatenate([part.rhs for part in parts]))

    def select(self, chosen: Ints) -> "Rows":
        """These distinct rows, in this order. The entries keep theirs."""
        places = np.full(len(self.rhs), -1, dtype=np.int32)
        places[chosen] = np.arange(len(chosen))
        kept = Entries(*map(np.empty_like, self.entries))
        count = _renumber(self.entries, places, kept)
        return Rows(Entries(kept.rows[:count], kept.columns[:count]), self.rhs[chosen])


class Program(NamedTuple):
    """Both A and Aᵀ are kept, so that each product is a gather, which needs no atomics.

    Run 2k of a list has item k's entries of 1, and run 2k + 1 its entries of −1.
    """

    chain_start: Any  # int32, like the other places; the numbers are float32
    costs: Any
    weights: Any  # 1 / τ
    column_start: Any
    column_rows: Any
    rhs: Any
    dual_steps: Any  # σ
    row_start: Any
    row_columns: Any

    @classmethod
    def of(
        cls,
        chain_start: Ints,
        costs: Floats,
        rhs: Floats,
        scales: Floats,
        primal_scales: Floats,
        entries: Entries,
    ) -> "Program":
        """`scales` and `primal_scales` say how far each dual and each variable is expected to move.

        Costs differ by orders of magnitude across a network, so the step sizes are a diagonal
        preconditioner: τ = a variable's scale / Σ scales of its rows, and σ = a row's scale / Σ
        scales of its variables. PDHG then converges whatever the scales are (Pock and Chambolle,
        2011).
        """
        scales, costs = np.clip(scales, *RANGE), np.minimum(costs, RANGE[1], dtype=float)
        weights = np.maximum(ROWLESS * costs, RANGE[0])
        by_row, by_column = (np.zeros(2 * len(each) + 1, np.int32) for each in (rhs, costs))
        columns, rows = np.empty((2, len(entries.rows)), dtype=np.int32)
        row_totals = np.zeros(len(rhs))
        _lay_out(
            entries, scales, primal_scales, row_totals, weights, by_row, columns, by_column, rows
        )
        steps, weights = scales / np.where(row_totals > 0, row_totals, 1.0), weights / primal_scales
        parts = chain_start, costs, weights, by_column, rows, rhs, steps, by_row, columns
        return cls._make(each.astype(each.dtype.kind + "4", copy=False) for each in parts)

    def lane_bytes(self) -> int:
        """What one lane's tables take on a backend, twice over while a revision is loaded."""
        return 2 * (17 * len(self.costs) + 12 * len(self.rhs)) + 1

    def bytes_per_step(self, lanes: int) -> int:
        """What a step must read and write, if every gather finds its value in the cache."""
        tables = 5 * len(self.costs) + 4 * len(self.rhs)
        return 4 * lanes * tables + sum(each.nbytes for each in self) - self.costs.nbytes


@compiled
def _renumber(entries: Entries, places: Ints, kept: Entries) -> int:
    count = 0
    for entry in range(len(entries.rows)):
        place = places[entries.rows[entry] >> 1]
        kept.rows[count] = 2 * place + (entries.rows[entry] & 1)
        kept.columns[count] = entries.columns[entry]
        count += place >= 0
    return count


@compiled
def _lay_out(
    entries: Entries,
    scales: Floats,
    primal_scales: Floats,
    row_totals: Floats,
    weights: Floats,
    by_row: Ints,
    columns: Ints,
    by_column: Ints,
    rows: Ints,
) -> None:
    for entry in range(len(entries.rows)):
        row, column = entries.rows[entry], entries.columns[entry]
        by_row[row] += 1
        by_column[2 * column + (row & 1)] += 1
        weights[column] += scales[row >> 1]
        row_totals[row >> 1] += primal_scales[column]
    for place in range(1, len(by_row)):
        by_row[place] += by_row[place - 1]
    for place in range(1, len(by_column)):
        by_column[place] += by_column[place - 1]
    for entry in range(len(entries.rows) - 1, -1, -1):
        row, column = entries.rows[entry], entries.columns[entry]
        by_row[row] -= 1
        by_column[2 * column + (row & 1)] -= 1
        columns[by_row[row]], rows[by_column[2 * column + (row & 1)]] = column, row >> 1
