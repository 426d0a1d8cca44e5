"""`gpu-em simulate`."""

from typing import Annotated

from gpu_em.cli import flags
from gpu_em.cli.recorded import read_as_recorded
from gpu_em.cli.terminal import say, show

OWN_FLAGS = "shadowing_db shadowing_share shadowing_m outage scenarios seed backend"


def command(
    file: flags.File,
    result: flags.Saved,
    shadowing_db: flags.ShadowingDb = None,
    shadowing_share: flags.ShadowingShare = None,
    shadowing_m: flags.ShadowingM = None,
    outage: flags.Outage = None,
    scenarios: Annotated[int | None, flags.flag("By default 1,024 to 16,384.", "N")] = None,
    seed: flags.Seed = None,
    backend: flags.Backend = None,
    json: flags.Json = False,
    plot: flags.Plot = None,
    tiles: flags.Tiles = None,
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
    """Say how a saved plan fares when links fade.

    The network is read with the options that the result records, unless flags replace them.
    """
    given = {name: value for name, value in locals().items() if value not in (None, [])}
    from gpu_em.cli.outputs import check_plots, tiles_for
    from gpu_em.errors import InputError
    from gpu_em.network.public import model_of
    from gpu_em.results.simulation import NETWORK, simulate
    from gpu_em.results.writers.destinations import check_spares
    from gpu_em.runtime.documents import to_json

    network = read_as_recorded(file, result, given)[0]
    plots = plot or []
    check_plots(plots, model_of(network), tiles)
    for path in plots:
        check_spares(path, {result: "the result"})
    try:
        found = simulate(
            network, result, **{name: given[name] for name in OWN_FLAGS.split() if name in given}
        )
    except InputError as error:
        raise InputError(str(error).replace(f"{NETWORK}:", f"{file}:", 1)) from None
    for warning in found.warnings:
        say(f"warning: {warning}")
    if json:
        print(to_json(found.to_dict()), end="", flush=True)
    else:
        show("\n".join(f"{name:<8} {text}" for name, text in found.summary().items()))
    for path in plots:
        found.plot(path, tiles=tiles_for(path, tiles))
