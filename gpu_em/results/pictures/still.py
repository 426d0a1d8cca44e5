"""A picture of a solved network."""

import io
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.topology import topology
from gpu_em.network.costs.terrain import Terrain
from gpu_em.network.model import GATEWAY, LEAF, RELAY
from gpu_em.network.site import ROLE_NAMES
from gpu_em.results.links.relief import SIDE, heights_at, shaded
from gpu_em.results.pictures.layout import laid_out
from gpu_em.results.pictures.scene import Scene
from gpu_em.results.pictures.spacing import (
    gap_to_name,
    moved_apart,
    nearest_distances,
    sides_for_names,
)
from gpu_em.results.summary import number
from gpu_em.results.upkeep.changes import KINDS
from gpu_em.runtime.arrays import Flags, Floats, Ints
from gpu_em.runtime.files import write_atomically
from gpu_em.runtime.xml_file import xml_safe

TWO_WAY, ONE_WAY, UNUSED, CRITICAL = "#3b4252", "#e8710a", "#d3d7de", "#d62839"
# Each role's mark, its size, and that of the circle round it, in relays' diameters.
MARKERS = {RELAY: ("o", 1.0, 1.05), GATEWAY: ("s", 1.3, 1.9), LEAF: ("^", 0.9, 1.3)}
CHANGE_MARKS = {
    "raise": ("^", "#d55e00"),
    "new": ("D", "#009e73"),
    "gateway": ("*", "#cc79a7"),
    "move": ("P", "#e69f00"),
    "lower": ("v", "#0072b2"),
    "role": ("s", "#56b4e9"),
}
RING = 0.5  # what a critical node's ring adds to that
SPACED_NODES = 5_000  # with more, marks are two points wide or so, and stay where they are
LEAST_DOT = 3.5  # points: marks shrink no further to make room
NAMED_NODES = 600  # at most so many look for room for their names
LINKS_PER_NODE = 12  # on average; beyond that only the shortest are drawn
VECTOR_NODES = 5_000  # above this, SVG and PDF hold the network as an image


def draw(scene: Scene, status: str) -> Figure:
    nodes, tails, heads = len(scene.ids), scene.tails, scene.heads
    places = laid_out(nodes, tails, heads) if scene.positions is None else scene.positions[:, :2]
    title = f"{nodes:,} nodes, total {number(scene.powers.sum())} {scene.unit} ({status})"
    two_way = np.isin(heads * nodes + tails, tails * nodes + heads)
    roles = np.zeros(nodes, dtype=int) if scene.roles is None else scene.roles
    critical = topology(LinkGraph(roles == LEAF, (tails, heads))).critical
    critical = np.zeros(nodes, dtype=bool) if critical is None else critical
    drawn = np.flatnonzero(~two_way | (tails < heads))
    if scene.thinned:
        title += "\ntoo many links work to draw them all: these alone connect as much"
    elif len(drawn) > LINKS_PER_NODE * nodes:
        title += f"\nthe shortest {LINKS_PER_NODE * nodes:,} of {len(drawn):,} links"
        lengths = np.hypot(*(places[tails[drawn]] - places[heads[drawn]]).T)
        drawn = drawn[np.argsort(lengths)[: LINKS_PER_NODE * nodes]]
    figure, scale = _sheet(scene, np.vstack([places, scene.left_out]))
    axes, marks = figure.axes[0], _marks(places * scale, roles, critical, figure.get_figwidth())
    if np.any(np.hypot(*(marks.places - places * scale).T) > marks.dot / 2):
        title += "\nmarks that would hide each other are moved apart"
    places = places + (marks.places - places * scale) / scale
    ends = np.stack([places[tails[drawn]], places[heads[drawn]]], axis=1)
    if scene.terrain:
        _draw_relief(axes, scene.terrain, np.vstack([places, scene.left_out]))
    keys = _draw_links(axes, ends, two_way[drawn], marks.dot, scene.one_way_links)
    if len(scene.left_out):
        keys += axes.plot(
            *scene.left_out.T, "x", color="grey", ms=max(marks.dot / 2, 3), label="left out"
        )
    keys += _draw_nodes(figure, scene, places, marks)
    for kind, (marker, colour) in CHANGE_MARKS.items():
        if len(changed := places[np.flatnonzero(scene.changes == KINDS.index(kind))]):
            look: Any = {"ms": max(2.6 * marks.dot, 9), "mfc": "none", "mec": colour, "mew": 1.5}
            keys += axes.plot(*changed.T, marker, label=kind, zorder=5, **look)
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    _name_nodes(axes, scene, places, marks)
    for collection in axes.collections:
        collection.set_rasterized(nodes > VECTOR_NODES)
    axes.set_title(title, size=11)
    _label_axes(axes, scene)
    return figure


class _Marks(NamedTuple):
    """By node, with lengths in typographic points."""

    places: Floats
    radii: Floats  # which include a critical node's ring
    roles: Ints
    critical: Flags
    dot: float  # a relay's diameter


def _sheet(scene: Scene, places: Floats) -> tuple[Figure, Floats]:
    """An empty figure, and the points that a unit of each axis will have in it, at least."""
    side, stretch = float(np.clip(3.5 + len(places) ** 0.5 / 4.5, 8, 16)), 1.0
    if scene.geographic:
        stretch = 1 / max(0.2, np.cos(np.radians(np.median(places[:, 1]))))
    wide, tall = np.ptp(places, axis=0) * (1, stretch)
    height = side * float(np.clip(tall / wide if wide else 1, 0.45, 1.2))
    figure = Figure(figsize=(side + 1.2, height + 1.2), layout="constrained")
    figure.add_subplot().set_aspect(stretch, adjustable="datalim")
    per_inch = max(wide / (side - 0.8), tall / (height - 0.4)) or 1e-3
    return figure, np.array([1, stretch]) * 72 / 1.1 / per_inch


def _marks(places: Floats, roles: Ints, critical: Flags, inches: float) -> _Marks:
    """Marks shrink where many are crowded, and the few that still overlap are moved apart."""
    dot = float(np.clip(11 * inches / len(places) ** 0.5, 1.0, 10))
    sizes = np.array([MARKERS[role][2] for role in sorted(MARKERS)])[roles] + RING * critical
    if 1 < len(places) <= SPACED_NODES:
        dot = min(dot, max(LEAST_DOT, float(np.quantile(nearest_distances(places), 0.25)) / 1.5))
        places = moved_apart(places, sizes * dot / 2)
    return _Marks(places, sizes * dot / 2, roles, critical, dot)


def _draw_nodes(figure: Figure, scene: Scene, places: Floats, marks: _Marks) -> list[Line2D]:
    """Gateways go first, so that where marks can't be moved apart, the large hide no small one."""
    axes: Any = figure.axes[0]
    (_, radii, roles, critical, dot), keys = marks, []
    if critical.any():
        ring: dict[str, Any] = {"marker": "o", "linestyle": "", "mfc": "none", "mec": CRITICAL}
        rings = axes.scatter(*places[critical].T, s=(1.85 * radii[critical]) ** 2, zorder=2)
        rings.set(facecolor="none", edgecolor=CRITICAL, linewidth=dot / 9)
        keys.append(Line2D([], [], **ring, label="its loss splits the two-way links"))
    values, norm, scale = _colour_scale(scene)
    for role in np.unique(roles).tolist():
        of_role, (marker, size, _) = roles == role, MARKERS[role]
        look = {"s": (size * dot) ** 2, "marker": marker, "norm": norm, "zorder": 5 - size}
        look["cmap"] = "viridis" if scene.cells is None else "tab10"
        dots = axes.scatter(*places[of_role].T, c=values[of_role], **look)
        dots.set(edgecolor="black" if role == GATEWAY else "white", linewidth=dot / 16)
        if roles.any():
            keys.append(Line2D([], [], color="grey", ls="", marker=marker, label=ROLE_NAMES[role]))
    if scale:
        figure.colorbar(dots, shrink=0.7, aspect=30, **scale)
    return keys


def _name_nodes(axes: Any, scene: Scene, places: Floats, marks: _Marks) -> None:
    """Gateways have the first choice of room, and in a large network the loudest nodes the next."""
    loudness = scene.powers if len(places) > NAMED_NODES else np.zeros(len(places))
    order = np.lexsort((-loudness, marks.roles != GATEWAY))[:NAMED_NODES]
    ids = ((node, scene.ids[node]) for node in order.tolist())
    names = [
        (node, xml_safe(label if len(label) <= 18 else f"{label[:8]}…{label[-8:]}"))
        for node, label in ids
    ]
    size = 7.5 if len(places) <= 100 else 6.0
    for node, name, side in sides_for_names(marks.places, marks.radii, names, size):
        anchor = {
            "ha": ("center", "left", "right")[side[0]],
            "va": ("center", "bottom", "top")[side[1]],
        }
        offset = side * gap_to_name(marks.radii[node], side)
        text = axes.annotate(name, places[node], offset, textcoords="offset points", **anchor)
        text.set(size=size, parse_math=False, zorder=6, in_layout=False)
        text.set_path_effects([withStroke(linewidth=1.5, foreground="white")])


def _colour_scale(scene: Scene) -> tuple[Any, Normalize, dict[str, Any]]:
    """Each node's value, how values become colours, and the colour bar's settings."""
    if scene.cells is not None:
        return scene.cells, Normalize(-0.5, 9.5), {}
    if scene.hops is not None:
        steps = np.linspace(-0.5, scene.hops.max() + 0.5, min(scene.hops.max() + 2, 256))
        ticks = MaxNLocator(integer=True, min_n_ticks=1)
        return scene.hops, BoundaryNorm(steps, 256), {"label": "hops to a gateway", "ticks": ticks}
    if scene.reach is not None:
        scale = {"label": "chance of reaching a gateway", "format": PercentFormatter(1)}
        return scene.reach, Normalize(min(scene.reach.min(), 0.999), 1), scale
    norm = PowerNorm(0.5) if scene.powers.max() > 5 * scene.powers.min() else Normalize()
    norm.autoscale(scene.powers)
    return scene.powers, norm, {"label": f"power ({scene.unit})"}


def _draw_relief(axes: Any, terrain: Terrain, places: Floats) -> None:
    (west, south), (east, north) = places.min(axis=0) - 0.002, places.max(axis=0) + 0.002
    heights = heights_at(terrain, np.linspace(west, east, SIDE), np.linspace(north, south, SIDE))
    look = {"extent": (west, east, south, north), "aspect": axes.get_aspect(), "zorder": 0}
    axes.imshow(shaded(heights), "gray", vmin=-1.5, vmax=1, **look)
    axes.use_sticky_edges = False
    axes.autoscale()


def _draw_links(
    axes: Any, ends: Floats, two_way: Any, dot: float, one_way_counts: bool
) -> list[Line2D]:
    """`ends` is (links, 2, 2). A one-way link has an arrowhead past its middle."""
    width, colour = max(0.25, dot / 8), ONE_WAY if one_way_counts else UNUSED
    axes.add_collection(LineCollection(list(ends[two_way]), colors=TWO_WAY, lw=1.3 * width))
    axes.add_collection(
        LineCollection(list(ends[~two_way]), colors=colour, lw=0.7 * width, zorder=1)
    )
    arrows = ends[~two_way & np.any(ends[:, 0] != ends[:, 1], axis=1)]
    along = arrows[:, 1] - arrows[:, 0]
    if len(arrows):
        heading = along / np.hypot(*along.T)[:, None]
        size = 0.75 * dot / 72
        head = {"headwidth": 3.2, "headlength": 5, "headaxislength": 4.2, "width": size / 5}
        axes.quiver(
            *(arrows[:, 0] + 0.6 * along).T,
            *heading.T,
            **head,
            color=colour,
            angles="xy",
            pivot="middle",
            units="inches",
            scale_units="inches",
            scale=1 / size,
        )
    label = "one-way link" if one_way_counts else "one-way link, which does not count"
    return [
        Line2D([], [], color=TWO_WAY, label="two-way link"),
        Line2D([], [], color=colour, lw=1, marker=">", label=label),
    ]


def _label_axes(axes: Any, scene: Scene) -> None:
    if scene.positions is None:
        axes.set(xticks=[], yticks=[], xlabel="laid out by its links; distances mean nothing")
        return
    across, up = ("longitude", "latitude") if scene.geographic else ("x", "y")
    above = " (seen from above)" if np.ptp(scene.positions[:, 2:], axis=0).any() else ""
    axes.set(xlabel=across + above, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an id in a script the font lacks
        figure.savefig(file, format=kind, dpi=dpi)
    return file.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    write_atomically(path, render(figure, path.suffix.lower()[1:]))
