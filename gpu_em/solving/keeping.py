"""The problem that a solve with an old plan comes to."""

import dataclasses
import re

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.requirements import requirement_of
from gpu_em.results.plan import Plan
from gpu_em.results.upkeep.old_plan import OldPlan
from gpu_em.runtime.run_state import Solution
from gpu_em.runtime.solve_options import Options


def check_one_start(keep: object, initial: object) -> None:
    """Refuse an old plan together with an initial result, before either is read."""
    if keep is not None and initial is not None:
        raise InputError("keep begins from the old plan, so it takes no initial")


def kept_problem(
    model: Model, options: Options, old: OldPlan
) -> tuple[Model, Options, Solution | None]:
    """The old gateways count among those to place. If the old plan still holds, it is the start."""
    model, placing, kept = old.priced(model), options.place_gateways, len(old.gateways)
    if isinstance(placing, int):
        if placing < kept:
            raise InputError(f"place_gateways is {placing}, but the old plan's {kept} stay")
        placing = (placing - kept) or None
    options = dataclasses.replace(options, place_gateways=placing, change_cost=old.change_cost)
    left_out = old.left_out.intersection(model.ids) if options.largest_group else frozenset()
    return model, options, _still_holding(model.without(left_out), options, old, left_out)


def other_requirement(options: Options, old: OldPlan) -> str | None:
    """A warning, since a flag is easily forgotten years later."""
    names = old.requirement, requirement_of(options).name
    if len({re.sub(r" placing \w+", "", name) for name in names if name}) > 1:
        return f"the old plan was made for {names[0]}, and this one is for {names[1]}"
    return None


def _still_holding(
    model: Model, options: Options, old: OldPlan, left_out: frozenset[str]
) -> Solution | None:
    """A reach is left to the final check."""
    requirement = requirement_of(options).having_placed(0)
    if requirement.placing or not np.isfinite(model.curves.kept_costs).all():
        return None
    solution, nominal = Solution(model.curves.kept, left_out=left_out), requirement.without_fading
    if requirement.capacity:
        place = {name: node for node, name in enumerate(model.ids)}
        onward = [place.get(str(old.records[name].get("next_hop")), -1) for name in model.ids]
        solution = solution._replace(next_hops=np.array(onward))
    if nominal is not requirement and not requirement.capacity:
        return solution
    return None if Plan(model, solution, nominal).flaw() else solution
