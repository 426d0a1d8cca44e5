"""Strong connectivity: every node reaches every other, over links that may work one way alone."""

from gpu_em.requirements.one_way.check import flaw
from gpu_em.requirements.requirement import Requirement, Solvers


def _solvers() -> Solvers:
    from gpu_em.requirements.one_way.solvers import SOLVERS

    return SOLVERS


ONE_WAY = Requirement(
    name="one-way",
    claim="reach each other",
    baseline_name="spanning tree",
    one_way_links=True,
    flaw=flaw,
    solvers=_solvers,
    bases={},
)
