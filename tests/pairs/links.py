"""What a site's links give, worked out with NetworkX from the needs alone."""

import itertools
import math

import networkx as nx
import numpy as np

ROUNDING = 1 + 1e-9
TWO_WAY_FLAGS = {"survive", "max_hops", "reach"}


def needs_of(network):
    nodes = np.arange(len(network))
    return network.need(nodes[:, None], nodes)


class Links:
    """The links that work at some outputs, by node id. Gateways are wired to each other."""

    def __init__(self, network, outputs):
        self.ids = [name for name in network.ids if name in outputs]
        kept = [network.ids.index(name) for name in self.ids]
        heard = np.array([outputs[name] for name in self.ids]) * ROUNDING
        needs = needs_of(network)[np.ix_(kept, kept)]
        self._works = np.isfinite(needs) & (needs <= heard[:, None])
        roles = dict(zip(network.ids, network.roles, strict=True))
        self.relays = [name for name in self.ids if roles[name] != "leaf"]
        self.leaves = [name for name in self.ids if roles[name] == "leaf"]

    def graph(self, gateways, two_way):
        works = self._works & self._works.T if two_way else self._works
        graph = nx.Graph() if two_way else nx.DiGraph()
        graph.add_nodes_from(self.ids)
        graph.add_edges_from((self.ids[one], self.ids[other]) for one, other in np.argwhere(works))
        graph.add_edges_from(itertools.permutations(gateways, 2))
        return graph

    def meet(self, flags, gateways):
        """Whether they meet what the flags ask with no fading, but for a capacity."""
        two_way = flags.get("links") == "two-way" or not TWO_WAY_FLAGS.isdisjoint(flags)
        graph = self.graph(gateways, two_way)
        core = graph.subgraph(self.relays).copy()
        if not (nx.is_connected(core) if two_way else nx.is_strongly_connected(core)):
            return False
        if "survive" in flags and any(True for _ in nx.articulation_points(core)):
            return False
        for leaf in self.leaves:
            hearing = sum(graph.has_edge(leaf, relay) for relay in self.relays)
            heard = sum(graph.has_edge(relay, leaf) for relay in self.relays)
            if min(hearing, heard) < (2 if "survive" in flags else 1):
                return False
        if "max_hops" not in flags:
            return True
        hops = dict.fromkeys(self.ids, math.inf)
        for depth, layer in enumerate(nx.bfs_layers(core, list(gateways))):
            hops |= dict.fromkeys(layer, depth)
        for leaf in self.leaves:
            hops[leaf] = 1 + min(hops[relay] for relay in graph[leaf] if relay in core)
        return max(hops.values()) <= flags["max_hops"]
