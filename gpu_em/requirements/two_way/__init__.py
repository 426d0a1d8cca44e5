"""The links that work both ways connect all the nodes."""

from typing import Any

from gpu_em.requirements.both_ways import checker
from gpu_em.requirements.requirement import Requirement
from gpu_em.requirements.two_way.check import flaw
from gpu_em.runtime.run_state import Run


def _solvers(run: Run) -> Any:
    from gpu_em.requirements.both_ways.solvers import LinkSolvers
    from gpu_em.requirements.two_way.baseline import build_baseline

    return LinkSolvers(run, build_baseline, 1)


TWO_WAY = Requirement(
    name="two-way",
    claim="reach each other over two-way links",
    baseline_name="spanning tree",
    one_way_links=False,
    flaw=flaw,
    solvers=_solvers,
    bases={
        "two_way_rows": checker("rows.certificate", paths=1),
        "two_way_ends": checker("ends.tree_bound"),
    },
)
