"""`gpu-em solve`."""

import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gpu_em.cli import flags
from gpu_em.cli.flags import flag
from gpu_em.cli.signals import stop_code
from gpu_em.cli.terminal import number, say, show, solve_progress
from gpu_em.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from gpu_em.network.model import Model
    from gpu_em.requirements.requirement import Requirement
    from gpu_em.results.result import Result

LISTED_NODES = 20  # in the summary, when the powers are saved nowhere


def command(
    file: flags.File,
    links: flags.Links = None,
    survive: flags.Survive = None,
    method: Annotated[str | None, flag("auto (default), em, paper, exact or mst.", "NAME")] = None,
    output: Annotated[
        list[Path] | None,
        flag("Save as .json, .csv, .tsv, .xlsx, .graphml or .geojson. Repeatable.", "FILE"),
    ] = None,
    plot: Annotated[Path | None, flag("Draw as .png, .svg or .pdf.", "FILE")] = None,
    certificate: Annotated[Path | None, flag("Save the evidence for the bound.", "FILE")] = None,
    json: flags.Json = False,
    time_limit: Annotated[float | None, flag("With no limit, 50 s.", "SECONDS")] = None,
    iterations: Annotated[int | None, flag("Stop each restart after N.", "N")] = None,
    stall: Annotated[int | None, flag("Stop a restart after N with no gain.", "N")] = None,
    target: Annotated[float | None, flag("Stop at this total.", "TOTAL")] = None,
    gap: Annotated[float | None, flag("Stop at this proven gap, such as 0.01.", "FRACTION")] = None,
    seed: Annotated[int | None, flag("If absent, one is drawn and reported.", "S")] = None,
    restarts: Annotated[int | None, flag("Independent populations.", "N")] = None,
    population: Annotated[int | None, flag("Points in each restart.", "M")] = None,
    forces: Annotated[str | None, flag("regional (default), global or off.", "NAME")] = None,
    initial: Annotated[Path | None, flag("Start from this result.", "RESULT.json")] = None,
    backend: Annotated[str | None, flag("auto (default), cuda or cpu.", "NAME")] = None,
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
    started = time.perf_counter()
    from gpu_em.readers.recognition import read_with
    from gpu_em.requirements import REQUIREMENTS
    from gpu_em.results.verification import initial_powers
    from gpu_em.runtime.clock import Clock
    from gpu_em.runtime.documents import to_json
    from gpu_em.runtime.solve_options import BOUNDING_METHODS
    from gpu_em.solving.entry import solve_with
    from gpu_em.solving.flat_settings import split_settings

    settings = given
    if config:
        from gpu_em.experiments.solve_config import load_solve_config

        settings = load_solve_config(config) | given
    reading, options = split_settings(settings)
    if "certificate" in settings and options.method not in BOUNDING_METHODS:
        raise InputError(f"method {options.method} finds no bound to certify; use auto or exact")
    model = read_with(file, reading)
    _check_destinations(settings, model)
    start = initial_powers(model, options, settings["initial"]) if "initial" in settings else None
    for warning in model.warnings:
        say(f"warning: {warning}")
    try:
        with solve_progress() as report:
            result = solve_with(model, options, start, report, Clock(started))
    except InfeasibleError as error:
        raise InfeasibleError(f"{file}: {error}", error.groups) from None
    for warning in result.warnings[len(model.warnings) :]:
        say(f"warning: {warning}")
    if settings.get("json"):
        print(to_json(result.to_dict()), end="")
    else:
        show(
            _summary(
                file, result, REQUIREMENTS[options.requirement], listing="output" not in settings
            )
        )
    _save(result, settings)
    if result.stopped_by == "interrupt":
        raise typer.Exit(stop_code())


def _check_destinations(settings: dict[str, Any], model: "Model") -> None:
    from gpu_em.results.writers.saving import PICTURES, check_output
    from gpu_em.runtime.files import check_writable

    paths = list(settings.get("output", ()))
    for path in paths:
        check_output(path, model)
    if "plot" in settings:
        check_output(settings["plot"], model, PICTURES)
    if "certificate" in settings:
        check_writable(settings["certificate"])
        paths.append(settings["certificate"])
    taken = {os.path.realpath(settings["file"])}
    for path in paths:
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: it would overwrite the input, or another output")
        taken.add(os.path.realpath(path))


def _save(result: "Result", settings: dict[str, Any]) -> None:
    """One file that fails does not cost the user the others."""
    steps = [(result.save, path) for path in settings.get("output", ())]
    for save, name in ((result.save_certificate, "certificate"), (result.plot, "plot")):
        steps += [(save, settings[name])] if name in settings else []
    problems = []
    for save, path in steps:
        try:
            save(path)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))


def _summary(file: Path, result: "Result", requirement: "Requirement", listing: bool) -> str:
    network = result.network
    saving = 1 - result.total / result.mst_total if result.mst_total else 0.0
    common = 1 - result.total / result.uniform_total if result.uniform_total else 0.0
    radio = f"; radio {network.radio.name}" if network.radio else ""
    rows = {
        "network": f"{file}: {len(network):,} nodes; {network.description}{radio}",
        "total": f"{number(result.total)} {network.unit}, {result.status}, checked to be connected",
        "saving": f"{saving:.2%} over the {requirement.baseline_name}'s "
        f"{number(result.mst_total)}, and {common:.2%} over one common setting's "
        f"{number(result.uniform_total)}",
        "links": _links(result, requirement),
    }
    if hops := result.topology["max_hops"]:
        more = " or more" if "max_hops_is_estimate" in result.topology else ""
        way = "to a gateway" if "gateway" in network.roles else "between two nodes"
        rows["hops"] = f"{hops:,}{more} on the longest way {way}"
    if network.radio and network.radio.fade_margin_db <= 0:
        rows["warning"] = "the links have no fade margin to spare; set one with --fade-margin-db"
    if result.lower_bound is not None:
        rows["bound"] = f"{number(result.lower_bound)}, gap {result.gap:.3%}"
    rows["run"] = (
        f"{result.method}, seed {result.seed}, {result.seconds:.2f} s, "
        f"stopped by {result.stopped_by.replace('_', ' ')}"
    )
    rows["backend"] = f"{result.backend}: {result.backend_reason}"
    lines = [f"{name:<8} {text}" for name, text in rows.items()]
    if listing and len(network) > LISTED_NODES:
        lines.append("Save the powers with --output powers.csv")
    elif listing:
        records = result.to_dict()["nodes"]
        cells = [list(records[0]), *([_cell(v) for v in record.values()] for record in records)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)]
    return "\n".join(lines)


def _links(result: "Result", requirement: "Requirement") -> str:
    groups, critical = result.topology["two_way_groups"], result.topology["critical_nodes"]
    kind = "one-way" if requirement.one_way_links else "two-way"
    if critical is None:
        return (
            f"{kind}; if your radios acknowledge frames, this falls into {groups:,} groups: "
            "use --links two-way"
        )
    if not critical:
        return f"{kind}; it survives the loss of any one node"
    return f"{kind}; the loss of any one of {critical:,} nodes would split it (see --survive)"


def _cell(value: Any) -> str:
    return number(value) if isinstance(value, float) else "-" if value is None else str(value)
