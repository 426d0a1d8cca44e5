"""Drawing a case for some options: their values, the options that they need, and a site."""

import itertools
import random
from typing import NamedTuple

from tests.pairs.options import OPTIONS
from tests.pairs.sites import LARGE, SMALL

LARGE_SHARE = 0.08
USUAL_METHODS = ("mst", "mst", "auto", "em")
TIME_LIMIT = 1.5  # seconds
CROWDS, CROWD = 200, 5  # so many cases have so many of the options that shape the problem
SHAPING = (
    *("survive", "max_hops", "place_gateways", "gateway_capacity", "largest_group", "reach"),
    *("keep", "initial", "radio", "max_power", "gateway", "nodes", "unheard", "terrain", "where"),
)


class Case(NamedTuple):
    flags: dict
    nodes: int
    traits: frozenset
    seed: int  # of the site

    def __str__(self):
        flags = " ".join(f"{name}={value}" for name, value in self.flags.items())
        return f"{self.nodes} nodes {sorted(self.traits)}, {flags}"


def all_cases(seed):
    """Return them shuffled: every pair, each option with every method and by itself, and crowds."""
    rng = random.Random(seed)
    cases = [draw(pair, seed) for pair in itertools.combinations(OPTIONS, 2)]
    methods = OPTIONS["method"].values
    cases += [draw([name], seed, method=method) for name in OPTIONS for method in methods]
    cases += [draw([name], seed, bare=True) for name in OPTIONS]
    cases += [draw(rng.sample(SHAPING, CROWD), seed) for _ in range(CROWDS)]
    rng.shuffle(cases)
    return cases


def draw(names, seed, *, bare=False, nodes=None, method=None):
    """A `bare` case has none of the options and traits that these options need."""
    rng = random.Random(f"{seed} {' '.join(names)}")
    flags = {name: rng.choice(OPTIONS[name].values) for name in names}
    if method:
        flags["method"] = method
    traits = {"globe"} if rng.random() < 0.5 else set()
    waiting = [] if bare else list(names)
    while waiting:
        option = OPTIONS[waiting.pop()]
        traits.update(option.traits)
        for need in option.needs.split():
            name, _, value = need.partition("=")
            if name not in flags and not (name == "gateway" and "place_gateways" in flags):
                flags[name] = value or rng.choice(OPTIONS[name].values)
                waiting.append(name)
    flags.setdefault("method", rng.choice(USUAL_METHODS))
    flags.setdefault("seed", rng.randrange(1_000))
    flags.setdefault("time_limit", TIME_LIMIT)
    if flags["method"] not in ("mst", "incremental") and "stall" not in flags:
        flags.setdefault("iterations", 1)
    drawn = LARGE if rng.random() < LARGE_SHARE else SMALL
    return Case(flags, nodes or drawn, frozenset(traits), rng.randrange(2**31))
