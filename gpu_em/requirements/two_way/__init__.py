"""The links that work both ways connect all the nodes."""

from gpu_em.requirements.both_ways import checker
from gpu_em.requirements.requirement import Requirement, Solvers
from gpu_em.requirements.two_way.check import flaw


def _solvers() -> Solvers:
    from gpu_em.requirements.both_ways.solvers import link_solvers
    from gpu_em.requirements.two_way.baseline import build_baseline

    return link_solvers(build_baseline, 1)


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
