"""The warning that a plan for a reach falls into parts when no link fades or gains."""

import numpy as np

from gpu_em.results.plan import Plan
from gpu_em.runtime.suggestions import listed_ids


def split_warning(plan: Plan) -> str | None:
    """Name the nodes that reach a gateway only when a link is stronger than predicted, if any do.

    A reach is a mean, so a plan can meet it and yet count on luck for some of its nodes.
    """
    if plan.estimate is None or plan.topology is None or not plan.topology.groups.any():
        return None
    model = plan.model
    groups = plan.topology.groups
    if plan.estimate.stand_in is None:
        home = groups[model.gateways[0]]  # wires join all the gateways
        goal = "a gateway"
    else:
        home = groups[model.ids.index(plan.estimate.stand_in)]
        goal = repr(plan.estimate.stand_in)
    names = [model.ids[node] for node in np.flatnonzero(groups != home)]
    subject = "1 node reaches" if len(names) == 1 else f"{len(names):,} nodes reach"
    return (
        f"with no fading the plan is in {groups.max() + 1:,} parts. {subject} {goal} only when a "
        f"link is stronger than predicted: {listed_ids(names)}"
    )
