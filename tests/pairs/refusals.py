"""The refusals that are right for some case. Any other is a fault, until it is listed here."""

import re

# Each pattern stands with an option that the case must have.
RIGHT = [
    ("links", "counts two-way links alone, but links is one-way"),
    ("max_hops", "a hop limit counts the links to a gateway, and the network has none"),
    ("max_hops", "the paper's method knows no hop limit"),
    ("place_gateways", "place_gateways needs a hop limit"),
    ("place_gateways", r"place_gateways is \d+, but only \d+ relays could become one"),
    ("gateway_capacity", "gateway_capacity needs a hop limit"),
    ("reach", "reach and survive don't combine"),
    ("reach", "is for the paper's loop, and a reach has one of its own"),
    ("reach", "knows no fading, so it can't plan for a reach"),
    ("reach", "say how far its links stray with --shadowing-db"),
    ("reach", "a plan for a reach has (none|no bound to certify)"),
    *(
        (name, f"{name} is for planning a reach")
        for name in ("least_reach", "shadowing_db", "shadowing_share", "shadowing_m", "outage")
    ),
    ("change_cost", "change_cost is the price of leaving an old plan"),
    ("initial", "keep begins from the old plan, so it takes no initial"),
    ("colour", "follows routes to a gateway, and there is none|colour is for a plot"),
    ("tiles", "tiles is for a plot in .html"),
    ("plot_fit", "plot_fit draws a survey's readings"),
    ("certificate", "finds no bound to certify"),
    ("gap", "gap needs a bound"),
    ("method", "the paper's method is for one-way links alone"),
    ("method", "method incremental builds a plain tree|method incremental needs two-way links"),
    *(
        (name, f"{name} needs method")
        for name in ("delta", "step_length", "scaling", "local_search", "trace", "target_each")
    ),
    ("step_length", "step_length is for the forces, which are off"),
    ("devices", "CUDA is not usable|devices names GPUs, but backend is cpu"),
    ("terrain", "terrain needs (a frequency|latitudes and longitudes)"),
    ("crs", "the latitude is past 90"),
    ("columns", "there is no column 'tag'"),
]


def is_right(message, flags):
    return any(name in flags and re.search(pattern, message) for name, pattern in RIGHT)
