"""`mst`: the baseline alone."""

from gpu_em.solving.task import Task


def solve(task: Task) -> None:
    task.run.offer(task.start)
