"""Keeping `bench --case gpu` within its time, whatever the machine and whatever fails on it."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from gpu_em.benchmarks.support.timing import Row
from gpu_em.errors import GpuEmError

SECONDS = 450.0  # which leaves half a minute of eight for a job that runs over


class Job(NamedTuple):
    name: str
    seconds: float  # that it is expected to take at most, compiling included
    measure: Callable[[], Iterable[Row]]


class Budget:
    def __init__(self) -> None:
        self._end = time.perf_counter() + SECONDS

    def rows(self, jobs: Iterable[Job]) -> Iterator[Row]:
        """Yield the jobs' rows. A job that fails or has no time gets a row that says so."""
        for job in jobs:
            if time.perf_counter() + job.seconds > self._end:
                yield {"job": job.name, "note": "left out for want of time"}
                continue
            try:
                for row in job.measure():
                    yield {"job": job.name, **row}
            except (GpuEmError, ImportError, MemoryError) as error:
                yield {"job": job.name, "note": f"failed: {str(error) or 'out of memory'}"}
