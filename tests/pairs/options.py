"""Every option of `solve`: values to try, what it needs to mean anything, and how it shows."""

from collections.abc import Callable
from typing import NamedTuple

from tests.pairs import effects
from tests.support import ROOT

BY_SITE = "by site"  # a value that is worked out once the site is written
HILLS = str(ROOT / "configs" / "networks" / "hills.tif")
TILES = "https://tiles.example/{z}/{x}/{y}.png"
ANY_TOTAL = 1e30


class Option(NamedTuple):
    """It `needs` other options, each with any of its own values unless one is named, as in
    "method=paper". The `traits` are those of `sites.py`.
    """

    values: list
    effect: Callable
    needs: str = ""
    traits: tuple[str, ...] = ()


OPTIONS = {
    "links": Option(["one-way", "two-way", "two-way"], effects.holds_on_the_links),
    "survive": Option([True], effects.holds_on_the_links),
    "max_hops": Option([2, 3], effects.holds_on_the_links, "gateway"),
    "place_gateways": Option([2, "auto"], effects.places_the_gateways, "max_hops"),
    "gateway_capacity": Option([BY_SITE], effects.limits_the_loads, "place_gateways"),
    "largest_group": Option([True], effects.accounts_for_every_node, "max_power", ("stray",)),
    "reach": Option([0.8, 0.9], effects.fares_as_promised, "shadowing_db"),
    "least_reach": Option([0.7], effects.keeps_the_floor, "reach"),
    "shadowing_db": Option([3, 6], effects.fares_as_promised, "reach"),
    "shadowing_share": Option([0, 0.9], effects.fares_as_promised, "reach"),
    "shadowing_m": Option([50, 5_000], effects.fares_as_promised, "reach"),
    "outage": Option([0.02], effects.fares_as_promised, "reach"),
    "keep": Option(["old.json"], effects.lists_the_changes),
    "change_cost": Option([0, 5], effects.prices_the_changes, "keep"),
    "initial": Option(["old.json"], effects.is_no_worse),
    "output": Option([["a.csv", "a.xlsx"]], effects.is_written),
    "plot": Option([["a.html"], ["a.html", "a.svg"]], effects.is_written),
    "colour": Option(["hops", "gateway"], effects.is_in_the_page, "plot gateway"),
    "tiles": Option([TILES], effects.is_in_the_page, "plot", ("globe",)),
    "plot_fit": Option(["fit.svg"], effects.is_written, "survey"),
    "certificate": Option(["bound.json"], effects.is_written, "method=auto"),
    "json": Option([True], effects.is_printed),
    "config": Option(["site.yaml"], effects.carries_the_others),
    "time_limit": Option([0.3], effects.recorded),
    "iterations": Option([2], effects.limits_the_iterations, "method=em"),
    "stall": Option([1], effects.recorded, "method=em"),
    "target": Option([ANY_TOTAL], effects.stops_at_once, "method=em"),
    "target_each": Option([ANY_TOTAL], effects.stops_at_once, "method=em"),
    "gap": Option([0.5], effects.stops_at_the_gap, "method=auto"),
    "method": Option(["auto", "em", "paper", "exact", "mst", "incremental"], effects.recorded),
    "seed": Option([0, 12], effects.recorded),
    "restarts": Option([1, 3], effects.steers_the_search),
    "population": Option([2, 5], effects.steers_the_search),
    "forces": Option(["global", "off"], effects.steers_the_search),
    "delta": Option([0.3], effects.steers_the_search, "method=em"),
    "step_length": Option([0.5], effects.steers_the_search, "method=em"),
    "scaling": Option([False], effects.steers_the_search, "method=em"),
    "local_search": Option([False], effects.steers_the_search, "method=paper"),
    "trace": Option(["trace.csv"], effects.is_traced, "method=em"),
    "backend": Option(["cpu"], effects.runs_on_the_cpu),
    "devices": Option(["0"], effects.runs_on_the_gpu),
    "threads": Option([1, 2], effects.recorded),
    "alpha": Option([2.6, 3], effects.changes_the_network),
    "radio": Option(["meshtastic", "sx1262"], effects.changes_the_network, "alpha"),
    "max_power": Option([BY_SITE], effects.caps_the_outputs),
    "sensitivity_dbm": Option([-128], effects.changes_the_network, "radio"),
    "measured_at_dbm": Option([3], effects.changes_the_network, "survey"),
    "fade_margin_db": Option([2], effects.changes_the_network, "radio"),
    "gateway": Option([["n0"], ["n0", "n2"]], effects.changes_the_network),
    "nodes": Option(["roles.csv"], effects.changes_the_network),
    "survey": Option(["survey.csv"], effects.changes_the_network),
    "unheard": Option(["blocked"], effects.changes_the_network, "survey"),
    "terrain": Option([[HILLS]], effects.changes_the_network, "radio", ("globe",)),
    "mast_m": Option([25], effects.sets_the_masts, "terrain"),
    "where": Option([["batch!=b3"]], effects.changes_the_network),
    "crs": Option(["EPSG:4326"], effects.changes_the_network, "", ("globe", "x and y")),
    "skip_incomplete": Option([True], effects.leaves_out_the_unplaced, "", ("incomplete",)),
    "format": Option(["positions"], effects.read_as_positions),
    "columns": Option(["id=tag"], effects.changes_the_network, "", ("second id",)),
    "sheet": Option(["built"], effects.changes_the_network, "", ("workbook",)),
    "encoding": Option(["cp1251"], effects.decodes_the_ids, "", ("cyrillic",)),
}
