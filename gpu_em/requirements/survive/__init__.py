"""The two-way links connect all the nodes, and still connect the rest after any one fails."""

from typing import Any

from gpu_em.requirements.both_ways import checker
from gpu_em.requirements.requirement import Requirement
from gpu_em.requirements.survive.check import flaw
from gpu_em.requirements.two_way import TWO_WAY
from gpu_em.runtime.run_state import Run


def _solvers(run: Run) -> Any:
    from gpu_em.requirements.both_ways.solvers import LinkSolvers
    from gpu_em.requirements.survive.baseline import build_baseline

    return LinkSolvers(run, build_baseline, 2)


SURVIVE = Requirement(
    name="survive",
    claim="reach each other over two-way links, also after any one fails,",
    baseline_name="baseline",
    one_way_links=False,
    flaw=flaw,
    solvers=_solvers,
    bases={
        **TWO_WAY.bases,
        "survive_rows": checker("rows.certificate", paths=2),
        "survive_ends": checker("ends.twice"),
    },
)
