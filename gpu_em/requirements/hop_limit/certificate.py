"""Checking a bound whose moats lie in the layers of a hop limit, with the gateways as roots."""

from typing import Any

from gpu_em.errors import InputError, VerificationError
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.model import Model
from gpu_em.requirements.arborescence.certificate import bound_of_moats
from gpu_em.requirements.arborescence.rooting import Rooting
from gpu_em.runtime.documents import field


def shown_bound(model: Model, certificate: dict[str, Any], max_hops: int, placing: int) -> float:
    """The bound for more hops or more gateways holds too. A `max_hops` of 0 in it is no limit."""
    hops, spare = (field(certificate, name, int) for name in ("max_hops", "place_gateways"))
    if not (0 <= hops <= len(model) and 0 <= spare <= len(model)):
        raise InputError("'max_hops' and 'place_gateways' must be from 0 to the number of nodes")
    if 0 < hops < min(max_hops, len(model) - 1) or spare < placing:
        raise VerificationError(
            f"its bound is for a stricter requirement: {hops} hops, and {spare} gateways to place"
        )
    rooting = Rooting.of(model, NeighbourFinder(model), None, hops, spare)
    return bound_of_moats(rooting, certificate)
