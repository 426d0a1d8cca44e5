"""One device's points, and the launches that work out their scenarios and move them.

kernels/fading/tables.cu says what a sheet and an entry are.
"""

from typing import Any

import numpy as np

from cpu_fallback.fading.scratch import MOST_SEARCHED
from cpu_fallback.fading.steps import ROWS, Box, Rule
from cpu_fallback.fading.tables import LANES, Site, Words
from gpu_em.cuda.buffers import Buffers, blocks_for_threads, blocks_for_warps
from gpu_em.cuda.source import constant
from gpu_em.runtime.arrays import Floats, Ints

# Warps that go through a list in turns. It is about as many as the largest devices run at once.
MOST_WARPS = 8_192
LEVELS_BETWEEN_LOOKS = 16  # at whether the frontier is empty
MOST_ENTRIES = 2**31 // LANES - 1  # so that an entry and a lane are one int
ENTRY_BYTES = 36 + LANES  # for the search
LOSS_BYTES = 24  # for the groups. At worst, every entry is lost in every lane


def most_words(site: Site, arcs: int, points: int, free_bytes: int) -> int:
    """Return how many words of so many points fit into a device's free memory."""
    nodes = len(site.roles)
    searches = min(MOST_WARPS, LANES * nodes * points) * (
        4 * min(nodes, MOST_SEARCHED) + nodes // 8
    )
    for_points = points * ((1 + 2 * site.directions) * arcs + (4 * ROWS + 20) * nodes)
    sheet = 8 * arcs + (ENTRY_BYTES + LANES * LOSS_BYTES) * nodes
    word = LANES * nodes + points * (site.directions * sheet + 4 * LANES)
    fitting = (free_bytes - searches - for_points) // word
    return min(fitting, MOST_ENTRIES // (points * site.directions * nodes))


class DevicePoints:
    """Make and use them with their device current."""

    def __init__(self, graph: Buffers, states: Any) -> None:
        self.buffers = graph.child()
        self.buffers.put(states=states, point_count=len(states))
        self.points, _, self.nodes = states.shape
        self.tiles = blocks_for_threads(self.nodes)  # blocks for one point's nodes
        self._box: Box | None = None
        self._searchers = 0  # warps whose rows of `seen` are clear
        self._levels = 0  # that the last search took

    def sample(self, words: Words, softness: float = 1.0, with_depths: bool = False) -> None:
        """Work out which nodes are cut off, and count them."""
        buffers = self.buffers
        sheets = self.points * words.number * buffers["directions"]
        entries = sheets * self.nodes
        buffers.put(seed=words.seed, first_word=words.first, words=words.number, entries=entries)
        buffers.put(softness=softness, with_depths=with_depths)
        buffers.reserve("least", np.int16, self.points * buffers["directions"] * buffers["arcs"])
        buffers.reserve("shares", np.uint8, self.points * buffers["arcs"])
        buffers.reserve("field", np.int8, words.number * self.nodes * LANES * buffers["has_field"])
        buffers.reserve("masks", np.uint64, sheets * buffers["arcs"])
        buffers.launch("fill_margins", blocks_for_warps(self.points * self.nodes))
        if buffers["has_field"]:
            buffers.launch("fill_field", words.number * self.tiles)
        buffers.launch("fill_masks", blocks_for_warps(entries))
        self._search(entries, with_depths)
        buffers.zeros("by_node", np.int32, self.points * self.nodes)
        buffers.zeros("by_scenario", np.int32, self.points * words.scenarios)
        buffers.launch("count_lost", self.points * words.number * self.tiles)

    def _search(self, entries: int, with_depths: bool) -> None:
        """The host waits for the device only from the level on at which the last search ended."""
        buffers = self.buffers
        buffers.reserve("missing", np.uint64, entries)
        buffers.reserve("fresh", np.uint64, 2 * entries)
        buffers.reserve("frontier", np.int32, 2 * entries)
        buffers.reserve("depths", np.uint8, entries * LANES if with_depths else 0)
        buffers.zeros("frontier_sizes", np.int32, 3)
        buffers.launch("begin_search", blocks_for_threads(entries))
        blocks = blocks_for_warps(min(entries, MOST_WARPS))
        last = buffers["max_hops"] or self.nodes
        look_at = max(self._levels, LEVELS_BETWEEN_LOOKS)
        for level in range(last + 1):
            if level == look_at and level < last:
                if not buffers.get("frontier_sizes", 3)[level % 3]:
                    self._levels = level - 1  # it creeps down, in case the searches get shorter
                    return
                look_at += LEVELS_BETWEEN_LOOKS
            buffers.put(level=level)
            buffers.launch("search_level", blocks)

    def number_losses(self) -> None:
        """Begin the credit of a sample that has depths."""
        buffers = self.buffers
        buffers.reserve("first_loss", np.int32, buffers["entries"])
        buffers.zeros("loss_total", np.int32, 1)
        buffers.launch("number_losses", blocks_for_threads(buffers["entries"]))

    def credit(self, by_arc: bool = False) -> None:
        """Go on from `number_losses`, and leave the credit or the blame in `sums`."""
        buffers = self.buffers
        buffers.zeros("sums", np.uint64, buffers["arcs"] if by_arc else self.points * self.nodes)
        losses = int(buffers.get("loss_total", 1)[0])
        if not losses:
            return
        buffers.put(loss_count=losses, by_arc=by_arc)
        room = min(1 << losses.bit_length(), LANES * buffers["entries"])  # so it seldom has to grow
        for name in ("losses", "parents", "roots", "group_sizes"):
            buffers.reserve(name, np.int32, room)
        buffers.reserve("group_prices", np.uint64, room)
        blocks = blocks_for_warps(min(losses, MOST_WARPS))
        self._make_room_for_searches(blocks * constant("THREADS") // constant("WARP"))
        buffers.launch("list_losses", blocks_for_threads(buffers["entries"]))
        buffers.launch("join_groups", blocks_for_warps(losses))
        buffers.launch("weigh_groups", blocks_for_threads(losses))
        buffers.launch("credit_links", blocks)

    def _make_room_for_searches(self, warps: int) -> None:
        buffers = self.buffers
        if warps > self._searchers:
            self._searchers = min(2 * warps, MOST_WARPS)
            rows = self._searchers if buffers["max_hops"] or buffers["directions"] == 2 else 0
            buffers.reserve("queues", np.int32, rows * min(self.nodes, MOST_SEARCHED))
            buffers.zeros("seen", np.uint32, rows * -(-self.nodes // constant("WARP")))

    def descend(self, box: Box, rule: Rule, multipliers: Floats) -> None:
        self._take(box, multipliers)
        self.buffers.put(**rule._asdict())
        self.buffers.reserve("totals", np.float64, 2 * self.points * self.tiles)
        self.buffers.launch("descend", self.points * self.tiles)

    def push(self, box: Box, edges: Ints, multipliers: Floats, chances: Floats) -> None:
        restarts, patches, together = chances.shape
        self._take(box, multipliers)
        self.buffers.put(edges=edges.astype(np.int32), patch_chances=chances)
        self.buffers.put(together=together, patches=patches)
        self.buffers.reserve("room", np.float64, chances.size * (together + 2))
        self.buffers.reserve("pulls", np.float64, self.points * self.nodes)
        self.buffers.launch("push_patches", restarts * patches)

    def _take(self, box: Box, multipliers: Floats) -> None:
        if box is not self._box:
            self.buffers.put(box=np.array([box.low, box.high, box.weights, box.allowed]))
            self.buffers.put(curve=np.array([box.levels, box.level_costs]), levels=len(box.levels))
            self._box = box
        self.buffers.put(multipliers=multipliers.astype(np.float64))
