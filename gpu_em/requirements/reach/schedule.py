"""How far a descent has come, and what follows from that and from the measured pace.

Its *progress* runs from 0 to 1, with its steps or with its time, whichever ends first. The steps
shorten as it goes. Each has as many words of scenarios as let all the steps fit into the time, and
where that is too few, the worst points are retired. A *leg* is the steps on one list of links.
"""

import math

import numpy as np

from cpu_fallback.fading.steps import Rule
from gpu_em.runtime.deadline import Deadline
from gpu_em.runtime.run_state import Run

STEPS = 25  # in an iteration
STANDING = Rule(length=0.0, softness=0.1, tilt=0.0, averaging=1.0, pricing=0.0)  # it moves nothing
FIRST_LEG, LEG_GROWTH = 3.0, 1.5  # dB of steps in the first leg, and from each leg to the next
LONGEST_LEG = 0.2  # of the progress
SHORTEST_LEG = 6  # steps, since listing the links takes about as long
PACE_RATE = 0.3  # the weight of the last step in the pace
LONGEST_STEP = 1.5  # dB
FALLING_UNTIL = 0.3  # the progress up to which points that lose no node take such steps
TILT_FROM = 0.6  # the progress from which powers are drawn to a radio's levels
MOST_AVERAGING = 0.1


class Schedule:
    def __init__(self, iterations: int, words: int, deadline: Deadline, run: Run) -> None:
        self.steps = 0
        self.words_done = 0
        self.is_over = False
        self._all_steps = STEPS * iterations
        self._deadline = deadline
        self._spent = deadline.spending()
        self._tuning = run.tuning
        self._is_timed = not run.options.repeatable
        self._progress = 0.0
        self._affordable = float(words)  # words in a step, which may be a fraction
        self._together = self._most = 1
        self._pushes = list(np.linspace(*run.tuning.pushes)) if run.options.forces != "off" else []
        self._leg_length = FIRST_LEG / LEG_GROWTH
        self._leg_left = 0.0
        self._leg_began = (0, 0.0)  # at this step and this progress

    @property
    def words(self) -> int:
        """The words of scenarios in the next step."""
        if not self._is_timed:
            return min(int(self._affordable), self._most)
        return min(self._together * max(round(self._affordable / self._together), 1), self._most)

    def rule(self, is_too_loud: bool = False) -> Rule:
        """Return how to take the next step. The first only finds the points' costs."""
        if not self.steps:
            return STANDING
        tuning = self._tuning
        progress = self._progress
        first, last = tuning.descent_length
        in_time = min(self._affordable / self.words, 1.0)  # of the steps that are left
        foreseen = self.steps + in_time * (self._all_steps - self.steps)  # few steps are longer
        first = min(max(first, tuning.descent_travel[0] / foreseen), LONGEST_STEP)
        last = min(max(last, tuning.descent_travel[1] / foreseen), first / 3)
        length = first * (last / first) ** progress
        if is_too_loud and progress < FALLING_UNTIL:
            length = LONGEST_STEP
        softest, sharpest = tuning.descent_softness
        return Rule(
            length=length,
            softness=softest * (sharpest / softest) ** progress,
            tilt=tuning.level_tilt * max(progress - TILT_FROM, 0.0) / (1 - TILT_FROM),
            averaging=min(MOST_AVERAGING, tuning.averaging * math.sqrt(length)),
            pricing=length / 3 + 0.02,
        )

    def begin_leg(self, together: int, most: int) -> None:
        """Words are best taken in multiples of `together`, and the `most` fit in memory."""
        self._together = together
        self._most = most
        self._leg_length *= LEG_GROWTH
        self._leg_left = self._leg_length
        self._leg_began = self.steps, self._progress

    def count_step(self, seconds: float, rule: Rule) -> None:
        words = self.words
        self.steps += 1
        self.words_done += words
        self._leg_left -= rule.length
        self._progress = self.steps / self._all_steps
        self.is_over = self.steps == self._all_steps or self._deadline.passed()
        if self._is_timed and not self.is_over:
            self._progress = max(self._progress, self._spent())
            for_a_step = self._deadline.left() / (self._all_steps - self.steps)
            fitting = min(words * for_a_step / max(seconds, 1e-9), 4 * words)
            self._affordable += PACE_RATE * (fitting - self._affordable)

    def needs_links(self) -> bool:
        """Say whether the powers may have left the links behind that were listed for them."""
        first_step, first_progress = self._leg_began
        is_outdated = self._leg_left <= 0 or self._progress >= first_progress + LONGEST_LEG
        return is_outdated and self.steps >= first_step + SHORTEST_LEG and self._progress < 0.95

    def takes_push(self) -> bool:
        """Say whether it is time for the forces. It says so once for each time."""
        if not self._pushes or self._progress < self._pushes[0]:
            return False
        self._pushes = [at for at in self._pushes if at > self._progress]
        return True

    def points_to_keep(self, points: int) -> int:
        """Return how many of a restart's points the pace leaves enough scenarios for."""
        wanted = [words for since, words in self._tuning.retiring if self._progress >= since]
        if not (self._is_timed and wanted) or self._affordable >= wanted[-1]:
            return points
        kept = max(int(points * self._affordable / wanted[-1]), points // 4, 1)
        self._affordable *= points / kept
        return kept
