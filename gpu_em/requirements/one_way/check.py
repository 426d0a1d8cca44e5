"""The test that every answer must pass. It shares no code with the search."""

import numpy as np

from gpu_em.network.components import components
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import split_in
from gpu_em.runtime.arrays import Floats, Ints, distinct


def flaw(model: Model, powers: Floats) -> str | None:
    core = model.without_leaves()
    if split := split_in(
        core,
        groups_at(core, powers[model.relays]),
        "the network falls" if core is model else "the relays fall",
    ):
        return split
    sends, hears = ~model.leaves, ~model.leaves
    for tails, heads in model.arcs(powers, nearest_first=True) if core is not model else ():
        sends[tails] = hears[heads] = True  # every arc has a relay at one end at least
        if sends.all() and hears.all():
            break
    for lacks, what in ((~sends, "reaches no relay"), (~hears, "is reached by no relay")):
        if lacks.any():
            return f"the leaf {model.ids[lacks.argmax()]!r} {what} at these powers"
    return None


def groups_at(model: Model, powers: Floats) -> Ints:
    """Each node's strongly connected group at these powers: all 0 when they are a solution.

    Groups are merged as the arcs arrive, so memory stays small however many arcs are on.
    """
    labels: Ints = np.arange(len(model))
    between: Ints = np.empty((2, 0), dtype=np.int64)
    for tails, heads in model.arcs(powers, nearest_first=True):
        between = np.hstack([between, [labels[tails], labels[heads]]])
        merged = components(int(labels.max()) + 1, between[0], between[1])
        labels, between = merged[labels], merged[between]
        if not labels.any():
            break
        keys = (between[0] * len(labels) + between[1])[between[0] != between[1]]
        between = np.array(np.divmod(distinct(keys), len(labels)))
    return labels
