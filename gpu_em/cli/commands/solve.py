"""`gpu-em solve`."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_em.cli import flags
from gpu_em.cli.flags import flag
from gpu_em.cli.signals import before_any_result, stop_code, stops_deferred
from gpu_em.cli.terminal import say, show, solve_progress
from gpu_em.errors import InfeasibleError, InputError, OutOfTimeError


def command(
    file: flags.File,
    links: flags.Links = None,
    survive: flags.Survive = None,
    max_hops: flags.MaxHops = None,
    place_gateways: Annotated[
        str | None, flag("Make K more relays gateways, or with auto, as few as will do.", "K")
    ] = None,
    gateway_capacity: flags.Capacity = None,
    largest_group: Annotated[
        bool | None, typer.Option("--largest-group", help="Plan the part that can be connected.")
    ] = None,
    reach: Annotated[
        float | None, flag("The share of nodes that must reach a gateway as links fade.", "R")
    ] = None,
    least_reach: Annotated[float | None, flag("A floor for each node; 0 is none.", "R")] = None,
    shadowing_db: flags.ShadowingDb = None,
    shadowing_share: flags.ShadowingShare = None,
    shadowing_m: flags.ShadowingM = None,
    outage: flags.Outage = None,
    method: Annotated[
        str | None, flag("auto (default), em, paper, exact, mst or incremental.", "NAME")
    ] = None,
    output: Annotated[
        list[Path] | None,
        flag("As .json, .csv, .tsv, .xlsx, .kml, .kmz, .graphml, .geojson. Repeatable.", "FILE"),
    ] = None,
    plot: flags.Plot = None,
    colour: Annotated[
        str | None, flag("Of the plot's nodes: power (default), hops, gateway or reach.", "NAME")
    ] = None,
    tiles: flags.Tiles = None,
    certificate: Annotated[Path | None, flag("Save the evidence for the bound.", "FILE")] = None,
    json: flags.Json = False,
    time_limit: Annotated[float | None, flag("With no limit, 50 s.", "SECONDS")] = None,
    iterations: Annotated[int | None, flag("Stop each restart after N.", "N")] = None,
    stall: Annotated[int | None, flag("Stop a restart after N with no gain.", "N")] = None,
    target: Annotated[float | None, flag("Stop at this total.", "TOTAL")] = None,
    target_each: Annotated[float | None, flag("Stop each restart at this total.", "TOTAL")] = None,
    gap: Annotated[float | None, flag("Stop at this proven gap, such as 0.01.", "FRACTION")] = None,
    seed: flags.Seed = None,
    restarts: Annotated[int | None, flag("Independent populations.", "N")] = None,
    population: Annotated[int | None, flag("Points in each restart.", "M")] = None,
    forces: Annotated[str | None, flag("regional (default), global or off.", "NAME")] = None,
    delta: Annotated[float | None, flag("The paper's threshold. Default 0.5.", "D")] = None,
    step_length: Annotated[
        float | None, flag("The most that a step can be. Default ln(coordinates).", "L")
    ] = None,
    scaling: Annotated[
        bool | None, typer.Option("--scaling/--no-scaling", help="The paper's step 4.")
    ] = None,
    local_search: Annotated[
        bool | None, typer.Option("--local-search/--no-local-search", help="The paper's step 3.")
    ] = None,
    trace: Annotated[Path | None, flag("Save each restart's iterations.", "FILE.csv")] = None,
    initial: Annotated[Path | None, flag("Start from this result.", "RESULT.json")] = None,
    keep: Annotated[Path | None, flag("Change few of this plan's settings.", "OLD.json")] = None,
    change_cost: Annotated[float | None, flag("Of each. Default: its largest power.", "C")] = None,
    backend: flags.Backend = None,
    devices: Annotated[str | None, flag("The GPUs that share the restarts.", "0,1")] = None,
    threads: Annotated[int | None, flag("Default: all usable cores.", "N")] = None,
    config: Annotated[Path | None, flag("Any of these options; flags win.", "FILE.yaml")] = None,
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
    plot_fit: Annotated[Path | None, flag("Draw the readings against distance.", "FILE")] = None,
    where: flags.Where = None,
    crs: flags.Crs = None,
    skip_incomplete: flags.SkipIncomplete = None,
    format: flags.Format = None,
    columns: flags.Columns = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
) -> None:
    """Find the powers."""
    given = {name: value for name, value in locals().items() if value is not None and value != []}
    if not json:
        del given["json"]
    with stops_deferred() as stopped:  # a library that is interrupted as it loads may break
        from gpu_em.cli.outputs import check_destinations, draw_split, save_answer, save_extras
        from gpu_em.cli.summary import summary
        from gpu_em.readers.recognition import read_with
        from gpu_em.requirements import requirement_of
        from gpu_em.results.result import plan_of
        from gpu_em.results.verification import initial_solution, old_plan
        from gpu_em.runtime.clock import Clock
        from gpu_em.runtime.documents import to_json
        from gpu_em.runtime.files import naming
        from gpu_em.runtime.solve_options import BOUNDING_METHODS
        from gpu_em.solving.entry import solve_with
        from gpu_em.solving.flat_settings import split_settings
        from gpu_em.solving.keeping import check_one_start

    clock, settings = Clock(), given
    with before_any_result(f"reading {file}"):
        if stopped():
            raise KeyboardInterrupt("starting")
        if config:
            from gpu_em.experiments.solve_config import load_solve_config

            settings = load_solve_config(config) | given
        reading, options = split_settings(settings)
        check_one_start(settings.get("keep"), settings.get("initial"))
        if "certificate" in settings and options.method not in BOUNDING_METHODS:
            raise InputError(
                f"method {options.method} finds no bound to certify; use auto or exact"
            )
        if "certificate" in settings and options.reach:
            raise InputError("a plan for a reach has no bound to certify; verify repeats its check")
        model = read_with(file, reading)
        old = old_plan(model, options, settings["keep"]) if "keep" in settings else None
        if not old:
            with naming(file):
                requirement_of(options).admit(model)
        check_destinations(settings, old.priced(model) if old else model)
        start = (
            initial_solution(model, options, settings["initial"]) if "initial" in settings else None
        )
    for warning in model.warnings:
        say(f"warning: {warning}")
    with stops_deferred() as stopped:
        try:
            with before_any_result("setting up"), solve_progress() as report:
                result = solve_with(model, options, start, report, clock, stopped, old=old)
        except InfeasibleError as error:
            for path in settings.get("plot", ()):
                draw_split(model, error, path)
            raise InfeasibleError(f"{file}: {error}", error.groups) from None
        except OutOfTimeError as error:
            raise OutOfTimeError(f"{file}: {error}") from None
        plan_of(result).prepare(stopped)
        saved = [save_answer(result, settings)]
        for warning in result.warnings[len(model.warnings) :]:
            say(f"warning: {warning}")
        if settings.get("json"):
            print(to_json(result.to_dict()), end="", flush=True)
        else:
            show(summary(file, result, "output" not in settings))
        saved.append(save_extras(result, model, settings))
    if not all(saved):
        raise typer.Exit(InputError.exit_code)
    if stopped() or result.stopped_by == "interrupt":
        raise typer.Exit(stop_code())
