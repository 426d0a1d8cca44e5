"""`auto`: EM and the prover together."""

import dataclasses
import math

from gpu_em.em.rung_search import RungSearch
from gpu_em.solving.evolution import Evolution, first_points, rung_search
from gpu_em.solving.proving import SEEDS, lp_fits, make_prover, prove
from gpu_em.solving.task import Task


def solve(task: Task) -> None:
    options = task.run.options
    task.run.offer(task.start)
    task.claim_tree_bound()
    if task.run.stopped():
        return
    search = rung_search(task, *first_points(task))
    if not lp_fits(task):
        Evolution(task, search).evolve()
    elif task.workers.count == 1 or options.iterations or options.stall:
        _take_turns(task, search)
    else:
        _side_by_side(task, search)


def _side_by_side(task: Task, search: RungSearch) -> None:
    """The prover has one thread, and EM the rest. A fault in either stops the other."""

    def proving() -> None:
        with task.run.halting_on_error():
            prove(task, search)

    evolution, proof = Evolution(task, search), task.workers.alongside(proving)
    with task.run.halting_on_error():
        evolution.evolve()
    task.run.halt("time_limit")  # EM has no other limit here
    proof.result()


def _take_turns(task: Task, search: RungSearch) -> None:
    """The same steps one after another: for one thread, and for repeatable runs."""
    run, options, evolution = task.run, task.run.options, Evolution(task, search)
    evolution.evolve(dataclasses.replace(options, iterations=1))
    prover, half = make_prover(task), run.remaining() / 2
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
