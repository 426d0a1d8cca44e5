"""Running one case through the command, and judging what comes of it."""

import contextlib
import functools
import inspect
import io
import json
import traceback
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import gpu_em
from gpu_em.cli.app import exit_code
from tests.pairs.impossible import FADING, has_no_plan
from tests.pairs.links import Links, needs_of
from tests.pairs.options import BY_SITE, OPTIONS
from tests.pairs.refusals import is_right
from tests.pairs.sites import write_site
from tests.support import logged_faults

READING = set(inspect.signature(gpu_em.read).parameters)
REQUIREMENT = {"links", "survive", "max_hops", "place_gateways", "gateway_capacity"}
REQUIREMENT |= {"largest_group", "reach", "least_reach", *FADING}
OUTCOMES = {0: "solved", 2: "refused", 3: "impossible", 4: "out of time"}
CAP_FACTORS = (0.5, 3, 3, 30, 30, 30)  # times the least that connects the site
SCENARIOS = 1_024


def trial(case, folder):
    """Return how the case ended, and a list of its faults. The folder must be empty."""
    with contextlib.chdir(folder), logged_faults() as logged:
        try:
            run = _solved(case)
            return OUTCOMES.get(run.code, "failed"), [*_faults(run), *logged]
        except Exception:
            return "failed", [traceback.format_exc(limit=-4)]


def command(*arguments):
    """Return the exit code, and what went to standard output and standard error."""
    printed, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(errors):
        code = exit_code(list(arguments))
    return code, printed.getvalue(), errors.getvalue()


class Run:
    """One `gpu-em solve`, and what an effect may want to know of it."""

    def __init__(self, file, flags, saved):
        self.file = file
        self.flags = flags
        self.saved = saved
        self.reading = {name: value for name, value in flags.items() if name in READING}
        given = flags | {"output": [saved, *flags.get("output", ())]}
        if config := given.pop("config", None):
            Path(config).write_text(json.dumps(given))  # which is YAML too
            given = {"config": config}
        self.code, self.printed, self.errors = command("solve", file, *_arguments(given))

    @functools.cached_property
    def result(self):
        return json.loads(Path(self.saved).read_text())

    @functools.cached_property
    def old(self):
        return json.loads(Path("old.json").read_text())

    @functools.cached_property
    def network(self):
        return gpu_em.read(self.file, **self.reading)

    @functools.cached_property
    def gateways(self):
        return [node["id"] for node in self.result["nodes"] if node.get("role") == "gateway"]

    @functools.cached_property
    def outputs(self):
        return {node["id"]: _output(node) for node in self.result["nodes"]}

    @functools.cached_property
    def links(self):
        return Links(self.network, self.outputs)

    @functools.cached_property
    def simulation(self):
        fading = {name: self.flags.get(name) for name in FADING}
        return gpu_em.simulate(self.network, self.saved, scenarios=SCENARIOS, seed=1, **fading)


def _output(node):
    return node["power"] if node.get("dbm") is None else 10 ** (node["dbm"] / 10)


def _arguments(flags):
    for name, value in flags.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif isinstance(value, list):
            yield from (f"--{flag}={each}" for each in value)
        else:
            yield f"--{flag}={value}"


def _solved(case):
    """Return the case's run or, if there is no old plan for it to begin from, the run of that."""
    rng = np.random.default_rng(case.seed)
    file = write_site(case.nodes, case.traits, rng)
    flags = dict(case.flags)
    if flags.get("gateway_capacity") == BY_SITE:
        flags["gateway_capacity"] = int(case.nodes * rng.choice([0.2, 0.6, 0.6, 0.6]))
    if flags.get("max_power") == BY_SITE:
        del flags["max_power"]
        flags["max_power"] = float(rng.choice(CAP_FACTORS) * _least_cap(file, flags))
    if "keep" in flags or "initial" in flags:
        earlier = {name: value for name, value in flags.items() if name in READING | REQUIREMENT}
        earlier |= {"method": "mst", "time_limit": flags["time_limit"], "seed": 1}
        if "keep" in flags:  # the site has grown since
            earlier["where"] = [*flags.get("where", ()), "batch!=b4"]
        old = Run(file, earlier, "old.json")
        if old.code:
            return old
    return Run(file, flags, "result.json")


def _least_cap(file, flags):
    """Return the output at which two-way links connect all the nodes but a stray one."""
    try:
        network = gpu_em.read(file, **{name: flags[name] for name in READING & set(flags)})
    except gpu_em.InputError:  # as the solve will be
        return 1.0
    kept = [node for node, name in enumerate(network.ids) if name != "stray"]
    needs = needs_of(network)[np.ix_(kept, kept)]
    needs = np.maximum(needs, needs.T)
    unit = needs.min()  # SciPy takes a tiny entry for no link
    return minimum_spanning_tree(np.where(np.isfinite(needs), needs / unit, 0)).max() * unit


def _faults(run):
    message = run.errors.partition("error: ")[2].strip()
    if run.code == 0:
        yield from _faults_of_result(run)
    elif run.code == 2:
        if not is_right(message, run.flags):
            yield f"the refusal is not a known one: {run.errors}"
    elif run.code == 3:
        if not has_no_plan(run.network, run.flags):
            yield f"exit 3 can't be confirmed: {message}"
    elif run.code != 4 or "time" not in message:
        yield f"exit {run.code}: {run.errors}"


def _faults_of_result(run):
    certificate = _arguments({name: run.flags[name] for name in {"certificate"} & set(run.flags)})
    code, _, errors = command("verify", run.file, run.saved, *certificate)
    if code:
        yield f"verify refuses it: {errors}"
    whole = not run.result["left_out"]
    if whole and run.result["network_hash"] != run.network.hash:
        yield "it was solved for another network than its options read"
    for name in run.flags:
        if f"{name} has no effect" not in run.errors and not OPTIONS[name].effect(run, name):
            yield f"{name} was accepted, and does not show"
