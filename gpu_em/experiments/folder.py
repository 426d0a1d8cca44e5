"""An experiment's folder: `experiment.json` lists the jobs, and `jobs/` has a record of each."""

import contextlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from gpu_em.errors import InputError
from gpu_em.requirements import requirement_of
from gpu_em.results.writers.destinations import Inputs, identity
from gpu_em.runtime.documents import field, header, load_document, to_json
from gpu_em.runtime.files import naming, write_atomically

if TYPE_CHECKING:
    from gpu_em.experiments.config import Experiment
    from gpu_em.experiments.job import Job

FORMAT_VERSION = 1
# What a run and its report write in the folder, as glob patterns. All of `ioh` is replaced.
WRITTEN = (
    ".lock",
    "experiment.json",
    "results.csv",
    "tables.md",
    "tables.tex",
    "paper-table.tex",
    "report.html",
    "traces.csv",
    f"jobs/{'[0-9a-f]' * 24}.json",
    "figures/*.pdf",
    "ioh/**/*",
)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.jobs = path / "jobs"

    def check_spares(self, inputs: Inputs) -> None:
        """Raise InputError if a run in this folder would replace one of these files."""
        written = {identity(path): path for each in WRITTEN for path in self.path.glob(each)}
        for path, what in inputs.items():
            if output := written.get(identity(path)):
                raise InputError(
                    f"{output}: the run would overwrite {what}, {path.name}. "
                    "Give --out a folder of its own"
                )

    @contextlib.contextmanager
    def locked(self, on_wait: Callable[[], None]) -> Iterator[None]:
        """One run at a time. The system frees the lock of a run that is killed."""
        lock = FileLock(self.path / ".lock")
        try:
            self.jobs.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
        except OSError as error:
            raise InputError(f"{self.path}: can't be written: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def write_plan(self, experiment: "Experiment") -> None:
        jobs = [
            {
                "instance": job.instance,
                "solver": job.solver,
                "seed": job.options.seed,
                "key": self.done_as(job) or job.key,
                "nodes": len(job.model),
                "network_hash": job.model.hash,
                "best_known": experiment.best_known.get(
                    (job.model.hash, requirement_of(job.options).name)
                ),
                "requirement": requirement_of(job.options).name,
                **({"family": job.sweep.family, "swept": job.sweep.values} if job.sweep else {}),
            }
            for job in experiment.jobs
        ]
        plan = {**header(FORMAT_VERSION), "name": experiment.name, "jobs": jobs}
        write_atomically(self.path / "experiment.json", to_json(plan))

    def read_plan(self) -> dict[str, Any]:
        kinds = {"instance": str, "solver": str, "seed": int, "nodes": int, "network_hash": str}
        with naming(path := self.path / "experiment.json"):
            plan = load_document(path, FORMAT_VERSION)
            field(plan, "name", str)
            for index, job in enumerate(field(plan, "jobs", list)):
                for name, kind in kinds.items():
                    field(job, name, kind, f"jobs[{index}]")
                swept = job.get("swept", {})
                if not isinstance(swept, dict) or {*map(type, swept.values())} - {str}:
                    raise InputError(f"jobs[{index}]: 'swept' is damaged")
                if not re.fullmatch("[0-9a-f]+", field(job, "key", str, f"jobs[{index}]")):
                    raise InputError(f"jobs[{index}]: the key is damaged")
        return plan

    def write_record(self, key: str, record: dict[str, Any]) -> None:
        write_atomically(self._record(key), to_json({**header(FORMAT_VERSION), **record}))

    def read_record(self, key: str) -> dict[str, Any] | None:
        """None for a job that has not run."""
        if not (path := self._record(key)).exists():
            return None
        with naming(path):
            record = load_document(path, FORMAT_VERSION)
            if "error" not in record:
                field(record.get("result"), "total", float, "result")
        return record

    def done_as(self, job: "Job") -> str | None:
        """The key of the job's finished record. One that failed, or is damaged, is run again."""
        for key in dict.fromkeys([job.key, *job.earlier_keys()]):
            try:
                result = (self.read_record(key) or {}).get("result")
            except InputError as error:
                if "upgrade" in str(error):
                    raise
                continue
            if result and job.model.is_named_in(result, result.get("network_hash")):
                return key
        return None

    def _record(self, key: str) -> Path:
        return self.jobs / f"{key}.json"
