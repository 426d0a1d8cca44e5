"""The prover on a task, where the network is small enough for it."""

from typing import Any

from gpu_em.em.rung_search import RungSearch
from gpu_em.lp.exact.protocols import Proving
from gpu_em.network.graph.candidates import complete_ladders
from gpu_em.solving.task import Task

LP_NODES, LP_ARCS = 6_000, 25_000_000  # the LP holds every arc, and a byte per node and cut
SEEDS = 9  # the best solution, and eight roundings of the LP


def lp_fits(task: Task) -> bool:
    return len(task.model) <= LP_NODES and task.model.needs.arc_count <= LP_ARCS


def make_prover(task: Task, handover: Any = None) -> Proving | None:
    """None if the run is stopped first."""
    ladders = complete_ladders(task.model, task.run.stopped)
    if ladders is None:
        return None
    return task.solvers.prover(ladders, task.run, handover)


def prove(task: Task, search: RungSearch | None = None, handover: Any = None) -> None:
    """A search that runs meanwhile is seeded from the LP, and its points are recombined."""
    if prover := make_prover(task, handover):
        prover.relax(task.run.stopped)
        ladders, seeds = prover.seeds(SEEDS)
        if search:
            search.reseed(ladders, seeds)
        prover.finish(lambda: [*seeds, *(search.solutions() if search else ())])
