"""The test that every surviving answer must pass. It shares no code with the search."""

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.topology import topology
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import split_in


def flaw(model: Model, links: LinkGraph) -> str | None:
    groups, critical = topology(links)
    if critical is None:
        return split_in(model.ids, groups, "the two-way links fall")
    if critical.any():
        others = f", or of any of {critical.sum() - 1:,} others," if critical.sum() > 1 else ""
        return f"the loss of {model.ids[critical.argmax()]!r}{others} would split the network"
    return None
