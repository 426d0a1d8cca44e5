"""`auto`: the first-order method and its dives, then EM, and the prover where a proof is near."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

from gpu_em.em.rung_search import RungSearch
from gpu_em.solving.evolution import Evolution, Points, first_points, rung_search
from gpu_em.solving.proving import SEEDS, lp_fits, make_prover, prove
from gpu_em.solving.task import Task

if TYPE_CHECKING:
    from gpu_em.solving.diving import Diving

DIVING_NODES = 1000  # a smaller network is proven sooner by the simplex LP alone
IN_REACH, ALWAYS_IN_REACH = 6.0, 200  # mean powers, and nodes: branching closes no wider gap


def solve(task: Task) -> None:
    run = task.run
    run.offer(task.start)
    task.claim_tree_bound()
    if task.solvers.proves_alone and len(task.model) <= DIVING_NODES:
        if not run.stopped():
            search = rung_search(task, *first_points(task))
            _search_and_prove(task, Evolution(task, search), search, None)
        return
    from gpu_em.solving.diving import Diving, claim_rough_bound

    first = first_points(task) if task.solvers.rough else None
    if first:
        claim_rough_bound(task, first.ladders)
    lp_seconds = task.solvers.lp_seconds(task.base)
    diving = Diving(task) if lp_seconds < run.remaining() and not run.stopped() else None
    if diving and diving.leads:
        _go_on_from_dives(task, diving, first)
    elif not run.stopped():
        Evolution(task, rung_search(task, *(first or first_points(task)), task.base)).evolve()


def _go_on_from_dives(task: Task, diving: "Diving", first: Points | None) -> None:
    run = task.run
    diving.dive()
    if run.stopped():
        return
    search = rung_search(task, *diving.points(first))
    evolution = Evolution(task, search, diving.backends)
    gap = (run.total - (run.bound or 0.0)) / run.total
    if lp_fits(task) and gap * (len(task.model) - ALWAYS_IN_REACH) < IN_REACH:
        _search_and_prove(task, evolution, search, diving.handover())
    else:
        evolution.evolve()


def _search_and_prove(task: Task, evolution: Evolution, search: RungSearch, handover: Any) -> None:
    options = task.run.options
    if task.workers.count == 1 or options.iterations or options.stall:
        _take_turns(task, evolution, search, handover)
    else:
        _side_by_side(task, evolution, search, handover)


def _side_by_side(task: Task, evolution: Evolution, search: RungSearch, handover: Any) -> None:
    """The prover has one thread, and EM the rest. A fault in either stops the other."""

    def proving() -> None:
        with task.run.halting_on_error():
            prove(task, search, handover)

    proof = task.workers.alongside(proving)
    with task.run.halting_on_error():
        evolution.evolve()
    task.run.halt("time_limit")  # EM has no other limit here
    proof.result()


def _take_turns(task: Task, evolution: Evolution, search: RungSearch, handover: Any) -> None:
    """The same steps one after another: for one thread, and for repeatable runs."""
    run, options = task.run, task.run.options
    evolution.evolve(dataclasses.replace(options, iterations=1))
    prover, half = make_prover(task, handover), run.remaining() / 2
    if prover is None:
        return
    prover.relax(lambda: run.stopped() or (run.remaining() < half < math.inf))
    search.reseed(*prover.seeds(SEEDS))
    if options.iterations or options.stall:
        evolution.evolve()
        return
    evolution.evolve(dataclasses.replace(options, stall=2), share=0.6)
    prover.relax(run.stopped)
    prover.finish(search.solutions)
