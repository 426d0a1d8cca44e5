"""The rows of a cut pool. While the variables stay the same, only new cuts need listing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpu_em.lp.cuts.pool import Kept
from gpu_em.lp.first_order.program import Rows
from gpu_em.runtime.arrays import Floats, Ints


class PoolRows(NamedTuple):
    rows: Rows
    least: Floats  # for each row, the least power that helps to meet it; it scales the dual's step

    def revised(self, kept: Kept, rows_of: Callable[[Ints], "PoolRows"]) -> "PoolRows":
        """`rows_of` lists the rows of some new cuts, which it is given by their `kept.places`."""
        fresh = kept.sources < 0
        new = rows_of(kept.places[fresh])
        places = np.where(fresh, len(self.least) - 1 + np.cumsum(fresh), kept.sources)
        rows = Rows.stacked(self.rows, new.rows).select(places)
        return PoolRows(rows, np.append(self.least, new.least)[places])
