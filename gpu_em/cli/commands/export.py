"""`gpu-em export`."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_em.cli import flags
from gpu_em.cli.terminal import say, show
from gpu_em.errors import InputError


def command(
    file: flags.File,
    output: Annotated[Path, typer.Argument(metavar="FILE.mps", help="Or FILE.lp.")],
    links: flags.Links = None,
    max_hops: flags.MaxHops = None,
    gateway_capacity: flags.Capacity = None,
    place_gateways: Annotated[int | None, flags.flag("Make K more relays gateways.", "K")] = None,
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
    """Write a compact integer program, for CPLEX, Gurobi or another solver."""
    given = {name: value for name, value in locals().items() if value not in (None, [])}
    from gpu_em.lp.exact.compact import FORMATS
    from gpu_em.network.known import ALL_NODES, first_known, only_known
    from gpu_em.readers.recognition import read_with
    from gpu_em.requirements import requirement_of
    from gpu_em.results.writers.destinations import check_spares
    from gpu_em.runtime.files import check_writable, naming
    from gpu_em.solving.flat_settings import split_settings

    if output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: the name must end in {' or '.join(FORMATS)}")
    check_writable(output)
    reading, options = split_settings(given)
    model, requirement = read_with(file, reading), requirement_of(options)
    check_spares(output, model.sources)
    for warning in model.warnings:
        say(f"warning: {warning}")
    with naming(file):
        requirement.admit(model)
        if len(model) < 2:
            raise InputError("one node leaves nothing to choose")
        if model.terrain and len(model) > ALL_NODES:
            raise InputError(f"over terrain, it is written for up to {ALL_NODES} nodes")
        program = requirement.integer_program(only_known(first_known(model)))
    variables, rows = program.save(output)
    show(f"{output}: {requirement.name}, with {variables:,} variables and {rows:,} rows")
