"""`gpu-em run`."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_em.cli.flags import flag
from gpu_em.cli.signals import stop_code
from gpu_em.cli.terminal import bar, say, show
from gpu_em.errors import InputError


def command(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.yaml", help="The experiment.")],
    out: Annotated[Path | None, flag("The experiment's folder.", "DIR")] = None,
    workers: Annotated[int | None, flag("Default: one per GPU, or per core.", "N")] = None,
    scheduler: Annotated[str | None, flag("Run on this Dask scheduler.", "ADDRESS")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the jobs.")] = False,
) -> None:
    """Run or resume an experiment, and write its report."""
    import sys

    from gpu_em.experiments.config import load_experiment
    from gpu_em.experiments.folder import Folder
    from gpu_em.experiments.reporting.report import write_report
    from gpu_em.experiments.runner import Step, run_experiment
    from gpu_em.results.summary import number

    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers must be 1 or more, and does not go with --scheduler")
    if not (out or dry_run):
        raise InputError("say where the results go, with --out DIR")
    experiment = load_experiment(config)
    if out:
        Folder(out).check_spares(experiment.sources)
    for warning in experiment.warnings:
        say(f"warning: {warning}")
    if dry_run or out is None:
        for job in experiment.jobs:
            done = out is not None and Folder(out).done_as(job)
            show(f"{job.label}{'  (done)' if done else ''}")
        show(f"{len(experiment.jobs)} jobs")
        return
    folder, code = Folder(out), 0
    with folder.locked(lambda: say(f"Another run is using {out}. Waiting for it to end.")):
        with bar() as draw:

            def report(step: Step) -> None:
                left = "" if step.seconds_left is None else f", {_span(step.seconds_left)} left"
                state = f"{step.done} of {step.jobs} jobs done{left}"
                draw(state, step.done, step.jobs)
                if step.error:
                    say(f"failed: {step.label}: {step.error}")
                elif not sys.stderr.isatty():
                    last = "" if step.total is None else f"; {step.label}: {number(step.total)}"
                    say(state + last)

            try:
                code = int(run_experiment(experiment, folder, workers, scheduler, report) > 0)
            except KeyboardInterrupt:
                say("Interrupted. The same command goes on from here.")
                code = stop_code()
        show(f"Report: {write_report(folder)}")
    raise typer.Exit(code)


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"about {seconds:.0f} s"
    return f"about {seconds / 60:.0f} min" if seconds < 5400 else f"about {seconds / 3600:.1f} h"
