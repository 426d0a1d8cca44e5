"""The two-way links connect all the nodes, and still connect the rest after any one fails."""

import functools

from gpu_em.requirements.both_ways import shown_bound
from gpu_em.requirements.requirement import Requirement, Solvers
from gpu_em.requirements.survive.check import flaw
from gpu_em.requirements.two_way import TWO_WAY


def _solvers() -> Solvers:
    from gpu_em.requirements.both_ways.solvers import link_solvers
    from gpu_em.requirements.survive.baseline import skeleton

    return link_solvers(skeleton, 2)


SURVIVE = Requirement(
    name="survive",
    claim="reach each other over two-way links, also after any one fails,",
    baseline_name="baseline",
    one_way_links=False,
    flaw=flaw,
    solvers=_solvers,
    bases={**TWO_WAY.bases, "survive_rows": functools.partial(shown_bound, paths=2)},
)
