"""The plans that a planner would make with no search, from which the population begins."""

import dataclasses
from typing import Any

import numpy as np

from cpu_fallback import NumpyBackend
from gpu_em.em.loop import run_restarts
from gpu_em.em.restart import Restart
from gpu_em.errors import SplitError
from gpu_em.network.model import Model
from gpu_em.requirements.hop_limit.limit import Limit
from gpu_em.requirements.hop_limit.task import HopTask
from gpu_em.requirements.task import Task
from gpu_em.requirements.two_way.task import TwoWayTask
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers

NOISE = 1.5  # dB, by which the later points of a population stray from a blend of the first
SEARCHING_SECONDS = 2e-4  # for each node: with less, a search could not even list its candidates
BRIEF: dict[str, Any] = {
    "method": "em",
    "iterations": 2,
    "population": 2,
    "restarts": 1,
    "forces": "off",
}


def quiet_run(run: Run, stop: Ints | None = None) -> Run:
    """Return a run for a brief search with no fading, whose answers stay its own."""
    options = dataclasses.replace(run.options, stall=None, target=None, **BRIEF)
    return Run(options, run.clock, run.stop if stop is None else stop, run.tuning)


def search_briefly(task: Task) -> None:
    run, workers = task.run, task.workers
    run.offer(task.base.powers, placed=task.placed)
    if not (run.stopped() or task.base.forced) and (search := task.em_search(None)):
        restarts = [Restart.begin(run.options.seed or 0, 0)]
        run_restarts(restarts, search, [NumpyBackend(workers.map, workers.count)], run, run.options)


def nominal_plan(model: Model, max_hops: int, run: Run, workers: Workers) -> Floats:
    """Each node's cost in a plan for no fading, or NaN where that can't connect it.

    With `largest_group`, such nodes are left out of the whole solve instead.
    """
    part, costs = model, np.full(len(model), np.nan)
    share = 1.0 if run.options.repeatable else run.tuning.nominal_share
    seconds = share * run.deadline.left()
    with run.deadline.share(share).flag() as stop:
        while len(part) > 1:
            try:
                inner, limit = quiet_run(run, stop), Limit(max_hops, 0, False)
                task = (
                    HopTask(limit, part, inner, workers, None)
                    if max_hops
                    else TwoWayTask(part, inner, workers, None)
                )
            except SplitError as error:
                if run.options.largest_group:
                    raise
                part = part.without(error.outside)
                continue
            if run.options.repeatable or seconds > SEARCHING_SECONDS * len(part):
                search_briefly(task)
            else:
                inner.offer(task.base.powers)
            costs[np.isin(model.ids, part.ids)] = inner.powers
            break
    return costs


def first_points(starts: list[Floats], restart: Restart, count: int) -> Floats:
    """(points, nodes). The first restart has the starts themselves, and the rest are blends."""
    rng = np.random.default_rng(restart.key)
    blends = rng.dirichlet(np.full(len(starts), 0.5), count) @ np.array(starts)
    blends += rng.normal(0, NOISE, blends.shape)
    if not restart.number:
        blends[: len(starts)] = starts[:count]
    return blends
