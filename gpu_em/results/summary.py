"""The lines that sum up an answer, for the terminal and for the page."""

import collections
import math
from typing import Any

import numpy as np

from gpu_em.network.model import Model
from gpu_em.results.hops import carried
from gpu_em.results.links.parts import split_warning
from gpu_em.results.links.surveying import about_fit, worth_measuring
from gpu_em.results.origin import INITIAL
from gpu_em.results.plan import Plan
from gpu_em.runtime.arrays import Ints
from gpu_em.runtime.solve_options import TREE_METHODS
from gpu_em.runtime.suggestions import listed_ids

SHOWN = 5  # of the busiest nodes


def number(value: float) -> str:
    """With four significant digits."""
    return f"{float(f'{value:.4g}'):,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def share_with_interval(share: float, interval: tuple[float, float]) -> str:
    """With as many digits as the interval's width calls for."""
    digits = min(max(-math.floor(math.log10(max(interval[1] - interval[0], 1e-9))) - 1, 1), 4)
    return f"{share:.{digits}%} ({interval[0]:.{digits}%} to {interval[1]:.{digits}%})"


def summary_rows(result: Any, plan: Plan) -> dict[str, str]:
    """For a `Result`, which is built on this module."""
    network, requirement = result.network, plan.requirement
    saving = 1 - result.objective / result.mst_total if result.mst_total else 0.0
    radio = f"; radio {network.radio.name}" if network.radio else ""
    split = split_warning(plan)
    rows = {"split": split} if split else {}
    rows |= {
        "plan": f"{len(network):,} nodes {requirement.claim.rstrip(',')}",
        "total": f"{number(result.total)} {network.unit}, {result.status}, checked to be connected",
        "next": _next_step(plan),
        **_about_objective(result, plan),
        "saving": f"{saving:.2%} over the {requirement.baseline_name}'s {number(result.mst_total)}",
        "links": requirement.describe(
            result.topology["two_way_groups"], result.topology["critical_nodes"], result.gateways
        ),
    }
    if (uniform := result.uniform_total) is not None:
        common = 1 - result.total / uniform if uniform else 0.0
        rows["saving"] += f", and {common:.2%} over one common setting's {number(uniform)}"
    rows |= _about_reach(result, plan)
    if plan.upkeep:  # the baselines pay for their changes too, so that would be no saving of power
        del rows["saving"]
    if hops := result.topology["max_hops"]:
        more = " or more" if "max_hops_is_estimate" in result.topology else ""
        way = "to a gateway" if result.gateways else "between two nodes"
        rows["hops"] = f"{hops:,}{more} on the longest way {way}"
        rows["hops"] += ", if no link fades or gains" * bool(plan.estimate)
        if split and result.gateways:
            rows["hops"] += ", of the nodes that then have one"
        elif split:  # some two nodes have no way between them
            del rows["hops"]
        if advice := requirement.advice(hops, bool(result.gateways)):
            rows["stacks"] = advice
    if len(plan.placed):
        rows["placed"] = f"gateways at {listed_ids([network.ids[node] for node in plan.placed])}"
    if (least := result.least_gateways) is not None:
        proven = (
            "the fewest possible" if least == len(plan.placed) else f"it takes at least {least:,}"
        )
        number_placed = (
            "1 gateway is" if len(plan.placed) == 1 else f"{len(plan.placed):,} gateways are"
        )
        rows["number"] = f"{number_placed} placed: {proven}"
    rows |= _about_loads(plan)
    if len(plan.idle_gateways):
        idle = listed_ids([network.ids[node] for node in plan.idle_gateways])
        rows["idle"] = f"these gateways serve no node, so their radios can be off: {idle}"
    if left_out := result.left_out:
        rows["left out"] = f"{len(left_out):,} of {len(plan.whole):,} nodes: {listed_ids(left_out)}"
    if fit := plan.model.fit:
        rows["fit"] = about_fit(fit, network.unit)
    if measuring := worth_measuring(plan):
        rows["measure"] = measuring
    if terrain := plan.model.terrain:
        rows["terrain"] = listed_ids([name for name, _ in terrain.files])
    elif plan.model.in_metres and not fit:
        rows["paths"] = "distances assume a clear path: terrain, buildings and trees are not known"
    if cost := _cost_of_limit(result, plan):
        rows["limit"] = cost
    if result.lower_bound is not None:
        rows["bound"] = f"{number(result.lower_bound)} {network.unit}, gap {result.gap:.3%}"
    rows["network"] = f"{len(network):,} nodes; {network.description}{radio}"
    rows["run"] = (
        f"{result.method}, seed {result.seed}, {result.seconds:.2f} s, "
        f"stopped by {result.stopped_by.replace('_', ' ')}"
    )
    if result.answer_from == INITIAL:
        rows["run"] += "; it found nothing better than the initial result"
    if (asked := result.settings["restarts"]) > 2 and result.method not in TREE_METHODS:
        rows["restarts"] = f"{result.restarts_run:,} of {asked:,} ran"
    rows["backend"] = f"{result.backend}: {result.backend_reason}"
    return rows


def _next_step(plan: Plan) -> str:
    if plan.upkeep:
        return _visits(plan)
    if plan.estimate:
        return "hand over --output settings.xlsx, and save --output plan.json for a later --keep"
    if not plan.model.unit.startswith("mW"):
        return "these costs are no real powers: for settings in dBm, add --radio"
    beyond = " beyond its fade margin" if plan.model.fade_margin_db > 0 else ""
    return (
        f"this plan has no link to spare{beyond}: `gpu-em simulate` shows how it fares when "
        "links fade, and `gpu-em solve --reach 0.99` plans for that"
    )


def _visits(plan: Plan) -> str:
    """Say what the installer must do, and name the nodes that become gateways."""
    changes = plan.upkeep["changes"]
    count = len(changes) + len(plan.upkeep["added"])
    if not count:
        return "nothing: the old settings stay"
    nodes = "1 node" if count == 1 else f"{count:,} nodes"
    visits = f"set {nodes}, in the order of the workbook's sheet 'changes': raises first"
    gateways = [each["id"] for each in changes if each["change"] == "gateway"]
    if gateways:
        visits += f"; make a gateway of {listed_ids(gateways)}"
    return visits


def _about_changes(upkeep: dict[str, Any]) -> str:
    kinds = collections.Counter(each["change"] for each in upkeep["changes"])
    parts = [f"{kinds['raise']:,} raised and {kinds['lower']:,} lowered"]
    for key, what in (
        ("new_role", "given another role"),
        ("new_gateway", "held to another gateway"),
    ):
        if count := sum(key in each for each in upkeep["changes"]):
            parts.append(f"{count:,} {what}")
    parts.append(f"{len(upkeep['added']):,} nodes are new and {len(upkeep['gone']):,} gone")
    return "; ".join(parts)


def _about_objective(result: Any, plan: Plan) -> dict[str, str]:
    model, rows = plan.model, {}
    if model.has_objective:
        rows["objective"] = (
            f"{number(result.objective)} {model.unit} with weights and changes"
            + ": the bound is on it" * (result.lower_bound is not None)
        )
    if plan.upkeep:
        rows["changes"] = _about_changes(plan.upkeep)
    if model.weights is not None and len(
        nodes := np.flatnonzero(model.weights > model.weights.min())
    ):
        counts = plan.loads[1] if plan.loads else carried(*plan.routes)
        rows["battery"] = busiest(model, nodes, counts)
    return rows


def _about_loads(plan: Plan) -> dict[str, str]:
    if not plan.loads:
        return {}
    model, counts = plan.model, plan.loads[1]
    loads, relays = counts[model.gateways], np.setdiff1d(np.flatnonzero(counts), model.gateways)
    spread = f"from {loads.min():,} to {loads.max():,} nodes; " * (len(loads) > SHOWN)
    rows = {"loads": spread + busiest(model, model.gateways, counts)}
    return rows | ({"busiest": f"relays {busiest(model, relays, counts)}"} if len(relays) else {})


def busiest(model: Model, nodes: Ints, counts: Ints) -> str:
    first = nodes[np.argsort(-counts[nodes], kind="stable")[:SHOWN]]
    return ", ".join(f"{model.ids[node]!r} carries {counts[node]:,}" for node in first)


def _about_reach(result: Any, plan: Plan) -> dict[str, str]:
    if not (estimate := plan.estimate):
        return {}
    worst, names = (
        int(estimate.by_node.argmin()),
        {"setting": "one common setting", "margin": "a common margin"},
    )
    savings = [
        f"{1 - result.objective / total if total else 0:.1%} over {names[name]}'s {number(total)}"
        for name, (_, total) in plan.compared.items()
    ]
    rows = {
        "total": f"{number(result.total)} {result.network.unit}, {result.status}, "
        f"checked in {estimate.scenarios:,} fresh scenarios",
        "saving": ", and ".join(savings) + ", at the same reach" if savings else "not known",
        "reach": f"{share_with_interval(estimate.reach, estimate.interval)}; the worst node, "
        f"{plan.model.ids[worst]!r}, has {estimate.by_node[worst]:.1%}",
    }
    if estimate.stand_in is not None:
        rows["gateway"] = f"there is none, so {listed_ids([estimate.stand_in])} stands in"
    return rows


def _cost_of_limit(result: Any, plan: Plan) -> str | None:
    """Each of the two optima is known only to lie between its bound and its best total."""
    if plan.estimate:
        return None
    if (limit := plan.requirement.hop_limit) and limit >= len(plan.model) - len(
        plan.model.gateways
    ):
        return "costs nothing: no way to a gateway can be longer"
    if not (result.unlimited_bound and result.unlimited_total):
        return None
    least = max((result.lower_bound or 0.0) / result.unlimited_total - 1, 0.0)
    low, high = f"{least:.2%}", f"{max(result.objective / result.unlimited_bound - 1, least):.2%}"
    cost = high if low == high else f"between {low} and {high}"
    return f"costs {cost} more than the optimum with no limit"
