"""`exact`: an LP, its rounding, and branch and cut."""

from gpu_em.solving.evolution import first_points
from gpu_em.solving.methods import auto
from gpu_em.solving.proving import lp_fits, prove
from gpu_em.solving.task import Task


def solve(task: Task) -> None:
    if not lp_fits(task):
        task.run.notes.append("the network is too large for branching, so auto took its place")
        auto.solve(task)
        return
    task.run.offer(task.start)
    task.claim_tree_bound()
    if task.solvers.proves_alone:
        prove(task)
        return
    from gpu_em.solving.diving import Diving, claim_rough_bound

    claim_rough_bound(task, first_points(task).ladders)
    diving = Diving(task)
    diving.dive()
    if not task.run.stopped():
        prove(task, None, diving.handover())
