"""The experiment YAML: instances × solvers × seeds, all checked before any job starts."""

import dataclasses
import glob
import itertools
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_em.experiments.best_known import read_best_known
from gpu_em.experiments.job import Job, Sweep, labelled
from gpu_em.experiments.solve_config import FORMAT_VERSION, setting
from gpu_em.network.generate import random_model
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.read_options import ReadOptions
from gpu_em.readers.recognition import completed, read_with
from gpu_em.requirements import DEFAULT, named, requirement_of
from gpu_em.results.verification import initial_solution
from gpu_em.results.writers.destinations import earlier_results
from gpu_em.runtime.files import naming
from gpu_em.runtime.suggestions import unknown
from gpu_em.runtime.yaml_file import Entry, load_yaml
from gpu_em.solving.flat_settings import READING, SOLVING, split_settings

MOST_JOBS = 200_000
BEST_KNOWN = "best_known"  # as a target: stop at each instance's own
_TARGETS = ("target", "target_each")
_LISTS = ("devices", "columns", "gateway", "where", "terrain")  # one value, and not a grid


@dataclass(frozen=True)
class Experiment:
    name: str
    jobs: list[Job]
    best_known: dict[tuple[str, str], float]  # by network hash and requirement
    warnings: list[str]
    sources: dict[Path, str]  # every file that was read, with what it is


@dataclass
class _Instance:
    name: str
    source: Path | dict[str, Any]  # a file, or the arguments of the generator
    reading: dict[str, Any]
    entry: Entry
    best_known: dict[str, float]  # by requirement
    _models: dict[str, Model] = dataclasses.field(default_factory=dict)

    def model(self, overrides: dict[str, Any]) -> Model:
        settings = self.reading | {name: overrides[name] for name in READING if name in overrides}
        if repr(settings) not in self._models:
            with self.entry.blamed():
                self._models[repr(settings)] = self._build(split_settings(settings)[0])
        return self._models[repr(settings)]

    def _build(self, reading: ReadOptions) -> Model:
        if isinstance(self.source, Path):
            return read_with(self.source, reading)
        context = Context.of(reading)
        costs: dict[str, Any] = {
            "alpha": reading.alpha or 2.0,
            "max_power": reading.max_power,
            "radio": context.radio,
        }
        model = completed(random_model(**self.source, **costs), context)
        recorded = dataclasses.asdict(dataclasses.replace(reading, radio=context.radio))
        return dataclasses.replace(model, reading=recorded, sources=context.files_read())


def load_experiment(path: Path) -> Experiment:
    with naming(path):
        keys = ("name", "instances", "solvers", "seeds", "best_known")
        top = load_yaml(path, FORMAT_VERSION, keys, required=("instances", "solvers"))
        solvers = dict(_solvers(top["solvers"], path.parent))
        seeds = _seeds(top["seeds"]) if "seeds" in top else [1]
        instances = _instances(top["instances"], path.parent)
        sources = {path: "the config"}
        if "best_known" in top:
            if not isinstance(top["best_known"].value, dict):
                sources[path.parent / top["best_known"].text()] = "the best-known totals"
            _add_best_known(top["best_known"], instances, path.parent)
        if len(instances) * len(solvers) * len(seeds) > MOST_JOBS:
            raise top["solvers"].error(f"there would be over {MOST_JOBS:,} jobs")
        jobs = []
        for instance, (solver, (settings, sweep)) in itertools.product(
            instances.values(), solvers.items()
        ):
            model, settings = instance.model(settings), _aimed(settings, instance)
            options = split_settings(settings)[1]
            with instance.entry.blamed():
                requirement_of(options).admit(model)
            start = settings.get("initial")
            initial = initial_solution(model, options, start) if start else None
            sources |= model.sources | earlier_results(None, start)
            for seed in seeds:
                seeded = dataclasses.replace(options, seed=seed)
                jobs.append(Job(instance.name, solver, model, seeded, initial, sweep))
        best_known = {
            (each.model({}).hash, requirement): total
            for each in instances.values()
            for requirement, total in each.best_known.items()
        }
        warnings = dict.fromkeys(
            warning
            for job in jobs
            for warning in filter(None, [*job.model.warnings, job.options.replaced])
        )
        name = top["name"].text() if "name" in top else path.stem
        notes = [*filter(None, [_lone_seed(top.get("seeds"))]), *warnings]
        return Experiment(name, jobs, best_known, notes, sources)


def _aimed(settings: dict[str, Any], instance: _Instance) -> dict[str, Any]:
    """With the instance's own best-known total, wherever that is a target."""
    if not (aiming := [name for name in _TARGETS if settings.get(name) == BEST_KNOWN]):
        return settings
    requirement = requirement_of(split_settings(settings | dict.fromkeys(aiming, 0))[1])
    known = instance.best_known.get(requirement.name)
    if known is None or instance.model(settings).hash != instance.model({}).hash:
        raise instance.entry.error(f"{instance.name!r} has no best_known to aim at")
    return settings | dict.fromkeys(aiming, known)


def _seeds(entry: Entry) -> list[int]:
    """A list, a range such as 1..30, or a mapping with a `count`, which begins at 1."""
    if isinstance(entry.value, dict):
        first, last = 1, entry.mapping(["count"], required=["count"])["count"].of(int)
    elif ends := re.fullmatch(r"([0-9]{1,18}) *(?:\.\.|-) *([0-9]{1,18})", entry.typed or ""):
        first, last = map(int, ends.groups())
    else:
        seeds = [setting("seed", item, Path()) for item in entry.items()]
        if len(set(seeds)) < len(seeds) or None in seeds:
            raise entry.error("a seed is repeated or empty")
        return seeds
    if not 0 <= last - first < MOST_JOBS:
        raise entry.error(f"expected from 1 to {MOST_JOBS:,} seeds")
    return list(range(first, last + 1))


def _lone_seed(entry: Entry | None) -> str | None:
    if entry is None or type(seed := entry.unquoted()) is not int or seed < 2:
        return None
    return (
        f"line {entry.line}: 'seeds: {seed}' is the one seed {seed}. For {seed} seeds write "
        f"'seeds: {{count: {seed}}}', and to mean this one write 'seeds: [{seed}]'"
    )


def _total(entry: Entry) -> float:
    if not 0 <= entry.of(float) < math.inf:
        raise entry.error("a best-known total must be finite, and 0 or more")
    return entry.of(float)


def _totals(entry: Entry) -> dict[str, float]:
    """A number for one-way links, or a mapping from requirements."""
    given = entry.mapping() if isinstance(entry.value, dict) else {DEFAULT.name: entry}
    totals = {}
    for requirement, total in given.items():
        with total.blamed():
            name = named(requirement).name
        totals[name] = _total(total)
    return totals


def _add_best_known(entry: Entry, instances: dict[str, _Instance], folder: Path) -> None:
    """From a mapping of instance names, or from a CSV file of file, best_known and alpha."""
    if isinstance(entry.value, dict):
        for name, total in entry.mapping().items():
            if name not in instances:
                raise total.error(unknown("instance", name, instances))
            instances[name].best_known = _totals(total)
        return
    with entry.blamed():
        totals = read_best_known(folder / entry.text())
    for each in instances.values():
        if isinstance(each.source, Path) and set(each.reading) <= {"alpha"}:
            key = each.source.resolve(), each.reading.get("alpha", 2.0)
            each.best_known |= totals.get(key, {})


def _grid(entries: dict[str, Entry]) -> Iterator[tuple[dict[str, str], dict[str, Entry]]]:
    """Every combination of the values given as lists, after the text of those that vary."""
    choices = {name: [each] if name in _LISTS else each.items() for name, each in entries.items()}
    if math.prod(map(len, choices.values())) > MOST_JOBS:
        raise next(iter(entries.values())).error(f"the grid has over {MOST_JOBS:,} points")
    varied = [name for name, values in choices.items() if len(values) > 1]
    for values in itertools.product(*choices.values()):
        point = dict(zip(choices, values, strict=True))
        yield {name: point[name].text() for name in varied}, point


def _solvers(entry: Entry, folder: Path) -> Iterator[tuple[str, tuple[dict[str, Any], Sweep]]]:
    names = set()
    for name, solver in entry.mapping().items():
        entries = solver.mapping((*SOLVING, *READING, "initial"))
        if "seed" in entries:
            raise entries["seed"].error("list the seeds under the top-level key 'seeds'")
        for varied, point in _grid(entries):
            aiming = [key for key in _TARGETS if key in point and point[key].value == BEST_KNOWN]
            settings = {key: setting(key, point[key], folder) for key in point if key not in aiming}
            if isinstance(settings.get("trace"), Path):
                raise point["trace"].error("expected true or false: the report writes the files")
            with solver.blamed():
                replaced = split_settings(settings | dict.fromkeys(aiming, 0))[1].replaced
            settings |= dict.fromkeys(aiming, BEST_KNOWN)
            full_name = labelled(name, varied)
            full_name += " [run with global forces]" if replaced else ""
            if full_name in names:
                raise solver.error(f"the solver {full_name!r} is repeated")
            names.add(full_name)
            yield full_name, (settings, Sweep(name, varied))
    if not names:
        raise entry.error("expected at least one solver")


def _instances(entry: Entry, folder: Path) -> dict[str, _Instance]:
    instances: dict[str, _Instance] = {}
    for item in entry.items():
        known = ("file", "generate", "name", "best_known", *READING)
        entries = item.mapping(known) if isinstance(item.value, dict) else {"file": item}
        if ("file" in entries) == ("generate" in entries):
            raise item.error("an instance needs either 'file' or 'generate'")
        files = "file" in entries
        sources = list(
            _files(entries["file"], folder) if files else _generated(entries["generate"])
        )
        grid = list(_grid({name: entries[name] for name in READING if name in entries}))
        for name in ("name", "best_known"):
            if name in entries and len(sources) * (len(grid) if name == "best_known" else 1) > 1:
                raise entries[name].error(f"{name} is for one network, and these are several")
        for (stem, source), (varied, point) in itertools.product(sources, grid):
            name = labelled(entries["name"].text() if "name" in entries else stem, varied)
            if name in instances:
                earlier = instances[name].entry.line
                raise item.error(f"line {earlier} has an instance {name!r} too; give one a name")
            reading = {key: setting(key, each, folder) for key, each in point.items()}
            best_known = _totals(entries["best_known"]) if "best_known" in entries else {}
            instances[name] = _Instance(name, source, reading, item, best_known)
    return instances


def _files(entry: Entry, folder: Path) -> Iterator[tuple[str, Any]]:
    for item in entry.items():
        pattern = item.text()
        literal = os.path.lexists(folder / pattern)
        found = [pattern] if literal else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        paths = sorted(folder / each for each in found if (folder / each).is_file())
        if not paths:
            raise item.error(f"no file matches {pattern!r} in {folder.resolve()}")
        alike = len({path.stem for path in paths}) < len(paths)
        for path in paths:
            yield (os.path.relpath(path, folder) if alike else path.stem), path


def _generated(entry: Entry) -> Iterator[tuple[str, Any]]:
    kinds = {"nodes": int, "seed": int, "asymmetric": bool, "clustered": bool}
    for _, point in _grid(entry.mapping(kinds, required=["nodes"])):
        given = {"seed": 1} | {name: each.of(kinds[name]) for name, each in point.items()}
        kind, shape = "asym" if given.get("asymmetric") else "sym", given.get("clustered")
        yield f"{kind}{given['nodes']}{'-clustered' if shape else ''}-{given['seed']}", given
