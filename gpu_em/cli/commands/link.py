"""`gpu-em link`."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_em.cli import flags
from gpu_em.cli.terminal import say, show
from gpu_em.errors import InputError


def command(
    file: flags.File,
    one: Annotated[str, typer.Argument(metavar="A", help="A node's id.")],
    other: Annotated[str, typer.Argument(metavar="B", help="Another's.")],
    plot: Annotated[
        list[Path] | None, flags.flag("Its profile, as .png, .svg or .pdf. Repeatable.", "FILE")
    ] = None,
    alpha: flags.Alpha = None,
    radio: flags.Radio = None,
    max_power: flags.MaxPower = None,
    sensitivity_dbm: flags.Sensitivity = None,
    measured_at_dbm: flags.MeasuredAt = None,
    fade_margin_db: flags.FadeMargin = None,
    gateway: flags.Gateway = None,
    nodes: flags.Nodes = None,
    survey: flags.Survey = None,
    unheard: flags.Unheard = None,
    terrain: flags.Terrain = None,
    mast_m: flags.Mast = None,
    where: flags.Where = None,
    crs: flags.Crs = None,
    skip_incomplete: flags.SkipIncomplete = None,
    format: flags.Format = None,
    columns: flags.Columns = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
) -> None:
    """Print one link's budget, and draw its profile."""
    given = {name: value for name, value in locals().items() if value not in (None, [])}
    import numpy as np

    from gpu_em.readers.recognition import read_with
    from gpu_em.results.links.budget import Profile, budget_rows
    from gpu_em.results.writers.destinations import check_distinct
    from gpu_em.results.writers.saving import STILLS, check_output
    from gpu_em.runtime.suggestions import unknown
    from gpu_em.solving.flat_settings import split_settings

    if plot and not terrain:
        raise InputError("a profile needs the ground: add --terrain")
    model = read_with(file, split_settings(given)[0])
    plots = plot or []
    for path in plots:
        check_output(path, model, STILLS)
    check_distinct(plots)
    for warning in model.warnings:
        say(f"warning: {warning}")
    for name in sorted({one, other} - set(model.ids)):
        raise InputError(f"{file}: {unknown('node', name, model.ids[:20_000])[:400]}")
    if one == other:
        raise InputError("a link needs two different nodes")
    ends = np.array([model.ids.index(one), model.ids.index(other)])
    rows = budget_rows(model, ends)
    show("\n".join(f"{name:<{max(map(len, rows))}}  {text}" for name, text in rows.items()))
    if plots and model.terrain:
        from gpu_em.results.pictures.profile import draw_profile
        from gpu_em.results.pictures.still import save_figure

        figure = draw_profile(Profile.of(model.terrain, ends), (one, other))
        for path in plots:
            save_figure(figure, path)
