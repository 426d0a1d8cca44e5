"""`gpu-em bench`."""

import importlib
from typing import Annotated

import typer

from gpu_em.cli.flags import flag
from gpu_em.cli.terminal import say, show
from gpu_em.errors import InputError
from gpu_em.runtime.suggestions import unknown

CASES = (
    "split",
    "stages",
    "parts",
    "shapes",
    "requirements",
    "step",
    "baselines",
    "threads",
    "scale",
    "gpu",
)
DEFAULT = ("stages", "split")


def command(
    case: Annotated[str | None, flag(f"One of {', '.join(CASES)}.", "NAME")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Small sizes, to try it out.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Time EM's stages on each usable backend, and split the default method's time."""
    from gpu_em.experiments.summaries import markdown
    from gpu_em.runtime.documents import to_json
    from gpu_em.runtime.machine import describe_machine

    if case is not None and case not in CASES:
        raise InputError(unknown("case", case, CASES))
    names, machine = [case] if case else DEFAULT, describe_machine()
    modules = [importlib.import_module(f"gpu_em.benchmarks.{name}") for name in names]
    say("Measuring. The first run also compiles the solver, which is not timed.")
    if json:
        tables = [list(module.measure(quick)) for module in modules]
        more = dict(zip(names[1:], tables[1:], strict=True))
        print(to_json({"case": names[0], "machine": machine, "rows": tables[0], **more}), end="")
        return
    show(f"{machine['processor']}, {machine['cores']} cores")
    for module in modules:
        rows = list(module.measure(quick))
        cells = [[_cell(value) for value in row.values()] for row in rows]
        show(f"\n{module.__doc__}\n\n{markdown([list(rows[0]), *cells])}")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
