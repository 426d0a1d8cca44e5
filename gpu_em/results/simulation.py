"""`simulate`: how a plan fares when its links fade."""

import contextlib
import dataclasses
import secrets
import time
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.fading.tables import LANES, Graph
from gpu_em.checking.intervals import interval_of
from gpu_em.cuda.fading.choice import sampler_for
from gpu_em.fading.links import usual_budget
from gpu_em.fading.sampling import Losses
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading, decibels
from gpu_em.network.known import EVERYTHING, known_within_budget, only_known
from gpu_em.network.public import Network, model_of
from gpu_em.results.plan import Plan
from gpu_em.results.result import Result, plot_plan
from gpu_em.results.saved_plan import areas_in, matched_by_id, with_todays_ids
from gpu_em.results.summary import share_with_interval
from gpu_em.results.verification import open_result, recorded_requirement, saved_settings
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.files import naming
from gpu_em.runtime.machine import usable_cores
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import BackendName, Options, checked
from gpu_em.runtime.suggestions import listed_ids
from gpu_em.runtime.workers import Workers

SCENARIOS, NODE_SCENARIOS = (1_024, 16_384), 20_000_000  # by default: the range, and in all
BLAMING_WORK = 5_000_000  # arcs × scenarios × the share of the nodes that is cut off, over 64
STEPS_WORTH_A_GPU = 500  # a simulation must be as much work as so many steps that gain from a GPU
MOST_ARCS = 35_000_000  # fewer than a plan may list, since blame is added up for each
SHOWN = 5  # links and nodes that cost most
NETWORK = "the network"  # what an error calls it
DENSE = "the plan has too many links to list, so only some count: its reach is at least this"


class LinkLoss(NamedTuple):
    ends: tuple[str, str]  # the first is the one whose power is shorter of what the link needs
    margin_db: float
    nodes_lost: float  # on average, because this link failed while nothing else was in their way


class _Sample(NamedTuple):
    losses: Losses
    graph: Graph
    blamed: Floats  # by arc
    is_dense: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """The intervals are at 95%. `node_reach` is in the order of `ids`."""

    reach: float
    reach_interval: tuple[float, float]
    all_reach: float  # the share of the scenarios in which no node is cut off
    all_reach_interval: tuple[float, float]
    ids: tuple[str, ...] = field(repr=False)
    node_reach: Floats = field(repr=False)
    costliest_links: tuple[LinkLoss, ...] = field(repr=False)
    costliest_nodes: tuple[tuple[str, float], ...] = field(repr=False)  # by their links' losses
    stand_in: str | None = field(repr=False)  # the relay that counts as the gateway, if any does
    scenarios: int
    seed: int = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    backend: str = field(repr=False)
    seconds: float = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _plan: Plan = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = "reach reach_interval all_reach all_reach_interval stand_in scenarios seed settings"
        pairs = zip(self.ids, self.node_reach.tolist(), strict=True)
        return {
            **{name: getattr(self, name) for name in f"{names} backend seconds warnings".split()},
            "costliest_links": [link._asdict() for link in self.costliest_links],
            "costliest_nodes": [
                {"id": name, "nodes_lost": lost} for name, lost in self.costliest_nodes
            ],
            "nodes": [{"id": name, "reach": reach} for name, reach in pairs],
        }

    def plot(self, path: str | PathLike[str] | None = None, *, tiles: str | None = None) -> Any:
        """As `Result.plot`, with each node coloured by its reach."""
        status = f"reach {self.reach:.4g}"
        return plot_plan(self._plan, path, "reach", tiles, status, self.summary(), self.warnings)

    def summary(self) -> dict[str, str]:
        worst = np.argsort(self.node_reach, kind="stable")[:SHOWN]
        rows = {
            "reach": share_with_interval(self.reach, self.reach_interval)
            + " of the nodes, on average",
            "all": share_with_interval(self.all_reach, self.all_reach_interval)
            + " of the scenarios lose no node",
            "gateway": self.stand_in
            and f"there is none, so {listed_ids([self.stand_in])} stands in",
            "held": "each node counts only where it reaches its own gateway"
            if "gateway_capacity" in self.settings
            else None,
            "worst": ", ".join(
                f"{self.ids[node]!r} {self.node_reach[node]:.1%}"
                for node in worst
                if self.node_reach[node] < 1
            ),
            "links": "; ".join(
                f"{ends[0]!r} ↔ {ends[1]!r} ({margin:.1f} dB) loses {lost:.2g} nodes"
                for ends, margin, lost in self.costliest_links
            ),
            "raise": ", ".join(
                f"{name!r} ({lost:.2g} nodes)" for name, lost in self.costliest_nodes
            ),
            "run": f"{self.scenarios:,} scenarios, seed {self.seed}, "
            f"{self.seconds:.2f} s, {self.backend}",
        }
        return {name: text for name, text in rows.items() if text}


def simulate(
    network: Network,
    result: Result | str | PathLike[str] | ArrayLike,
    *,
    shadowing_db: float | None = None,
    shadowing_share: float | None = None,
    shadowing_m: float | None = None,
    outage: float | None = None,
    scenarios: int | None = None,
    seed: int | None = None,
    backend: BackendName = "auto",
) -> Simulation:
    """How a result, or the file of one, fares under the links and the hop limit it was made for.

    Nodes are matched by id. Links stray by `shadowing_db`, of whose variance `shadowing_share` is
    common to links within about `shadowing_m` of each other. Repeated readings give their own
    spread. Each node is down with the chance `outage`. A value that is not given is the result's,
    if it was planned for a reach. The number of `scenarios` is rounded up to a multiple of 64.
    """
    given, started = locals(), time.perf_counter()
    options = Options(seed=secrets.randbelow(2**31) if seed is None else seed, backend=backend)
    whole, names = model_of(network), [each.name for each in dataclasses.fields(Fading)]
    values = {name: checked(name, given[name]) for name in names if given[name] is not None}
    place, document = open_result(result, whole)
    with naming(place):
        requirement, saved = recorded_requirement(document), saved_settings(document)
        model, solution, warnings = matched_by_id(whole, document)
        values = {
            name: checked(name, saved[name]) for name in names if saved.get(name) is not None
        } | values
    model = known_within_budget(model, np.full(len(model), EVERYTHING))
    if requirement.without_fading is not requirement:
        model = only_known(model)
    fading, plan = Fading(**values), Plan(model, solution, requirement, whole=whole)
    with naming(NETWORK):
        fading.admit(model)
    usual = int(np.clip(NODE_SCENARIOS / len(model), *SCENARIOS))
    words = -(-(usual if scenarios is None else checked("scenarios", scenarios)) // LANES)
    areas = areas_in(model, with_todays_ids(whole, document)) if requirement.capacity else None
    site = FadingSite(
        plan.model, fading, requirement.hop_limit or 0, not requirement.one_way_links, areas
    )
    powers = site.relative(decibels(solution.settings[site.order]))
    run = Run(options)
    losses, graph, blamed, is_dense = _sampled(site, powers, words, run)
    shares, none_lost = (
        1 - losses.by_scenario / max(site.others, 1),
        1.0 * (losses.by_scenario == 0),
    )
    plan.node_reach = 1 - losses.chances[site.place]
    costliest_links, costliest_nodes = _costliest(site, graph, powers, blamed)
    return Simulation(
        reach=float(shares.mean()),
        reach_interval=interval_of(shares, LANES),
        all_reach=float(none_lost.mean()),
        all_reach_interval=interval_of(none_lost, LANES),
        ids=model.ids,
        node_reach=plan.node_reach,
        costliest_links=costliest_links,
        costliest_nodes=costliest_nodes,
        stand_in=None if site.stand_in is None else model.ids[site.stand_in],
        scenarios=len(shares),
        seed=options.seed or 0,
        settings={
            "links": requirement.links,
            "max_hops": requirement.hop_limit,
            **({} if areas is None else {"gateway_capacity": requirement.capacity}),
            **dataclasses.asdict(fading),
        },
        backend=run.backend,
        seconds=time.perf_counter() - started,
        warnings=(*warnings, *fading.warnings(model), *[DENSE] * is_dense, *run.notes),
        _plan=plan,
    )


def _sampled(site: FadingSite, powers: Floats, words: int, run: Run) -> _Sample:
    """Blaming takes a search for each group that is cut off, so it may get fewer scenarios."""
    seed = run.options.seed or 0

    def sample() -> _Sample:
        graph, shortfall = sampler.links(powers, budget=min(usual_budget(len(powers)), MOST_ARCS))
        losses = sampler.losses(graph, powers, seed, words)
        affordable = int(BLAMING_WORK / (1 + graph.arcs * (losses.chances.mean() + 0.02)))
        blamed = sampler.blame(graph, powers, seed, min(max(affordable, 1), words))
        return _Sample(losses, graph.on_host(), blamed, not shortfall)

    with (
        contextlib.closing(Workers(usable_cores())) as workers,
        contextlib.closing(sampler_for(site, run, workers, words / STEPS_WORTH_A_GPU)) as sampler,
    ):
        return sampler.attempt(sample)


def _costliest(
    site: FadingSite, graph: Graph, powers: Floats, blamed: Floats
) -> tuple[tuple[LinkLoss, ...], tuple[tuple[str, float], ...]]:
    """Among the links that the plan counts on: those that work when nothing fades."""
    arcs, ids, nodes = np.flatnonzero(blamed), site.model.ids, len(powers)
    tails = np.searchsorted(graph.start, arcs, side="right") - 1
    ends = np.column_stack([tails, graph.heads[arcs]])
    needs_db = site.fading.of_arcs(site.model, ends.ravel(), ends[:, ::-1].ravel()).needs_db
    margins = powers[ends] + site.reference_db - needs_db.reshape(-1, 2)
    planned = (margins.min(axis=1) if site.two_way else margins.max(axis=1)) >= 0
    weaker_first = np.take_along_axis(ends, margins.argsort(axis=1), axis=1)[planned]
    keys = np.sort(weaker_first, axis=1) @ [nodes, 1]
    _, first, link = np.unique(keys, return_index=True, return_inverse=True)
    losses, weaker = np.bincount(link, blamed[arcs[planned]]), weaker_first[first]
    least = margins.min(axis=1)[planned][first].round(2) + 0.0
    links = tuple(
        LinkLoss((ids[weaker[at, 0]], ids[weaker[at, 1]]), float(least[at]), float(losses[at]))
        for at in np.argsort(-losses, kind="stable")[:SHOWN]
    )
    by_node = np.bincount(weaker[:, 0], losses, nodes)
    worst = np.argsort(-by_node, kind="stable")[:SHOWN]
    return links, tuple((ids[node], float(by_node[node])) for node in worst if by_node[node])
