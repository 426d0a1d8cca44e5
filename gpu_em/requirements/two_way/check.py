"""The test that every answer on two-way links must pass. It shares no code with the search."""

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.topology import two_way_groups
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import split_in


def flaw(model: Model, links: LinkGraph) -> str | None:
    return split_in(model.ids, two_way_groups(links)[0], "the two-way links fall")
