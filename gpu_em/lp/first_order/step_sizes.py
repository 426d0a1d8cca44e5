"""The scales behind PDHG's diagonal step sizes,
estimated from the last round's primal and duals.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.lp.first_order.protocols import Change, Snapshot
from gpu_em.runtime.arrays import Floats

# A row's scale is a share of its dual, and of the least that it costs to meet the row. Slack rows
# thus weigh little, which matters where one long rung crosses dozens of nearly equal cuts.
OF_DUAL, OF_COST, OF_COST_WHEN_NEW = 0.5, 0.02, 0.1
UNUSED_SCALE = 0.2  # of a variable that is 0 in every lane; a row with many such then steps further


class StepScales(NamedTuple):
    duals: Floats
    new: Floats  # 1 for each row that has had no round yet
    primal_scales: Floats

    @classmethod
    def first(cls, variables: int, rows: int) -> "StepScales":
        return cls(np.zeros(rows), np.ones(rows), np.ones(variables))

    @classmethod
    def after(cls, snapshot: Snapshot, change: Change) -> "StepScales":
        used = np.append(snapshot.primal.any(axis=0), False)[change.variables]
        duals = np.append(snapshot.duals, 0.0)[change.rows]
        return cls(duals, (change.rows < 0).astype(float), np.where(used, 1.0, UNUSED_SCALE))

    def scales(self, least_costs: Floats) -> Floats:
        return OF_DUAL * self.duals + np.where(self.new, OF_COST_WHEN_NEW, OF_COST) * least_costs
