"""Confirming an exit 3: full power must fail, wherever any gateways are placed."""

import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

import gpu_em
from tests.pairs.links import Links

FADING = ("shadowing_db", "shadowing_share", "shadowing_m", "outage")
NO_CAP = 1e30
MOST_PLACEMENTS = 200  # with more, an exit 3 can't be confirmed
SCENARIOS = 4_096
NEAR_MISS = 0.01  # a reach must be met with confidence, so one that is only just met may fail


def has_no_plan(network, flags):
    own = [name for name, role in zip(network.ids, network.roles, strict=True) if role == "gateway"]
    full_power = _full_power(network, flags.get("max_power", NO_CAP))
    links = Links(network, dict.fromkeys(network.ids, full_power))
    free = [name for name in links.relays if name not in own]
    placing = flags.get("place_gateways", 0)
    if placing == "auto":
        placing = len(free)
    if "gateway_capacity" in flags and (len(own) + placing) * (flags["gateway_capacity"] + 1) < len(
        network
    ):
        return True
    placements = itertools.combinations(free, placing)
    if placing == 2:
        placements = _pairs_near_enough(links, own, free, flags["max_hops"])
    choices = [[*own, *placed] for placed in itertools.islice(placements, MOST_PLACEMENTS + 1)]
    if len(choices) > MOST_PLACEMENTS:
        return False
    choices = [gateways for gateways in choices if links.meet(flags, gateways)]
    if "reach" not in flags:
        return not choices
    reaches = (_reach(network, flags, full_power, gateways) for gateways in choices)
    return all(reach < flags["reach"] + NEAR_MISS for reach in reaches)


def _pairs_near_enough(links, own, free, max_hops):
    """Return the pairs of free relays that would put every node within the limit of a gateway."""
    adjacent = nx.to_numpy_array(links.graph([], two_way=True), links.ids)
    too_far = dijkstra(adjacent, unweighted=True) > max_hops
    unserved = too_far[np.isin(links.ids, own)].all(axis=0)
    missed = too_far[[links.ids.index(name) for name in free]][:, unserved].astype(float)
    missed_by_both = missed @ missed.T
    return [(free[one], free[other]) for one, other in np.argwhere(np.triu(missed_by_both == 0, 1))]


def _full_power(network, cap):
    if network.radio is None:
        return cap
    outputs = [10 ** (level.dbm / 10) for level in network.radio.levels]
    return max((output for output in outputs if output <= cap), default=0.0)


def _reach(network, flags, output, gateways):
    """Return the lower limit of the reach, with all the nodes at this output."""
    setting = {"power": output, "dbm": 10 * math.log10(output) if network.radio else None}
    nodes = [
        {"id": name, "role": "gateway" if name in gateways else "relay", **setting}
        for name in network.ids
    ]
    settings = {"links": "two-way", "max_hops": flags.get("max_hops")}
    plan = {"format_version": 1, "settings": settings, "nodes": nodes}
    Path("loud.json").write_text(json.dumps(plan))
    fading = {name: flags.get(name) for name in FADING}
    found = gpu_em.simulate(network, "loud.json", scenarios=SCENARIOS, seed=1, **fading)
    return found.reach_interval[0]
