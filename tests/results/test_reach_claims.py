"""What `verify` accepts and refuses of a plan for a reach."""

import json

import numpy as np
import pytest

import gpu_em

FADING = {"reach": 0.9, "shadowing_db": 6, "max_hops": 2, "method": "mst", "time_limit": 1}
FADING |= {"seed": 1}


@pytest.fixture(scope="module")
def line():
    network = gpu_em.Network.from_positions([[40 * at, 0] for at in range(5)], ids="abcde")
    return network, gpu_em.solve(network, place_gateways=2, **FADING)


def verified(network, document, write):
    return gpu_em.verify(network, write(json.dumps(document), "result.json"))


def relays(document):
    return [node for node in document["nodes"] if node["role"] == "relay"]


def test_a_plan_whose_gateways_were_all_kept_is_valid(line):
    network, old = line
    kept = gpu_em.solve(network, place_gateways=2, keep=old, **FADING)
    assert kept.to_dict()["kept_gateways"] == list(old.gateways)
    assert gpu_em.verify(network, kept).placed == old.gateways


@pytest.mark.parametrize(
    ("shifts", "cause"),
    [
        ((0.05, -0.05), "its reach is"),  # which leaves the mean as it is
        ((0.001, 0), "on average"),  # which is within the noise
        ((1, -1), "its reach is"),
    ],
)
def test_a_false_reach_of_a_node_is_refused(line, write, shifts, cause):
    document = line[1].to_dict()
    for node, shift in zip(relays(document), shifts, strict=False):
        node["reach"] += shift
    with pytest.raises(gpu_em.VerificationError, match=cause):
        verified(line[0], document, write)


def test_a_false_interval_is_refused(line, write):
    with pytest.raises(gpu_em.VerificationError, match="lies between"):
        verified(line[0], line[1].to_dict() | {"reach_interval": [0.999, 1]}, write)


def test_figures_from_other_scenarios_are_accepted(line, write):
    """`simulate` draws its own, with other code."""
    network, result = line
    document = result.to_dict()
    other = gpu_em.simulate(network, result, scenarios=document["reach_scenarios"], seed=1)
    assert not np.array_equal(other.node_reach, [node["reach"] for node in document["nodes"]])
    for node, reach in zip(document["nodes"], other.node_reach.tolist(), strict=True):
        node["reach"] = reach
    document |= {"reach": other.reach, "reach_interval": other.reach_interval}
    assert verified(network, document, write).total == result.total
