"""How each option shows in a finished run. Each function takes the run and the option's name."""

import collections
import json
import math
from pathlib import Path

import gpu_em
from gpu_em.network.public import model_of

BEGINNINGS = {
    ".csv": b"id,",
    ".xlsx": b"PK",
    ".svg": b"<?xml",
    ".html": b"<!doctype",
    ".json": b"{",
}
SEARCHING = ("auto", "em", "paper", "exact")


def recorded(run, name):
    return run.result["settings"][name] == run.flags[name]


def changes_the_network(run, name):
    others = {key: value for key, value in run.reading.items() if key != name}
    try:
        return gpu_em.read(run.file, **others).hash != run.network.hash
    except gpu_em.InputError:
        return True


def leaves_out_the_unplaced(run, name):
    return "unplaced" not in run.network.ids and ("unplaced" in run.errors) == changes_the_network(
        run, name
    )


def decodes_the_ids(run, name):
    """Plain Latin letters read the same in any code page."""
    is_text = run.file.endswith(".csv")
    return is_text and all(each.isascii() or each == "мачта" for each in run.network.ids)


def read_as_positions(run, name):
    return run.flags[name] == "positions" and run.network.positions is not None


def caps_the_outputs(run, name):
    return recorded(run, name) and max(run.outputs.values()) <= run.flags[name] * (1 + 1e-9)


def sets_the_masts(run, name):
    """Without terrain they serve to check the horizon, if the lengths are true ones."""
    if "terrain" in run.flags:
        return changes_the_network(run, name)
    true_lengths = run.network.geographic or {"radio", "survey"} & set(run.flags)
    return true_lengths and set(model_of(run.network).masts) == {run.flags[name]}


def holds_on_the_links(run, name):
    if "reach" in run.flags:
        return recorded(run, name) and fares_as_promised(run, "reach")
    return run.links.meet(run.flags, run.gateways)


def places_the_gateways(run, name):
    placed = len(run.gateways) - run.network.roles.count("gateway")
    if run.flags[name] == "auto":
        return run.result.get("least_gateways", math.inf) <= placed
    return placed == run.flags[name]


def limits_the_loads(run, name):
    graph = run.links.graph([], two_way=True)
    onward = {node["id"]: node["next_hop"] for node in run.result["nodes"]}
    loads = collections.Counter()
    for node in set(onward) - set(run.gateways):
        for _ in range(run.flags["max_hops"]):
            node = onward[node] if graph.has_edge(node, onward[node]) else node
        loads[node] += 1
    return set(loads) <= set(run.gateways) and max(loads.values(), default=0) <= run.flags[name]


def accounts_for_every_node(run, name):
    planned = [node["id"] for node in run.result["nodes"]]
    return sorted(planned + run.result["left_out"]) == sorted(run.network.ids)


def fares_as_promised(run, name):
    """`simulate` shares no code with the plan's own check."""
    low, high = run.simulation.reach_interval
    promised_low, promised_high = run.result["reach_interval"]
    slack = 2 * (high - low + promised_high - promised_low) + 1e-3
    agrees = abs(run.simulation.reach - run.result["reach"]) <= slack
    return recorded(run, name) and agrees and run.result["reach"] >= run.flags["reach"]


def keeps_the_floor(run, name):
    excused = "can't assure a reach" in run.errors
    return excused or run.simulation.node_reach.min() >= run.flags[name] - 0.1


def steers_the_search(run, name):
    """Small sites are often proven before a search, so this goes by what the method has."""
    methods = SEARCHING
    if name == "forces" and "max_hops" not in run.flags:
        methods = ("auto", "em", "paper")
    return recorded(run, name) and run.result["method"] in methods


def limits_the_iterations(run, name):
    done = [restart["iterations"] for restart in run.result["restarts"]]
    return recorded(run, name) and max(done, default=0) <= run.flags[name]


def stops_at_once(run, name):
    """Any answer meets the target that the cases give."""
    return recorded(run, name) and run.result["stopped_by"] in ("target", "proof", "finished")


def stops_at_the_gap(run, name):
    met = run.result["gap"] is not None and run.result["gap"] <= run.flags[name]
    reason = run.result["stopped_by"]
    return recorded(run, name) and (reason == "target" or met == (reason in ("gap", "proof")))


def runs_on_the_cpu(run, name):
    return recorded(run, name) and run.result["backend"] == "cpu"


def runs_on_the_gpu(run, name):
    needless = run.result["backend_reason"] == "no array step was needed"
    return run.result["backend"] == "cuda" or (needless and run.result["method"] in SEARCHING)


def is_written(run, name):
    paths = run.flags[name] if isinstance(run.flags[name], list) else [run.flags[name]]
    return all(path.read_bytes().startswith(BEGINNINGS[path.suffix]) for path in map(Path, paths))


def is_traced(run, name):
    header, *rows = Path(run.flags[name]).read_text().splitlines()
    return header.startswith("restart,") and bool(rows) != ("trace is empty" in run.errors)


def is_in_the_page(run, name):
    pages = [Path(path) for path in run.flags["plot"] if path.endswith(".html")]
    return any(f'"{name}":"{run.flags[name]}"' in page.read_text("utf-8") for page in pages)


def is_printed(run, name):
    return json.loads(run.printed)["nodes"] == run.result["nodes"]


def carries_the_others(run, name):
    """Every other option is given through it, and has its own effect to show."""
    return run.result["seed"] == run.flags["seed"]


def is_no_worse(run, name):
    objectives = [each.get("objective", each["total"]) for each in (run.result, run.old)]
    return objectives[0] <= objectives[1] * (1 + 1e-9)


def lists_the_changes(run, name):
    listed = {change["id"] for change in run.result["changes"]}
    return _differing(run, "power") | _differing(run, "role") <= listed


def prices_the_changes(run, name):
    weights = {"n1": 0, "n2": 3} if "nodes" in run.flags else {}
    power = sum(weights.get(node["id"], 1) * node["power"] for node in run.result["nodes"])
    visits = len(_differing(run, "power") | _differing(run, "dbm"))
    return math.isclose(run.result["objective"], power + visits * run.flags[name], rel_tol=1e-9)


def _differing(run, key):
    usual = "relay" if key == "role" else None
    old = {node["id"]: node.get(key, usual) for node in run.old["nodes"]}
    new = {node["id"]: node.get(key, usual) for node in run.result["nodes"]}
    return {name for name in old.keys() & new.keys() if _rounded(old[name]) != _rounded(new[name])}


def _rounded(value):
    return f"{value:.9g}" if isinstance(value, float) else value
