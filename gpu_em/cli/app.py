"""The commands, and how errors become messages and exit codes."""

import functools
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gpu_em.cli.commands import (
    bench,
    compile,
    doctor,
    export,
    generate,
    link,
    radios,
    report,
    run,
    simulate,
    solve,
    verify,
)
from gpu_em.cli.help import ByTopic
from gpu_em.cli.repeats import KeepingEveryValue
from gpu_em.cli.signals import stop_code, termination_interrupts
from gpu_em.cli.terminal import say
from gpu_em.errors import GpuEmError, InputError
from gpu_em.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _saying_when_stopped(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would end in silence. The interrupt may name the step that it came in."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except KeyboardInterrupt as stop:
            say(str(stop) or "stopped by a signal before the command had finished")
            raise

    return guarded


_PLANNING = (solve, verify, simulate, link)
for _module in (*_PLANNING, generate, radios, run, report, export, compile, bench, doctor):
    _layout = ByTopic if _module in (solve, simulate) else KeepingEveryValue
    app.command(_module.__name__.rpartition(".")[2], cls=_layout)(
        _saying_when_stopped(_module.command)
    )


@app.callback(invoke_without_command=True)
def _top(version: Annotated[bool, typer.Option("--version", help="Show it.")] = False) -> None:
    """Find the least total transmit power that keeps a wireless network strongly connected."""
    if version:
        print(f"gpu-em {__version__}")
        raise typer.Exit


def exit_code(arguments: list[str] | None = None) -> int:
    """Run a command."""
    try:
        with termination_interrupts():
            app(arguments, prog_name="gpu-em")
    except SystemExit as ended:
        return stop_code() if ended.code == 128 + signal.SIGINT else int(ended.code or 0)
    except GpuEmError as error:
        say(f"error: {error}")
        return error.exit_code
    except MemoryError:
        say("error: this machine has too little free memory for this network")
        return InputError.exit_code
    except KeyboardInterrupt:
        return stop_code()
    return 0


def run_and_exit() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # imports make many objects, and next to no garbage
    code = exit_code()
    gc.freeze()  # or Python spends half a second collecting them as it ends
    if any(thread.name.startswith("gpu-em") for thread in threading.enumerate()):
        # The answer is out. Don't wait for a step that could not be interrupted.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)
