"""Solving over terrain, where a link is traced only once a solution counts on it.

Each run solves the relaxation of `network.known`, so its bounds hold. It takes only solutions that
hold on the known links. The first that does not ends it, and the next run knows more links.
"""

import math
from collections.abc import Callable
from typing import Any

from gpu_em.cuda.choice import require_cuda
from gpu_em.errors import InfeasibleError, OutOfTimeError
from gpu_em.network.known import EVERYTHING, first_known, known_within_budget, only_known
from gpu_em.network.model import Model
from gpu_em.requirements.requirement import Requirement
from gpu_em.results.links.traced import extended, for_fading, holds
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.run_state import Run, Solution

Work = Callable[[Model, Run, Solution | None], None]  # under supervision
LISTING_SECONDS = 3e-4, 4.0  # to trace the links of the answer: for each node, and at most


def finishing_seconds(model: Model) -> float:
    return min(LISTING_SECONDS[0] * len(model), LISTING_SECONDS[1]) * (model.terrain is not None)


class OverTerrain:
    """It keeps the links that it has traced, for a later solve of part of the same network."""

    def __init__(self, requirement: Requirement, new_run: Callable[[], Run], work: Work) -> None:
        self._requirement, self._new_run, self._work = requirement, new_run, work
        self._traced: Model | None = None

    def solve(self, model: Model, start: Solution | None) -> tuple[Model, Run]:
        """Returns the last run, with the best bound of all, and the model that it solved."""
        requirement, run, proofs = self._requirement, self._new_run(), list[Run]()
        backend = _gpu(run)
        if requirement.without_fading is not requirement:
            self._work(model := for_fading(model, backend), run, start)
            return model, run
        if self._traced:
            model = self._traced.without(set(self._traced.ids) - set(model.ids))
        model = first_known(model, backend)
        if requirement.capacity:  # routes may take any link, and each new run must balance anew
            model = known_within_budget(model, model.caps.clip(max=EVERYTHING), backend)
        self._traced = model
        while refused := _run_until_refused(model, requirement, run, start, self._work):
            if run.total < math.inf:
                start = Solution(
                    model.curves.settings_for(run.powers), run.placed, next_hops=run.next_hops
                )
            late = run.deadline.left() <= run.reserve or run.stopped_by == "interrupt"
            if late and run.total < math.inf:
                break
            earlier, run = run, self._new_run()
            run.history, proofs = earlier.history, [max([earlier, *proofs], key=_bound_of)]
            if late:
                start = start if start and holds(only_known(model), requirement, start) else None
                _last_resort(model, run, earlier, start, self._work)
                break
            self._traced = model = extended(model, refused, backend)
        best = max([run, *proofs], key=_bound_of)
        run.bound, run.evidence, run.known = best.bound, best.evidence, best.known
        return model, run


def _bound_of(run: Run) -> float:
    return -math.inf if run.bound is None else run.bound


def _gpu(run: Run) -> Any:
    if run.options.backend == "cuda":
        require_cuda(run)
    return run.cuda


def _run_until_refused(
    model: Model, requirement: Requirement, run: Run, start: Solution | None, work: Work
) -> Solution | None:
    restriction, refused = only_known(model), list[Solution]()

    def admits(costs: Floats, placed: Ints) -> bool:
        solution = Solution(model.curves.settings_for(costs), placed)
        if refused or not holds(restriction, requirement, solution):
            refused.append(solution)
            run.halt("time_limit")
        return not refused

    run.admits, run.known = admits, model.known
    work(model, run, start)
    run.close()
    if model.known is not None and model.known.min() < EVERYTHING:
        run.unlimited_total = math.inf  # that solution was never held to the known links
    return refused[0] if refused else None


def _last_resort(model: Model, run: Run, earlier: Run, start: Solution | None, work: Work) -> None:
    """The baseline on the known links alone."""
    run.distrust_bounds()
    run.halt(earlier.stopped_by or "time_limit")
    try:
        work(only_known(model), run, start)
    except InfeasibleError:
        raise OutOfTimeError(
            "the time ran out while links were still being traced over the terrain, before any "
            "plan was found: give it more time"
        ) from None
