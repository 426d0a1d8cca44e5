"""Sharing out the time among restarts, by the pace that is measured on the backend.

A wave of restarts runs in *rounds*. Each is a whole descent, which begins from the best points so
far and takes several times as long as the one before. They end with the time, or when one gains
next to nothing. So a small network is soon done, and a fast device spends its time on more
scenarios.
"""

import contextlib
import functools
import math

import numpy as np

from cpu_fallback.fading.steps import first_states
from cpu_fallback.fading.tables import Words
from gpu_em.cuda.choice import step_seconds
from gpu_em.em.restart import Restart
from gpu_em.fading.protocols import ListedGraph
from gpu_em.requirements.reach.calibration import ROUGH, Calibration, Trial
from gpu_em.requirements.reach.descent import Descent, Wave
from gpu_em.requirements.reach.schedule import STANDING, STEPS
from gpu_em.requirements.reach.starts import first_points
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.deadline import Deadline

FIRST_ITERATIONS = 12  # of the first round. Later ones have more, up to the tuned number
GROWTH = 4  # of the time, from one round to the next
LAST_ROUND = 8  # a round is the last, and takes all the time, unless so many such would fit
LEAST_GAIN = 0.002  # of the total: after a round that gains less, there is no other
CALIBRATING_SHARE = 0.04  # of a round's time
USUAL_WORDS = 2  # in a step, which further restarts must leave to the first
ROOM = 2  # times the memory for those, since a loud start has more links
# With time for fewer steps, points are retired before their worth shows. So all then begin from the
# first start, which is the likeliest to end best.
AMPLE_STEPS = 500


class Rounds:
    """`best` is the best repaired point so far, and `has_converged` says why the rounds ended."""

    def __init__(self, calibration: Calibration, descent: Descent, starts: list[Floats]) -> None:
        self.best: Trial | None = None
        self.has_converged = False
        self._calibration = calibration
        self._sampler = calibration.sampler
        self._run = calibration.run
        self._descent = descent
        self._starts = starts
        self._points = self._run.options.population or 2

    def run(self, restarts: list[Restart], deadline: Deadline) -> None:
        """Run them in waves. Further restarts run only in the time that the first does not need."""
        waiting = list(restarts)
        while waiting and not deadline.passed():
            done = self._sampler.attempt(lambda: self._next_wave(waiting, deadline))
            if not done:
                return
            del waiting[:done]

    def _next_wave(self, waiting: list[Restart], deadline: Deadline) -> int:
        """Run as many restarts as there is room and time for, and return their number."""
        run = self._run
        size, pace, fitting = self._wave_size(len(waiting), deadline)
        if not fitting and waiting[0].number:
            return 0
        while True:
            try:
                if run.options.repeatable:
                    iterations = run.options.iterations or run.tuning.descent_iterations
                    seconds = self._calibration.goal.seconds
                    self._round(waiting[:size], [], iterations, deadline, seconds)
                else:
                    waves = min(math.ceil(len(waiting) / size), max(fitting, 1))
                    self._rounds(waiting[:size], pace, deadline.share(1 / waves))
                return size
            except MemoryError:
                if size == 1:
                    raise
                size //= 2

    def _wave_size(self, waiting: int, deadline: Deadline) -> tuple[int, float, int]:
        """Return the restarts of a wave, the seconds of its step, and how many such waves fit.

        A GPU takes little longer for several restarts than for one, so larger waves are timed too.
        """
        graph = self._descent.graph_for(self._descent.safe[None])
        most = waiting
        while most > 1 and not self._has_room(graph, most):
            most = (most + 1) // 2
        if self._run.options.repeatable:
            return most, 0.0, waiting
        steps = STEPS * self._run.tuning.descent_iterations
        size = 1
        while True:
            seconds = self._step_seconds(graph, size)
            fitting = int(deadline.left() / (steps * seconds))
            larger = min(2 * size, most)
            if larger == size or fitting * size < larger:
                return size, seconds, fitting
            size = larger

    def _has_room(self, graph: ListedGraph, restarts: int) -> bool:
        try:
            return self._sampler.most_words(graph, restarts * self._points) >= ROOM * USUAL_WORDS
        except MemoryError:
            return False

    def _step_seconds(self, graph: ListedGraph, restarts: int) -> float:
        states = first_states(np.tile(self._descent.safe, (restarts * self._points, 1)))
        given = Words(0, 0, USUAL_WORDS), self._descent.box, STANDING, np.zeros(len(states))
        with (
            self._run.array_work(),
            contextlib.closing(self._sampler.engine.batch(graph, states, self._points)) as batch,
        ):
            return step_seconds(functools.partial(batch.descend, *given), self._run.clock)

    def _rounds(self, restarts: list[Restart], pace: float, deadline: Deadline) -> None:
        """Run one wave, whose usual step takes `pace` seconds."""
        most_iterations = self._run.tuning.descent_iterations
        iterations = FIRST_ITERATIONS
        seconds = 1.5 * STEPS * iterations * pace
        if deadline.left() < AMPLE_STEPS * pace:
            self._starts = self._starts[:1]
        found: list[Floats] = []
        total = math.inf
        self.has_converged = False
        while not (self.has_converged or deadline.passed()):
            is_last = deadline.left() < LAST_ROUND * seconds
            if is_last:
                seconds = deadline.left()
                iterations = most_iterations
            end = deadline.within((1 - CALIBRATING_SHARE) * seconds)
            found, trial = self._round(restarts, found, iterations, end, seconds)
            if is_last:
                return
            self.has_converged = trial.total > (1 - LEAST_GAIN) * total
            total = trial.total
            seconds *= GROWTH
            iterations = min(GROWTH * iterations, most_iterations)

    def _round(
        self,
        restarts: list[Restart],
        earlier: list[Floats],
        iterations: int,
        deadline: Deadline,
        seconds: float,
    ) -> tuple[list[Floats], Trial]:
        """Return each restart's best point, and the best of those once it is repaired."""
        run = self._run
        points = np.array([first_points(self._starts, each, self._points) for each in restarts])
        if earlier:
            points[:, 0] = earlier
        words = run.tuning.repeatable_words if run.options.repeatable else 1
        wave = Wave(
            restarts[0].iterations, restarts, np.concatenate(points), words, iterations, deadline
        )
        run.stage = "searching"
        found, estimates = self._descent.run(wave)
        run.stage = "calibrating"
        trial = self._repaired(found[estimates.argmin()], CALIBRATING_SHARE * seconds)
        for restart, estimate in zip(restarts, estimates, strict=True):
            restart.total = trial.total * float(estimate / estimates.min())
        return list(found), trial

    def _repaired(self, powers: Floats, seconds: float) -> Trial:
        """Shift a point until it meets the goal, and keep it if it is the best."""
        calibration = self._calibration
        deadline = self._run.deadline.less(self._run.reserve)
        soon = deadline if self._run.options.repeatable else deadline.within(2 * seconds)
        trial = calibration.lowest(calibration.settings.spaced(powers), False, seconds, soon)
        trial = trial._replace(excess=min(trial.excess, 1.0))  # a guess can be refined too
        if self.best is not None and self.best.total < trial.total:
            # The older one had a smaller sample, which may have flattered it.
            self.best = calibration.refined(self.best, False, seconds / 2, ROUGH / 2, deadline)
        if self.best is None or trial.total <= self.best.total:
            self.best = trial
        return trial
