"""From a finished run to its checked result."""

import dataclasses
import math

import numpy as np

from gpu_em.checking.settings import forbidden_power
from gpu_em.em.trace import table_of
from gpu_em.errors import InfeasibleError, VerificationError
from gpu_em.network.costs.fading import decibels
from gpu_em.network.model import Model
from gpu_em.network.public import Network
from gpu_em.requirements.requirement import Requirement
from gpu_em.results.origin import BASELINE, INITIAL, answer_origin
from gpu_em.results.plan import Plan
from gpu_em.results.result import RestartResult, Result
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import PROOF_TOLERANCE, Run, Solution
from gpu_em.runtime.solve_options import TREE_METHODS

MOST_MOVE = 10.0  # dB, that one node's move counts for
LATE_RISE = 0.5  # dB at least, from one check to the next, once the time is up


def checked_plan(
    model: Model, requirement: Requirement, run: Run, whole: Model
) -> tuple[Plan, float]:
    """Return the run's best, or the cheapest of its fallbacks that passes the check, and its cost.

    After a failure, it skips the fallbacks that are too little louder to be likely to pass.
    """
    requirement = requirement.having_placed(len(run.placed))
    by_total = {math.fsum(costs.tolist()): costs for costs in run.fallbacks or [run.best()[0]]}
    arcs = run.baseline and run.baseline.arcs
    failed: Floats | None = None
    rise_db = 0.0
    for total in sorted(by_total):
        settings = model.curves.settings_for(by_total[total])
        if failed is not None and total < max(by_total) and _rise_db(failed, settings) < rise_db:
            continue
        solution = Solution(settings, run.placed, next_hops=run.next_hops)
        plan = Plan(model, solution, requirement, arcs, whole, run.compared)
        forbidden = forbidden_power(model, plan.powers if model.has_objective else by_total[total])
        try:
            flaw = forbidden or plan.flaw(run.checking)
        except KeyboardInterrupt:  # it asks for the best so far, which must still be checked
            flaw = forbidden or plan.flaw(run.checking)
        if not flaw:
            return plan, total
        if not plan.estimate:
            raise VerificationError(f"{flaw}; this is a fault in gpu-em")
        failed = settings
        rise_db = plan.estimate.rise_db
        if run.deadline.left() < 0 and not run.options.repeatable:
            rise_db = max(rise_db, LATE_RISE)
    raise InfeasibleError(f"even at full power, {flaw}. Ask for a little less")


def _rise_db(before: Floats, after: Floats) -> float:
    """Return by how many dB the settings have moved, on average.

    A plan of another shape counts as far off, whether it is louder or not.
    """
    moves = np.abs(decibels(after.clip(min=0)) - decibels(before.clip(min=0)))
    return float(moves.clip(max=MOST_MOVE).mean())


def result_of(
    network: Model, model: Model, plan: Plan, cost: float, run: Run, initial: Solution | None
) -> Result:
    """The `network` is as it was given, and the `model` is what the run solved, at this `cost`."""
    options, clock = run.options, run.clock
    objective = model.objective(plan.settings) if model.has_objective else cost
    bound = None if run.bound is None else model.true_bound(run.bound)
    proven = bound is not None and math.isclose(bound, objective, rel_tol=PROOF_TOLERANCE)
    plan.powers.setflags(write=False)
    built = options.method in TREE_METHODS and run.stopped_by == "finished"
    restart_totals = (restart.total for restart in run.restarts)
    origin = answer_origin(
        options.method, cost, run.baseline_total, proven or built, restart_totals
    )
    if initial and np.array_equal(initial.settings, plan.settings):
        origin = INITIAL
    if origin == BASELINE and not (plan.estimate and run.stopped_by in ("finished", "iterations")):
        run.notes.append(
            f"method {options.method} was stopped before it had an answer of its own, so this is "
            f"the {plan.requirement.baseline_name}"
        )
    return Result(
        network=Network(network.without({plan.whole.ids[node] for node in plan.left_out})),
        powers=plan.powers,
        total=math.fsum(plan.powers) if model.has_objective else cost,
        objective=objective,
        stopped_by=run.stopped_by or "finished",
        answer_from=origin,
        lower_bound=objective if proven else bound,
        unlimited_bound=run.unlimited_bound and model.true_bound(run.unlimited_bound),
        unlimited_total=min(run.unlimited_total, objective),
        least_gateways=run.least_gateways,
        mst_total=run.baseline_total,
        backend=run.backend,
        backend_reason=run.backend_reason,
        seconds=clock.seconds(),
        compile_seconds=clock.compile_seconds,
        restarts=tuple(
            RestartResult(
                each.total,
                each.iterations,
                each.seconds_to_best,
                each.improved_at * (run.options.population or 0),
            )
            for each in run.restarts
            if each.total < math.inf
        ),
        restarts_run=_restarts_run(run),
        history=(
            *(step for step in run.history if step[1] >= cost),
            *[(clock.seconds(), cost)] * (cost not in [step[1] for step in run.history]),
        ),
        _notes=tuple(run.notes),
        trace=table_of(each.trace for each in run.restarts) if options.trace else None,
        settings=dataclasses.asdict(run.options)
        | ({"plug_ins": names} if (names := run.plug_ins.names()) else {}),
        _evidence=run.evidence,
        _solved=model,
        _known=run.known,
        _plan=plan,
        _array_seconds=run.array_seconds,
    )


def _restarts_run(run: Run) -> int:
    """As dives, or in EM."""
    by_em = sum(each.iterations > 0 for each in run.restarts)
    return min(max(run.dives, by_em), run.options.restarts or 1)
