"""The quick stages: the baseline, its bound, and a first searched answer."""

import math
from typing import NamedTuple

from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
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


def first_answer(task: Task) -> Points | None:
    """Only where the LP is too slow to wait for."""
    return first_points(task) if task.solvers.searches_first and not task.run.stopped() else None


def first_points(task: Task) -> Points:
    run = task.run
    ladders = task.solvers.candidates(task.model, task.finder, task.base, task.initial)
    run.stage = "searching"
    begun = task.solvers.search.begin(ladders, task.base, run.options.seed or 0, 0.0, task.workers)
    run.offer(begun)
    starts = [begun] if task.initial is None else [task.initial, begun]
    return Points(ladders, sorted(starts, key=math.fsum), task.base)
