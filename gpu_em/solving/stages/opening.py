"""The quick stages: the baseline and its bound, the dual ascent, and a first searched answer."""

import math
from typing import NamedTuple

from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.solvers import WarmStart
from gpu_em.runtime.arrays import Floats
from gpu_em.solving.task import Task


class Points(NamedTuple):
    """Solutions for EM to go on from."""

    ladders: Ladders
    solutions: list[Floats]  # on those ladders, the best first
    base: Baseline | None = None  # if given, a converged population begins again from it


def offer_baseline(task: Task) -> None:
    task.run.offer(task.start)


def claim_first_bound(task: Task) -> None:
    evidence = task.solvers.first_bound(task.model, task.finder, task.base)
    task.run.claim(evidence.bound, evidence)


def dual_ascent(task: Task) -> WarmStart | None:
    if task.run.stopped():
        return None
    task.run.stage = "bounding"
    return task.solvers.warm_start(task.lp_inputs)


def first_answer(task: Task, start: WarmStart | None) -> Points | None:
    """Only where the LP is too slow to wait for."""
    if task.run.stopped() or not task.solvers.searches_first:
        return None
    if start is None:
        return first_points(task)
    task.run.stage = "searching"
    task.run.offer(start.solution)
    begun = task.solvers.search.prune(start.ladders, start.solution, (task.run.options.seed or 0,))
    task.run.offer(begun)
    return joined(task, Points(start.ladders, [begun]), None)


def joined(task: Task, points: Points, others: Points | None) -> Points:
    """With no `others`, the points are joined by the user's solution, if there is one."""
    if task.initial is not None and not others:
        own = task.solvers.candidates(task.model, task.finder, task.base, task.initial)
        others = Points(own, [task.initial])
    ladders, solutions, _ = points
    if others:
        ladders = ladders.with_arcs(
            others.ladders.tails(), others.ladders.head, others.ladders.cost
        )
        solutions = solutions + others.solutions
    return Points(ladders, sorted(solutions, key=math.fsum))


def first_points(task: Task) -> Points:
    run = task.run
    ladders = task.solvers.candidates(task.model, task.finder, task.base, task.initial)
    run.stage = "searching"
    begun = task.solvers.search.begin(ladders, task.base, run.options.seed or 0, 0.0, task.workers)
    run.offer(begun)
    starts = [begun] if task.initial is None else [task.initial, begun]
    return Points(ladders, sorted(starts, key=math.fsum), task.base)
