"""Messages and progress, on standard error. Users' text never acts on the terminal."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpu_em.runtime.run_state import Progress

COMPILING = "Compiling the parts of the solver that this run needs. They are kept for later runs."
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: str) -> str:
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def say(message: str) -> None:
    print(inert(message), file=sys.stderr, flush=True)


def show(text: str) -> None:
    print(inert(text), flush=True)


@contextlib.contextmanager
def bar() -> Iterator[Callable[[str, float, float | None], None]]:
    """Yields a function of a label, the amount done and the whole. It draws on terminals only."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(14), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("", total=None)
        yield lambda label, done, whole: display.update(
            task, description=inert(label), completed=done, total=whole
        )


@contextlib.contextmanager
def solve_progress() -> Iterator[Callable[["Progress"], None]]:
    told = False
    with bar() as draw:

        def report(now: "Progress") -> None:
            nonlocal told
            if now.stage == "compiling" and not told:
                say(COMPILING)
                told = True
            parts = [f"{now.seconds:.1f} s", now.stage]
            parts += [] if now.total is None else [f"best {now.total:.7g}"]
            parts += [] if now.gap is None else [f"bound {now.lower_bound:.7g}  gap {now.gap:.2%}"]
            draw("  ".join(parts), now.seconds, now.time_limit)

        yield report
