"""`exact`: the LP, its rounding, and branch and cut."""

from gpu_em.solving.methods import em
from gpu_em.solving.proving import lp_fits, prove
from gpu_em.solving.task import Task


def solve(task: Task) -> None:
    task.run.offer(task.start)
    task.claim_tree_bound()
    if lp_fits(task):
        prove(task)
    else:
        task.run.notes.append("the network is too large for the LP, so EM took its place")
        em.solve(task)
