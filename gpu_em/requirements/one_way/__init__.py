"""Strong connectivity: every node reaches every other, over links that may work one way alone."""

from typing import Any

from gpu_em.requirements.one_way.check import flaw
from gpu_em.requirements.requirement import Requirement
from gpu_em.runtime.run_state import Run


def _solvers(run: Run) -> Any:
    from gpu_em.requirements.one_way.solvers import OneWaySolvers

    return OneWaySolvers(run)


ONE_WAY = Requirement(
    name="one-way",
    claim="reach each other",
    baseline_name="spanning tree",
    one_way_links=True,
    flaw=flaw,
    solvers=_solvers,
    bases={},
)
