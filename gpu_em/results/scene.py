"""What a picture of an answer shows."""

from typing import NamedTuple

from gpu_em.results.plan import Plan
from gpu_em.runtime.arrays import Floats, Ints


class Scene(NamedTuple):
    """All that it takes to draw an answer."""

    ids: tuple[str, ...]
    powers: Floats
    unit: str
    positions: Floats | None
    geographic: bool
    tails: Ints
    heads: Ints
    one_way_links: bool  # whether they count
    roles: Ints | None


def scene_of(plan: Plan) -> Scene:
    model, (tails, heads, _) = plan.model, plan.links()
    places = model.positions, model.geographic
    return Scene(
        model.ids,
        plan.powers,
        model.unit,
        *places,
        tails,
        heads,
        plan.requirement.one_way_links,
        model.roles,
    )
