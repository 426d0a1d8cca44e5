"""Solving the LP: rounds of steps and revisions, with a bound for the whole problem at times."""

import contextlib
import math

import numpy as np

from gpu_em.lp.first_order.pdhg import PdhgSolver
from gpu_em.lp.first_order.protocols import Formulation, LpBackend, SeparationEffort, Snapshot
from gpu_em.runtime.run_state import Run

MOST_ROUNDS = 200
FIRST_PRICING = 0.01  # all rungs are first priced once a round gains less than this share
PRICING_AGAIN = 3  # rounds later, if that found rungs which matter
MATTERS = 4e-4  # of the bound
FULL_SWEEP_EVERY = 3  # rounds; the others separate only where the shares have moved
COARSE, REFINING, FINE = 0.15, 0.9, 0.04  # the least violation that counts, round by round
# The LP is solved when three rounds gain less than this share: at leisure, and in haste.
LEISURE, HASTE = 4e-5, 8e-4
PATIENCE = 0.5  # of its time: an LP that is then under the bound which it found is given up


def solve_relaxation(formulation: Formulation, backends: list[LpBackend], run: Run) -> Snapshot:
    """Claims each bound with `run`. Returns the solution, in terms of the final program."""
    program, began, seconds = formulation.program, run.clock.seconds(), run.remaining()
    zeros = np.zeros((1, len(program.costs)), np.uint8), np.zeros(len(program.rhs), np.float32)
    estimates, due = [0.0] * 4, math.inf  # the best so far, by round; when to price next
    failures, rival, pace = 0, run.bound or 0.0, formulation.pace
    with contextlib.closing(PdhgSolver(formulation, Snapshot(*zeros), backends, run)) as solver:
        for number in range(MOST_ROUNDS):
            solver.advance(pace.steps)
            snapshot, spent = solver.snapshot(), (run.clock.seconds() - began) / seconds
            gain, best = estimates[-1] - estimates[-4], estimates[-1]
            solved = number > 4 and gain <= (LEISURE if spent < pace.leisure else HASTE) * best
            last = spent > pace.most * (PATIENCE if 0 < best < rival else 1)
            last |= number == MOST_ROUNDS - 1
            if due == math.inf and best - estimates[-2] < FIRST_PRICING * best:
                due = number
            if run.stopped():
                break
            if last or (solved and due < number) or due == number:
                bound, restricted, evidence = formulation.certify(snapshot)
                run.claim(bound, evidence)
                failures = failures + 1 if bound < restricted / 2 else 0
                last |= failures >= pace.pricings
                if restricted - bound > MATTERS * abs(restricted) and not last:
                    due, estimates = number + PRICING_AGAIN, [*estimates[:-4], 0.0, 0.0, 0.0, 0.0]
                elif last or solved:
                    break
            violation = max(FINE, COARSE * REFINING**number)
            key = (run.options.seed or 0) + 1000 * number
            effort = SeparationEffort(key, violation, False, number % FULL_SWEEP_EVERY == 0)
            solver.revise(effort, lambda: solver.advance(pace.steps))
            estimates.append(max(estimates[-1], formulation.estimate))
        return solver.latest()
