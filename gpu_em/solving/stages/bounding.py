"""Solving the requirement's LP by the first-order method, which gives the run its bound."""

from dataclasses import dataclass

from gpu_em.cuda.choice import choose_backends
from gpu_em.lp.first_order.protocols import Formulation, LpBackend, Snapshot
from gpu_em.lp.first_order.relaxation import solve_relaxation, tighten_relaxation
from gpu_em.requirements.rung_task import RungTask, WarmStart
from gpu_em.requirements.task import SolveLp, Task
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers
from gpu_em.solving.backend_choice import against_dives_on_gpu, lp_steps


@dataclass
class Relaxation:
    formulation: Formulation
    solution: Snapshot  # in terms of the formulation's present program
    backends: list[LpBackend]  # the one that solved it, and any that can take over

    @classmethod
    def solved(cls, formulation: Formulation, run: Run, workers: Workers) -> "Relaxation":
        against = against_dives_on_gpu(run.options, run.tuning, len(formulation.program.costs))
        steps = lp_steps(formulation, run.tuning.least_dives)
        backends = choose_backends(run, workers, against, steps)
        return cls(formulation, solve_relaxation(formulation, backends, run), backends)

    def tighten(self, share: float, run: Run) -> None:
        run.stage = "bounding"
        self.solution = tighten_relaxation(
            self.formulation, self.solution, share, self.backends, run
        )


def lp_solver(run: Run, workers: Workers) -> SolveLp:
    return lambda formulation: Relaxation.solved(formulation, run, workers).solution


def solve_lp(task: Task, start: WarmStart | None, insist: bool = False) -> Relaxation | None:
    """None if the task's prover will solve it or, unless we `insist`, there is too little time."""
    run, workers = task.run, task.workers
    if not isinstance(task, RungTask) or task.prover(workers, lp_solver(run, workers)):
        return None
    too_slow = run.deadline.left() < task.pace.seconds_per_node * len(task.model)
    if run.stopped() or ((too_slow or (start and not start.worth_solving)) and not insist):
        return None
    run.stage = "bounding"
    return Relaxation.solved(start.formulation() if start else task.formulation(), run, workers)
