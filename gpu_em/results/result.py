"""The answer to a solve."""

import dataclasses
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from gpu_em.checking.reach import DRAWS
from gpu_em.em.trace import rows_of
from gpu_em.errors import InputError
from gpu_em.lp.pricing.evidence import Evidence
from gpu_em.network.model import Model
from gpu_em.network.public import Network, model_of
from gpu_em.results.certificate import certificate_of
from gpu_em.results.links.parts import split_warning
from gpu_em.results.page.writer import Notes, write_page
from gpu_em.results.pictures.scene import scene_of
from gpu_em.results.plan import Plan
from gpu_em.results.summary import summary_rows
from gpu_em.results.writers.destinations import Inputs, check_spares
from gpu_em.results.writers.side_files import folder_of, relative_paths
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.documents import RESULT_VERSION, header, to_json
from gpu_em.runtime.files import write_atomically
from gpu_em.runtime.run_state import relative_gap
from gpu_em.runtime.solve_options import BOUNDING_METHODS


@dataclass(frozen=True)
class RestartResult:
    total: float
    iterations: int
    seconds_to_best: float
    evaluations_to_best: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """Verified powers for a network, in the order of its ids, and how they were found."""

    network: Network = field(repr=False)
    powers: Floats = field(repr=False)
    total: float
    objective: float = field(repr=False)  # the total, but for weights and the price of changes
    stopped_by: str
    answer_from: str = field(repr=False)  # the method, or else "baseline" or "initial"
    lower_bound: float | None
    unlimited_bound: float | None = field(default=None, repr=False)  # with no hop limit
    unlimited_total: float = field(repr=False)  # the best that is known with no hop limit
    least_gateways: int | None = field(repr=False)  # proven, where their number was left open
    mst_total: float
    backend: str
    backend_reason: str = field(repr=False)
    seconds: float
    compile_seconds: float = field(repr=False)
    restarts: tuple[RestartResult, ...] = field(repr=False)
    restarts_run: int = field(repr=False)  # as dives or in EM, of those that were asked for
    history: tuple[tuple[float, float], ...] = field(repr=False)  # (seconds, total) at each gain
    trace: Any = field(repr=False)  # a structured array, if one was asked for
    settings: dict[str, Any] = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)  # the warnings of the run itself
    _evidence: Evidence | None = field(repr=False)
    _solved: Model = field(repr=False)
    _known: Floats | None = field(repr=False)  # over terrain, that of the evidence's relaxation
    _plan: Plan = field(repr=False)
    _array_seconds: float = field(repr=False)
    _earlier: Inputs = field(default_factory=dict, repr=False)  # the files of `keep` and `initial`

    @property
    def _model(self) -> Model:
        return model_of(self.network)

    @property
    def warnings(self) -> tuple[str, ...]:
        split = filter(None, [split_warning(self._plan)])
        return (*self._model.warnings, *self._notes, *split, *self._plan.warnings())

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / objective, or None with no bound."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def status(self) -> str:
        """Either "optimal", which is proven, or "feasible"."""
        fewest = self.least_gateways in (None, len(self._plan.placed))
        return "optimal" if self.gap == 0 and fewest else "feasible"

    @property
    def reach(self) -> float | None:
        """By the final check, for a plan that was made for a reach."""
        return self._plan.estimate.reach if self._plan.estimate else None

    @property
    def reach_interval(self) -> tuple[float, float] | None:
        return self._plan.estimate.interval if self._plan.estimate else None

    @property
    def method(self) -> str:
        return self.settings["method"]

    @property
    def seed(self) -> int:
        return self.settings["seed"]

    @property
    def left_out(self) -> tuple[str, ...]:
        """The ids of the nodes that `largest_group` could not connect."""
        return tuple(self._plan.whole.ids[node] for node in self._plan.left_out)

    @property
    def changes(self) -> tuple[dict[str, Any], ...]:
        """With `keep`: each old node whose setting, role or gateway differs. Raises are first."""
        return tuple(self._plan.upkeep.get("changes", ()))

    @property
    def gateways(self) -> tuple[str, ...]:
        """The ids of the network's own gateways, and of those that were placed."""
        return tuple(self._model.ids[node] for node in self._plan.model.gateways)

    @property
    def topology(self) -> dict[str, Any]:
        """`two_way_groups`; `critical_nodes`, None if there are several; and `max_hops`."""
        groups, critical = self._plan.topology or (None, None)
        found = {
            "two_way_groups": None if groups is None else int(groups.max()) + 1,
            "critical_nodes": None if critical is None else int(critical.sum()),
        }
        hops = self._plan.hops
        estimate = {"max_hops_is_estimate": True} if hops and hops.estimated else {}
        return {**found, "max_hops": hops and hops.most, **estimate}

    @property
    def uniform_total(self) -> float | None:
        """The total if all nodes that can used the lowest common setting that does the job.

        It is None only where the command was stopped before it had worked it out.
        """
        return self._plan.uniform_total

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON file holds. Its paths are relative to the current folder."""
        return self._document(Path())

    def _document(self, folder: Path) -> dict[str, Any]:
        reading = self._model.reading
        names = "total status stopped_by lower_bound gap mst_total method backend backend_reason"
        return {
            **header(RESULT_VERSION),
            **{name: getattr(self, name) for name in names.split()},
            **({"objective": self.objective} if self._solved.has_objective else {}),
            "answer_from": self.answer_from,
            "seed": self.seed,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "uniform_total": self.uniform_total,
            "unlimited_bound": self.unlimited_bound,
            **({} if self.least_gateways is None else {"least_gateways": self.least_gateways}),
            **self._about_reach(),
            **self._about_links(),
            "topology": self.topology,
            "unit": self.network.unit,
            "network_hash": self.network.hash,
            "geographic": self.network.geographic,
            "settings": {**self.settings, **reading, **relative_paths(reading, folder)},
            "warnings": list(self.warnings),
            "left_out": list(self.left_out),
            **self._plan.upkeep,
            "nodes": self._plan.records(),
            "restarts": [dataclasses.asdict(restart) for restart in self.restarts],
            "restarts_run": self.restarts_run,
            "history": [{"seconds": seconds, "total": total} for seconds, total in self.history],
        }

    def _about_links(self) -> dict[str, Any]:
        fit, terrain = self._model.fit, self._model.terrain
        files = (
            [{"name": name, "sha256": digest} for name, digest in terrain.files] if terrain else []
        )
        return ({"fit": fit.fields()} if fit else {}) | ({"terrain": files} if files else {})

    def _about_reach(self) -> dict[str, Any]:
        if not (estimate := self._plan.estimate):
            return {}
        return {
            "reach": estimate.reach,
            "reach_interval": list(estimate.interval),
            "reach_scenarios": estimate.scenarios,
            "reach_draws": DRAWS,
            "stand_in": estimate.stand_in,
            "margin_total": self._plan.compared_total("margin"),
        }

    def to_networkx(self) -> Any:
        """A DiGraph of the links that work, with `power` on nodes, `cost` and `counts` on edges."""
        from gpu_em.results.writers.graphml import to_networkx

        return to_networkx(self._plan)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        colour: str = "power",
        tiles: str | None = None,
    ) -> Any:
        """A Matplotlib figure of the network, also saved as PNG, SVG or PDF if given a path.

        A path that ends in .html gets the interactive page, and then no figure is returned. Its
        street map, once the reader switches that on, comes from the address `tiles`. The nodes'
        `colour` shows their "power", their "hops" to a gateway, that "gateway", or their "reach".
        """
        if path is not None:
            check_spares(Path(path), self._earlier)
        notes = summary_rows(self, self._plan), self.warnings
        return plot_plan(self._plan, path, colour, tiles, self.status, *notes)

    def save(self, path: str | PathLike[str]) -> None:
        """Write JSON, CSV, TSV, xlsx, KML, KMZ, GraphML or GeoJSON, as the extension says."""
        from gpu_em.results.writers.saving import write

        path = Path(path)
        if path.suffix.lower() != ".json":
            check_spares(path, self._earlier)
        write(path, self._plan, lambda: to_json(self._document(folder_of(path))))

    def save_certificate(self, path: str | PathLike[str]) -> None:
        """Write the evidence for the LP's bound. A proof by branching goes beyond it."""
        if self._evidence is None:
            cause = "only methods auto and exact find one"
            if self.reach is not None:
                cause = "a plan for a reach has none"
            elif self.method in BOUNDING_METHODS:
                cause = "the run was stopped before it had one, or a warning says why it has none"
            raise InputError(f"there is no bound to certify: {cause}")
        check_spares(Path(path), {**self._model.sources, **self._earlier})
        certificate = certificate_of(self._solved, self._evidence, self._known)
        write_atomically(Path(path), to_json(certificate))


def plot_plan(
    plan: Plan,
    path: str | PathLike[str] | None,
    colour: str,
    tiles: str | None,
    status: str,
    summary: dict[str, str],
    warnings: tuple[str, ...],
) -> Any:
    from gpu_em.results.writers.saving import check_plot

    check_plot(None if path is None else Path(path), plan.model, tiles)
    if path and Path(path).suffix.lower() == ".html":
        return write_page(Path(path), plan, Notes(summary, warnings), colour, tiles)
    from gpu_em.results.pictures.still import draw, save_figure

    figure = draw(scene_of(plan, colour), status)
    if path is not None:
        save_figure(figure, Path(path))
    return figure


def save_trace(result: Result, path: Path) -> None:
    from gpu_em.results.writers.spreadsheets import write_csv

    write_atomically(path, write_csv([result.trace.dtype.names, *rows_of(result.trace)]))


def plan_of(result: Result) -> Plan:
    """The one way in, for the commands."""
    return result._plan


def evidence_of(result: Result) -> Evidence | None:
    return result._evidence


def array_seconds_of(result: Result) -> float:
    return result._array_seconds
