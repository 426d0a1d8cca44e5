"""The default method on each backend, for the same time. GB/s counts each table once."""

from collections.abc import Iterator

from gpu_em.benchmarks.support.networks import shaped
from gpu_em.benchmarks.support.runs import finished_run
from gpu_em.benchmarks.support.timing import Row, percent
from gpu_em.runtime.tuning import Tuning

CASES = [(10_000, 8, 15.0), (100_000, 8, 60.0), (100_000, 64, 60.0)]  # nodes, restarts, seconds
QUICK = Tuning(one_way_pace=Tuning.one_way_pace._replace(steps=1))


def measure(quick: bool) -> Iterator[Row]:
    for nodes, restarts, seconds in [(1_100, 8, 1.0)] if quick else CASES:
        for backend in ("cuda", "cpu"):
            model = shaped("uniform", nodes)
            run = finished_run(
                model,
                None,
                QUICK if quick else None,
                backend=backend,
                restarts=restarts,
                time_limit=seconds,
            )
            yield {
                "backend": run.backend,
                "nodes": nodes,
                "restarts": restarts,
                "gap %": percent(run.progress().gap),
                "step GB": run.array_bytes / 1e9,
                "step GB/s": run.array_bytes / max(run.array_seconds, 1e-9) / 1e9,
                "warnings": "; ".join(run.notes),
            }
