"""Solving the requirement's LP by the first-order method, which gives the run its bound."""

from typing import NamedTuple

from gpu_em.lp.first_order.protocols import Formulation, LpBackend, LpInputs, Snapshot
from gpu_em.lp.first_order.relaxation import solve_relaxation
from gpu_em.solving.backend_choice import against_dives_on_gpu, choose_backends
from gpu_em.solving.stages.opening import Points
from gpu_em.solving.task import Task


class Relaxation(NamedTuple):
    formulation: Formulation
    solution: Snapshot
    backends: list[LpBackend]  # the one that solved it, and any that can take over


def solve_lp(task: Task, first: Points | None, insist: bool = False) -> Relaxation | None:
    """None if a simplex prover will solve it, or there is no time. To `insist` is to want a
    proof.
    """
    run, solvers = task.run, task.solvers
    small = insist or len(task.model) <= run.tuning.simplex_nodes
    if small and solvers.simplex_prover(task.model, task.base):
        return None
    inputs = (
        LpInputs(task.model, task.finder, task.base, first.ladders, task.workers, run)
        if first
        else None
    )
    if inputs and not run.stopped() and (weak := solvers.weak_formulation(inputs)):
        _solved(task, weak)
    if run.stopped() or not (insist or solvers.lp_seconds(task.base) < run.remaining()):
        return None
    ladders = solvers.candidates(task.model, task.finder, task.base, None)
    return _solved(
        task,
        solvers.formulation(
            LpInputs(task.model, task.finder, task.base, ladders, task.workers, run)
        ),
    )


def _solved(task: Task, formulation: Formulation) -> Relaxation:
    run = task.run
    against = against_dives_on_gpu(run.options, run.tuning, len(formulation.program.costs))
    run.stage, backends = "bounding", choose_backends(run, task.workers, against)
    return Relaxation(formulation, solve_relaxation(formulation, backends, run), backends)
