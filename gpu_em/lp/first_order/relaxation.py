"""Solving the LP relaxation: rounds of PDHG, with row and column generation between them.

Most rounds price only the candidate columns, which gives an estimate of the bound. Now and then all
the columns of the whole problem are priced. Only that gives a true bound, which is claimed with the
run.
"""

import contextlib
import functools
import math

from gpu_em.lp.first_order.pdhg import PdhgSolver
from gpu_em.lp.first_order.protocols import Formulation, LpBackend, SeparationEffort, Snapshot
from gpu_em.runtime.run_state import Run, Timing
from gpu_em.runtime.tuning import Pace


def solve_relaxation(formulation: Formulation, backends: list[LpBackend], run: Run) -> Snapshot:
    """Claims each bound with `run`. Returns the solution, in terms of the final program."""
    began, seconds = run.clock.seconds(), run.remaining()
    estimates = [0.0] * 4  # the best bound over the LP's own columns, after each round
    pricing_round = math.inf
    pace, tuning = formulation.pace, run.tuning
    with contextlib.closing(PdhgSolver(formulation, formulation.start, backends, run)) as solver:
        for number in range(tuning.most_rounds):
            steps = steps_in_a_round(solver.timing, pace, run)
            solver.advance(steps)
            snapshot, spent = solver.snapshot(), (run.clock.seconds() - began) / seconds
            gain, best = estimates[-1] - estimates[-4], estimates[-1]
            enough = tuning.fine_gain if spent < pace.leisure else tuning.rough_gain
            solved = number > 4 and gain <= enough * best
            last = spent > pace.most or number == tuning.most_rounds - 1
            if (
                pricing_round == math.inf
                and best - estimates[-2] < tuning.first_pricing_gain * best
            ):
                pricing_round = number
            if run.stopped():
                break
            due = pricing_round == number or (number + 1) % pace.pricing_rounds == 0
            if last or due or (solved and pricing_round < number):
                bound, restricted, evidence = formulation.certify(snapshot)
                run.claim(bound, evidence)
                if restricted - bound > tuning.pricing_loss * abs(restricted) and not last:
                    pricing_round, estimates = number + tuning.repricing_rounds, [0.0] * 4
                elif last or solved:
                    break
            coarse, refining, fine = tuning.violation
            key, everywhere = (
                (run.options.seed or 0) + 1000 * number,
                number % tuning.full_separation_rounds == 0,
            )
            effort = SeparationEffort(key, max(fine, coarse * refining**number), False, everywhere)
            solver.revise(effort, functools.partial(solver.advance, steps))
            estimates.append(max(estimates[-1], formulation.estimate))
        run.lp_timing = solver.timing
        return solver.latest()


def steps_in_a_round(timing: Timing, pace: Pace, run: Run) -> int:
    """Where steps are cheap beside a revision, more of them make each revision count for more."""
    if run.options.counted or not timing.step:
        return pace.steps
    balanced = run.tuning.stepping_to_revising * timing.revision / timing.step
    return int(min(max(balanced, pace.steps), run.tuning.most_steps * pace.steps))
