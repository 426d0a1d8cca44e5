"""Sites with roles, floors, fixed powers and antennas, and a plain transcription of what
they mean.
"""

import itertools

import networkx as nx
import numpy as np

from gpu_em import Level, Network, Radio

FLAGS = {"one-way": {}, "two-way": {"links": "two-way"}, "survive": {"survive": True}}
RADIO = Radio(sensitivity_dbm=-40, levels=[Level(dbm=dbm) for dbm in (20, 30, 35, 40, 45)])
QUICK = {"seed": 1, "iterations": 2, "population": 2, "restarts": 1}


class Site:
    def __init__(self, nodes, seed, capped=True):
        rng = np.random.default_rng(seed)
        points = rng.random((nodes, 2)) * 40 * nodes**0.5
        self.roles = rng.choice(
            ["relay", "leaf", "gateway"],
            nodes,
            p=[0.6, 0.3, 0.1] if nodes > 9 else [0.5, 0.25, 0.25],
        )
        self.roles[0] = "relay"
        gains = rng.choice([0, 0, 3, -2], nodes) * (seed % 2)
        self.levels = RADIO.outputs if seed % 3 == 0 else None
        settings = RADIO.outputs[:4] if seed % 3 == 0 else [300, 1500, 4000, 9000]

        def some(share, values):
            return np.where(rng.random(nodes) < share, rng.choice(values, nodes), np.nan)

        fixed, least = some(0.1 * capped, settings[2:]), some(0.2, settings[:3])
        caps = np.nan_to_num(some(0.2 * capped, settings[3:]), nan=np.inf)
        self.low, self.high = np.nan_to_num(np.fmax(least, fixed)), np.fmin(caps, fixed)
        self.needs = ((points[:, None] - points) ** 2).sum(axis=2) / 10 ** (
            (gains + gains[:, None]) / 10
        )
        more = {"min_power": least, "fixed_power": fixed, "max_power": caps, "roles": self.roles}
        more["radio"] = None if self.levels is None else RADIO
        if seed % 5 == 4:
            self.network = Network.from_costs(self.needs, **more)
        else:
            self.network = Network.from_positions(points, antenna_gain_dbi=gains, **more)

    def meets(self, requirement, powers):
        powers, wired, leaf = np.array(powers), self.roles == "gateway", self.roles == "leaf"
        on = (self.needs <= powers[:, None] * (1 + 1e-9)) | np.outer(wired, wired)
        on = on if requirement == "one-way" else on & on.T
        links = 1 + (requirement == "survive")
        if (
            min(on[leaf][:, ~leaf].sum(1).min(initial=2), on[~leaf][:, leaf].sum(0).min(initial=2))
            < links
        ):
            return False
        graph = nx.from_numpy_array(on[~leaf][:, ~leaf], create_using=nx.DiGraph)
        splits = links == 2 and any(True for _ in nx.articulation_points(graph.to_undirected()))
        allowed = np.all((powers >= self.low * (1 - 1e-9)) & (powers <= self.high * (1 + 1e-9)))
        return allowed and nx.is_strongly_connected(graph) and not splits

    def least(self, requirement):
        rungs = [row if self.levels is None else [0, *self.levels] for row in self.needs]
        rungs = [
            set(np.clip(row, low, high))
            for row, low, high in zip(rungs, self.low, self.high, strict=True)
        ]
        if not self.meets(requirement, list(map(max, rungs))):
            return None
        choices = sorted(itertools.product(*rungs), key=sum)
        return next(sum(each) for each in choices if self.meets(requirement, each))

    def uniform(self, requirement):
        for setting in np.unique(self.needs) if self.levels is None else self.levels:
            if self.meets(requirement, powers := np.clip(setting, self.low, self.high)):
                return powers.sum()
        return None
