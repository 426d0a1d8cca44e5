"""The files that `gpu-em solve` writes. One that fails does not cost the user the others."""

import functools
import itertools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpu_em.cli.terminal import say
from gpu_em.errors import InfeasibleError, InputError
from gpu_em.network.model import Model
from gpu_em.results.pictures.scene import check_colour
from gpu_em.results.result import Result, plan_of, save_trace
from gpu_em.results.writers.destinations import (
    check_distinct,
    check_spares,
    earlier_results,
    identity,
)
from gpu_em.results.writers.saving import GRAPHS, OUTPUTS, STILLS, check_output, check_plot
from gpu_em.runtime.files import check_writable


def check_destinations(settings: dict[str, Any], model: Model) -> None:
    """Refuse before the solve any output that can't be written, or that would cost a file."""
    for path in settings.get("output", ()):
        check_output(path, model)
    check_plots(settings.get("plot", ()), model, settings.get("tiles"))
    if "colour" in settings:
        check_colour(
            settings["colour"],
            bool(len(model.gateways) or settings.get("place_gateways")),
            "reach" in settings,
        )
        if "plot" not in settings:
            raise InputError("colour is for a plot: add --plot FILE")
    if "plot_fit" in settings:
        if not model.fit:
            raise InputError("plot_fit draws a survey's readings: add --survey FILE")
        check_output(settings["plot_fit"], model, STILLS)
    if settings.get("trace") is True:
        raise InputError("trace must name a file, such as trace.csv")
    for name in filter(settings.get, ("certificate", "trace")):
        check_writable(settings[name])
    _check_nothing_is_lost(settings, model)


def destinations(settings: dict[str, Any]) -> list[Path]:
    """Return every path that the solve is asked to write."""
    single = [settings[name] for name in ("certificate", "trace", "plot_fit") if settings.get(name)]
    return [*settings.get("output", ()), *settings.get("plot", ()), *single]


def _check_nothing_is_lost(settings: dict[str, Any], model: Model) -> None:
    inputs = dict(model.sources)
    if "config" in settings:
        inputs[settings["config"]] = "the config"
    earlier = earlier_results(settings.get("keep"), settings.get("initial"))
    results = [path for path in settings.get("output", ()) if path.suffix.lower() == ".json"]
    paths = destinations(settings)
    check_distinct(paths)
    for path in paths:
        check_spares(path, inputs)
        if path not in results:
            check_spares(path, earlier)


def check_plots(paths: Sequence[Path], model: Model, tiles: str | None) -> None:
    """Refuse any plot that can't be written, and `tiles` that no plot would use."""
    for path in paths:
        check_plot(path, model, tiles_for(path, tiles))
    if not any(tiles_for(path, tiles) for path in paths):
        check_plot(None, model, tiles)
    check_distinct(paths)


def tiles_for(plot: Path, tiles: str | None) -> str | None:
    """Return the street map's address if this plot is a page, since a still picture has none."""
    return tiles if plot.suffix.lower() == ".html" else None


def save_extras(result: Result, model: Model, settings: dict[str, Any]) -> bool:
    """Write the trace, the certificate and the plots. Returns whether all were written."""
    saved = []
    if settings.get("trace"):
        saved.append(attempt(functools.partial(save_trace, result), settings["trace"]))
    if "certificate" in settings:
        saved.append(attempt(result.save_certificate, settings["certificate"]))
    colour = settings.get("colour", "power")
    for path in settings.get("plot", ()):
        tiles = tiles_for(path, settings.get("tiles"))
        saved.append(attempt(functools.partial(result.plot, colour=colour, tiles=tiles), path))
    if "plot_fit" in settings:
        saved.append(attempt(functools.partial(save_fit, model), settings["plot_fit"]))
    return all(saved)


def save_answer(result: Result, settings: dict[str, Any]) -> bool:
    """The quickest formats come first. Returns whether all were written."""
    paths = sorted(settings.get("output", ()), key=lambda path: OUTPUTS.index(path.suffix.lower()))
    listing = [path for path in paths if path.suffix.lower() != ".json"]
    saved = [attempt(result.save, path) for path in paths if path not in listing]
    if listing and (cause := plan_of(result).too_many_links()):
        for path in listing:
            left_out = "is not written" if path.suffix.lower() in GRAPHS else "lists no links"
            say(f"warning: {path} {left_out}: {cause}")
        listing = [path for path in listing if path.suffix.lower() not in GRAPHS]
    saved += [attempt(result.save, path) for path in listing]
    if paths and not any(saved):
        _rescue(result, paths[0], destinations(settings))
    return sum(saved) == len(paths)


def draw_split(model: Model, error: InfeasibleError, path: Path) -> None:
    from gpu_em.results.pictures.split import save_split

    if attempt(lambda destination: save_split(model, error, destination), path):
        say(f"The groups are drawn in {path}")


def save_fit(model: Model, path: Path) -> None:
    from gpu_em.results.pictures.fit import draw_fit
    from gpu_em.results.pictures.still import save_figure

    assert model.fit
    save_figure(draw_fit(model.fit, model.unit), path)


def attempt(save: Callable[[Path], object], path: Path) -> bool:
    try:
        save(path)
    except InputError as error:
        say(f"error: {error}")
        return False
    return True


def _rescue(result: Result, failed: Path, planned: list[Path]) -> None:
    """Keep the answer as JSON beside an output that failed, under a name that is free."""
    names = (f"{failed.name}{f'.{count}' if count else ''}.json" for count in itertools.count())
    taken = set(map(identity, planned))
    unused = (path for path in map(failed.with_name, names) if not os.path.lexists(path))
    path = next(path for path in unused if identity(path) not in taken)
    if attempt(result.save, path):
        say(f"warning: no output could be written, so the answer is saved in {path}")
