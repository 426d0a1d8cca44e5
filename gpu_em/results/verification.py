"""Checking a result against a network. Nothing here comes from the search."""

import dataclasses
import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_em.checking.reach import DRAWS
from gpu_em.checking.routes import followed
from gpu_em.checking.settings import forbidden_power
from gpu_em.errors import InputError, VerificationError
from gpu_em.network import validation
from gpu_em.network.model import Model
from gpu_em.network.public import Network, model_of
from gpu_em.requirements import chosen_by, requirement_of
from gpu_em.requirements.requirement import Checking, Requirement
from gpu_em.results.certificate import TOLERANCE, check_certificate
from gpu_em.results.claims import check_claims, check_settings, check_total
from gpu_em.results.node_reach import check_stated_reach
from gpu_em.results.plan import Plan
from gpu_em.results.result import Result
from gpu_em.results.saved_plan import as_saved, with_todays_ids
from gpu_em.results.upkeep.old_plan import OldPlan
from gpu_em.runtime.arrays import Ints
from gpu_em.runtime.documents import CERTIFICATE_VERSION, RESULT_VERSION, field, load_document
from gpu_em.runtime.files import naming
from gpu_em.runtime.run_state import NO_NODES, Solution
from gpu_em.runtime.solve_options import LinkKind, Options, checked
from gpu_em.runtime.suggestions import listed_ids

CLOSER_LOOK = 4  # times the scenarios, where the first check of a reach fails


@dataclass(frozen=True)
class Verified:
    """`certified_bound` is what the certificate shows, if one was given."""

    total: float
    certified_bound: float | None
    placed: tuple[str, ...] = ()  # the gateways that were taken from the result
    independent: bool = True  # false if the bound was worked out by the solver's own pricer
    reach: float | None = None  # of a plan for one, by repeating its check
    reach_interval: tuple[float, float] | None = None
    objective: float = 0.0  # the total, but for weights and the price of changes
    read_as_released: bool = False  # whether it holds for the file as an earlier release read it


def verify(
    network: Network,
    result: Result | str | PathLike[str] | ArrayLike,
    *,
    certificate: str | PathLike[str] | None = None,
    links: LinkKind | None = None,
    survive: bool | None = None,
    max_hops: int | None = None,
    gateway_capacity: int | None = None,
) -> Verified:
    """Raise VerificationError unless the result, or the file of one, holds for this network.

    It is held to the requirement that it records, or to the one that `links`, `survive` and
    `max_hops` name. The nodes that `largest_group` left out are taken from the result. So are the
    gateways that the solver placed, but only under a hop limit: no other requirement places any.
    Under a `gateway_capacity`, each node's `next_hop` is checked, link by link.
    A plain vector of powers, in the order of the network's ids, will do for a result.
    """
    model = model_of(network)
    place, document = open_result(result, model)
    with naming(place):
        earlier = model is not (model := as_saved(model, document))
        model = model.without(_left_out(model, document))
        requirement = recorded_requirement(
            document,
            links=links,
            survive=survive,
            max_hops=max_hops,
            gateway_capacity=gateway_capacity,
        )
        network_model, kept = model, tuple[str, ...]()
        if "changes" in document:
            old = OldPlan.behind(document, bool(requirement.hop_limit))
            model, kept = old.priced(model), old.gateways
        if requirement.without_fading is not requirement:
            requirement.admit(model)
        plan = _checked_plan(model, requirement, document)
        settings, placed, requirement = plan.settings, plan.placed, plan.requirement
        if (
            (least := document.get("least_gateways"))
            and not field(document, "least_gateways", int) <= len(placed)
            and requirement.placing
        ):
            raise VerificationError(f"it says that {least} gateways are needed, but places fewer")
        check_settings(model, settings, document)
        total = check_total(plan.powers, document)
        objective = model.objective(settings) if model.has_objective else total
        check_claims(objective, document)
        if "network_hash" in document and not network_model.is_named_in(
            document, document["network_hash"]
        ):
            raise VerificationError(
                "these powers connect the network, but were solved for other positions or costs, "
                "so their status and bound don't apply"
            )
        check_stated_reach(plan, document)
    names = (*kept, *(model.ids[node] for node in placed))
    found = Verified(total, None, names, True, *plan.estimate[:2] if plan.estimate else ())
    found = dataclasses.replace(found, read_as_released=earlier, objective=objective)
    if certificate is None:
        return found
    with naming(certificate):
        saved = load_document(Path(certificate), CERTIFICATE_VERSION)
        bound = check_certificate(model, requirement, saved)
        if bound > objective * (1 + TOLERANCE):
            raise VerificationError(f"it shows {bound:.12g}, which is above the total")
    independent = requirement.bases()[saved["basis"]].is_independent(len(model))
    return dataclasses.replace(found, certified_bound=bound, independent=independent)


def open_result(result: Any, model: Model | None = None) -> tuple[str, dict[str, Any]]:
    """What to call the result in an error, and its content. With a model, it may be powers."""
    if isinstance(result, Result):
        return "the result", result.to_dict()
    if model and isinstance(result, list | tuple | np.ndarray):
        if (powers := validation.numbers("the powers", result)).shape != (len(model),):
            raise InputError(f"expected {len(model)} powers, not an array of shape {powers.shape}")
        validation.require(np.isfinite(powers), model.ids, "its power is not finite")
        pairs = zip(model.ids, powers.tolist(), strict=True)
        nodes = [{"id": name, "power": power} for name, power in pairs]
        return "the powers", {"nodes": nodes, "total": math.fsum(powers)}
    if not isinstance(result, str | PathLike):
        raise InputError(
            f"expected a Result, the path of one or a vector of powers, not {type(result).__name__}"
        )
    with naming(result):
        return str(result), load_document(Path(result), RESULT_VERSION)


def recorded_requirement(document: dict[str, Any], **given: Any) -> Requirement:
    """The one that the result records, unless any of the `given` settings names another."""
    named = {name: value for name, value in given.items() if value is not None}
    if named.keys() <= {"gateway_capacity"}:
        return chosen_by(saved_settings(document) | named)
    placing = saved_settings(document).get("place_gateways") if given.get("max_hops") else None
    return chosen_by({**given, "place_gateways": placing})


def saved_settings(document: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(settings := document.get("settings", {}), dict):
        raise InputError("its settings are damaged")
    return settings


def old_plan(model: Model, options: Options, result: Any) -> OldPlan:
    place, document = open_result(result)
    with naming(place):
        old = OldPlan.of(model, document, options.change_cost, bool(options.max_hops))
        recorded = saved_settings(document) and recorded_requirement(document).name
        return old._replace(requirement=recorded or None)


def initial_solution(model: Model, options: Options, result: Any) -> Solution:
    (place, document), requirement = open_result(result, model), requirement_of(options)
    requirement.admit(model)
    try:
        with naming(place):
            document = with_todays_ids(model, document)
            left_out = _left_out(model, document) if options.largest_group else frozenset()
            found = _checked_plan(model.without(left_out), requirement, document).solution
            return found._replace(left_out=left_out)
    except VerificationError as error:
        raise InputError(
            f"{error}, so it can't be a starting point for {requirement.name}"
        ) from None


def _checked_plan(model: Model, requirement: Requirement, document: dict[str, Any]) -> Plan:
    listed: dict[str, float] = {}
    for index, node in enumerate(field(document, "nodes", list)):
        name = field(node, "id", str, f"nodes[{index}]")
        if name in listed:
            raise VerificationError(f"node {name!r} is listed twice")
        listed[name] = field(node, "power", float, f"nodes[{index}]")
    for name in sorted(listed.keys() ^ set(model.ids))[:1]:
        where = "the network" if name in listed else "the result"
        raise VerificationError(f"node {name!r} is not in {where}")
    powers = np.array([listed[name] for name in model.ids])
    recorded = Options(place_gateways=saved_settings(document).get("place_gateways")).place_gateways
    placed = _placed(model, document) if recorded or document.get("kept_gateways") else NO_NODES
    requirement = requirement.having_placed(len(placed))
    if len(placed) > requirement.placing > 0:
        raise VerificationError(
            f"it makes {len(placed)} more nodes gateways, and may place {requirement.placing}"
        )
    solution = Solution(
        model.curves.settings_at(powers),
        placed if requirement.placing else NO_NODES,
        next_hops=_next_hops(model, document) if requirement.capacity else None,
    )
    plan = Plan(model, solution, requirement)
    if flaw := forbidden_power(model, powers) or _flaw(plan, document):
        if len(placed) and not requirement.placing:
            flaw += (
                f". It places gateways at {listed_ids([model.ids[node] for node in placed])}, "
                f"whose wires don't count under {requirement.name}"
            )
        raise VerificationError(flaw)
    return plan


def _flaw(plan: Plan, document: dict[str, Any]) -> str | None:
    """Return why the plan fails, or why its stated reach does.

    A reach is checked on the scenarios that the solve used. An older release drew others, so a
    fresh check may fail by chance, and its plan fails only if a larger sample refutes it. Under a
    capacity it let a node reach any gateway, and that is the claim that is checked.
    """
    scenarios = None
    if document.get("reach_scenarios"):
        scenarios = checked("scenarios", document["reach_scenarios"])
    is_older = scenarios is not None and document.get("reach_draws") != DRAWS
    flaw = plan.flaw(Checking(scenarios), is_held=not is_older)
    if not flaw or not (estimate := plan.estimate):
        return flaw
    closer = CLOSER_LOOK * estimate.scenarios
    if is_older:
        return plan.flaw(Checking(closer, to_refute=estimate.scenarios), is_held=False)
    if estimate.interval[1] >= (saved_settings(document).get("reach") or 0):
        return plan.flaw(Checking(closer))  # a device may have rounded a margin otherwise
    return flaw


def _left_out(model: Model, document: dict[str, Any]) -> frozenset[str]:
    """Only a result that records `largest_group` may leave nodes out, and never a gateway."""
    names = field(document, "left_out", list) if document.get("left_out") else []
    if not all(isinstance(name, str) for name in names):
        raise InputError("'left_out' must be a list of ids")
    if names and saved_settings(document).get("largest_group") is not True:
        raise VerificationError("it leaves nodes out, but does not record largest_group")
    left_out = frozenset(names).intersection(model.ids)
    for name in left_out.intersection(model.ids[node] for node in model.gateways):
        raise VerificationError(f"it leaves out the gateway {name!r}")
    if names and model.without(left_out).leaves.all():
        raise VerificationError("it leaves out every relay")
    return left_out


def _placed(model: Model, document: dict[str, Any]) -> Ints:
    """The nodes that are gateways in the result, but not in the network."""
    named = {node["id"] for node in document["nodes"] if node.get("role") == "gateway"}
    return np.setdiff1d(np.flatnonzero([name in named for name in model.ids]), model.gateways)


def _next_hops(model: Model, document: dict[str, Any]) -> Ints | None:
    """None if it has no routes. Whatever else it says of them must follow."""
    if not any("next_hop" in node for node in document["nodes"]):
        return None
    place, next_hops = {name: at for at, name in enumerate(model.ids)}, np.full(len(model), -1)
    for node in document["nodes"]:
        if (onward := node.get("next_hop")) is not None:
            if not isinstance(onward, str) or onward not in place:
                raise VerificationError(f"node {node['id']!r}: its next hop is no node of the plan")
            next_hops[place[node["id"]]] = place[onward]
    ends = followed(next_hops)[0]
    for node in document["nodes"]:
        end = ends[place[node["id"]]]
        if next_hops[end] < 0 and node.get("gateway", model.ids[end]) != model.ids[end]:
            raise VerificationError(f"node {node['id']!r}: its route does not end at its gateway")
    return next_hops
