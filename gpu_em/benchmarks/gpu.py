"""For the first user with a GPU: its self-check, and the default method on it beside the CPU.
GB/s counts each table of the step once. Save it with --json."""

from collections.abc import Iterator

from gpu_em.benchmarks.networks import shaped
from gpu_em.benchmarks.runs import finished_run, load_code
from gpu_em.benchmarks.timing import Row
from gpu_em.cuda.probe import findings

CASES = [(10_000, 8, 15.0), (100_000, 8, 60.0), (100_000, 64, 60.0)]  # nodes, restarts, seconds


def measure(quick: bool) -> Iterator[Row]:
    *_, last = findings((0,))
    checks = (
        {"cpu": "", "cuda": last.detail} if not last.advice else {"cpu": f"no GPU: {last.detail}"}
    )
    load_code()
    for nodes, restarts, seconds in [(1_100, 8, 1.0)] if quick else CASES:
        for backend, check in checks.items():
            run = finished_run(
                shaped("uniform", nodes), backend=backend, restarts=restarts, time_limit=seconds
            )
            yield {
                "backend": run.backend,
                "nodes": nodes,
                "restarts": restarts,
                "gap %": 100 * (run.progress().gap or 0.0),
                "step GB": run.array_bytes / 1e9,
                "step GB/s": run.array_bytes / max(run.array_seconds, 1e-9) / 1e9,
                "check": "; ".join([check, *run.notes]),
            }
