"""Running the jobs that a folder lacks, and recording each as it ends."""

import contextlib
import time
from collections.abc import Callable
from typing import NamedTuple

from gpu_em.experiments.config import Experiment
from gpu_em.experiments.folder import Folder
from gpu_em.experiments.local import run_locally
from gpu_em.results.writers.side_files import relative_paths


class Step(NamedTuple):
    done: int
    jobs: int
    seconds_left: float | None = None
    label: str = ""
    total: float | None = None
    error: str | None = None


def run_experiment(
    experiment: Experiment,
    folder: Folder,
    workers: int | None,
    scheduler: str | None,
    report: Callable[[Step], None],
) -> int:
    """Returns how many jobs failed. The caller holds the folder's lock."""
    jobs = {job.key: job for job in experiment.jobs}
    missing = [job for job in jobs.values() if not folder.done_as(job)]
    folder.write_plan(experiment)
    before, failed, started = len(jobs) - len(missing), 0, time.perf_counter()
    report(Step(before, len(jobs)))
    if not missing:
        return 0
    if scheduler:
        from gpu_em.experiments.cluster import run_on_dask

        records = run_on_dask(missing, scheduler)
    else:
        records = run_locally(missing, workers)
    with contextlib.closing(records):
        for count, (job, record) in enumerate(records, 1):
            names = {"instance": job.instance, "solver": job.solver, "seed": job.options.seed}
            if "result" in record:
                record["result"]["settings"] |= relative_paths(job.model.reading, folder.jobs)
            folder.write_record(job.key, names | record)
            failed += "error" in record
            left = (time.perf_counter() - started) / count * (len(missing) - count)
            total = record["result"]["total"] if "result" in record else None
            report(Step(before + count, len(jobs), left, job.label, total, record.get("error")))
    return failed
