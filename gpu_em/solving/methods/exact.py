"""`exact`: the LP, its rounding, and branch and cut."""

from gpu_em.solving.methods import auto
from gpu_em.solving.proving import lp_fits, prove
from gpu_em.solving.task import Task


def solve(task: Task) -> None:
    if lp_fits(task):
        task.run.offer(task.start)
        task.claim_tree_bound()
        prove(task)
    else:
        task.run.notes.append("the network is too large for branching, so auto took its place")
        auto.solve(task)
