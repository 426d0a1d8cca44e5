"""`gpu-em bench`."""

import importlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_em.cli.flags import flag
from gpu_em.cli.terminal import say, show
from gpu_em.errors import InputError
from gpu_em.runtime.suggestions import unknown

CASES = (
    "stages",
    "split",
    "parts",
    "shapes",
    "requirements",
    "districts",
    "hops",
    "gateways",
    "hop_forces",
    "simulate",
    "reach",
    "reach_million",
    "reach_forces",
    "terrain",
    "scale",
    "sparse",
    "finishing",
    "step",
    "baselines",
    "threads",
    "restarts",
    "projection",
)
MODULES = {  # the rest have their names
    "hops": "hop_limit.plans",
    "gateways": "hop_limit.gateways",
    "hop_forces": "hop_limit.forces",
    "simulate": "fading.scenarios",
    "reach": "fading.plans",
    "reach_million": "fading.million",
    "reach_forces": "fading.forces",
    "placing": "hop_limit.placing",
}
GROUPS = {None: CASES[:2], "finishing": ("finishing", "placing")}  # which have several tables
GPU_TABLES = ("agreement", "jobs", "kernels")

Table = tuple[str, str | None, Iterable[dict[str, Any]]]  # its name, its caption and its rows


def command(
    case: Annotated[str | None, flag(f"One of {', '.join(CASES)} or gpu.", "NAME")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Small sizes, to try it out.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    output: Annotated[Path | None, flag("Save that JSON, after each row.", "FILE")] = None,
) -> None:
    """Time EM's stages on each usable backend, and split the default method's time."""
    from gpu_em.experiments.reporting.summaries import markdown
    from gpu_em.runtime.documents import to_json
    from gpu_em.runtime.files import check_writable, write_atomically
    from gpu_em.runtime.machine import describe_machine

    if case not in (*CASES, *GROUPS, "gpu"):
        raise InputError(unknown("case", case, [*CASES, "gpu"]))
    if output:
        check_writable(output)
    machine = describe_machine()
    report: dict[str, Any] = {"case": case or CASES[0], "machine": machine}
    say("Measuring. The first run also compiles the solver, which is not timed.")
    if not json:
        show(f"{machine['processor']}, {machine['cores']} cores")
    for name, caption, measured in (
        _gpu_tables(quick, report) if case == "gpu" else _tables(case, quick)
    ):
        report[name if "rows" in report else "rows"] = rows = []
        for row in measured:
            rows.append(row)
            if output:
                write_atomically(output, to_json(report))
        if not json:
            columns = list(dict.fromkeys(column for row in rows for column in row))
            cells = [[_cell(row.get(column, "")) for column in columns] for row in rows]
            show(f"\n{caption}\n\n{markdown([columns, *cells])}")
    if json:
        print(to_json(report), end="")


def _tables(case: str | None, quick: bool) -> Iterator[Table]:
    for name in GROUPS.get(case) or [str(case)]:
        module = importlib.import_module(f"gpu_em.benchmarks.{MODULES.get(name, name)}")
        yield name, module.__doc__, module.measure(quick)


def _gpu_tables(quick: bool, report: dict[str, Any]) -> Iterator[Table]:
    """They share one budget of time. The report is told of the GPU."""
    from gpu_em.benchmarks.device.budget import Budget
    from gpu_em.cuda.probe import findings

    budget = Budget()
    report["cuda"] = {finding.subject: finding.detail for finding in findings((0,))}
    for name in GPU_TABLES:
        module = importlib.import_module(f"gpu_em.benchmarks.device.{name}")
        yield name, module.__doc__, budget.rows(module.jobs(quick))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
