"""`gpu-em bench`."""

import importlib
from typing import Annotated

import typer

from gpu_em.cli.flags import flag
from gpu_em.cli.terminal import say, show
from gpu_em.errors import InputError
from gpu_em.runtime.suggestions import unknown

CASES = ("stages", "step", "baselines", "threads", "scale")


def command(
    case: Annotated[str, flag(f"One of {', '.join(CASES)}. Default: stages.", "NAME")] = "stages",
    quick: Annotated[bool, typer.Option("--quick", help="Small sizes, to try it out.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Time each stage on each usable backend, or run another benchmark."""
    from gpu_em.experiments.summaries import markdown
    from gpu_em.runtime.documents import to_json
    from gpu_em.runtime.machine import describe_machine

    if case not in CASES:
        raise InputError(unknown("case", case, CASES))
    module = importlib.import_module(f"gpu_em.benchmarks.{case}")
    say("Measuring. The first run also compiles the solver, which is not timed.")
    rows, machine = list(module.measure(quick)), describe_machine()
    if json:
        print(to_json({"case": case, "machine": machine, "rows": rows}), end="")
        return
    cells = [[_cell(value) for value in row.values()] for row in rows]
    show(f"{module.__doc__}\n{machine['processor']}, {machine['cores']} cores\n")
    show(markdown([list(rows[0]), *cells]))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
