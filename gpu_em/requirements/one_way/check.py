"""The test that every answer on one-way links must pass. It shares no code with the search."""

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.traversal import IN, OUT
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import split_in


def flaw(model: Model, links: LinkGraph) -> str | None:
    """Every node must reach one relay, and be reached by it, through relays alone."""
    mute, deaf = (links.search(directions, model.relays[:1]).depth < 0 for directions in (IN, OUT))
    if (mute | deaf)[model.relays].any():
        subject = "the relays fall" if model.leaves.any() else "the network falls"
        return split_in(
            [model.ids[node] for node in model.relays], links.strong_components(), subject
        )
    for lacks, what in ((mute, "reaches no relay"), (deaf, "is reached by no relay")):
        if lacks.any():
            return f"the leaf {model.ids[lacks.argmax()]!r} {what} at these powers"
    return None
