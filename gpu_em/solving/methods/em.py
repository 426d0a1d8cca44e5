"""`em`: EM with the requirement's own search."""

from gpu_em.solving.evolution import Evolution, first_points, rung_search
from gpu_em.solving.task import Task


def solve(task: Task) -> None:
    task.run.offer(task.start)
    if not task.run.stopped():
        Evolution(task, rung_search(task, *first_points(task), task.base)).evolve()
