"""A picture of a solved network."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.topology import topology
from gpu_em.network.model import GATEWAY, LEAF, RELAY
from gpu_em.network.site import ROLE_NAMES
from gpu_em.results.pictures.layout import laid_out
from gpu_em.results.pictures.scene import Scene
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.files import write_atomically
from gpu_em.runtime.xml_file import xml_safe

TWO_WAY, ONE_WAY, UNUSED, CRITICAL = "#3b4252", "#e8710a", "#d3d7de", "#d62839"
MARKERS = {RELAY: ("o", 1.0), GATEWAY: ("s", 1.3), LEAF: ("^", 0.9)}  # and their sizes
LABELLED_NODES = 60
LINKS_PER_NODE = 12  # on average; beyond that only the shortest are drawn
VECTOR_NODES = 5_000  # above this, SVG and PDF hold the network as an image


def draw(scene: Scene, status: str) -> Figure:
    nodes, powers, tails, heads = len(scene.ids), scene.powers, scene.tails, scene.heads
    places = laid_out(nodes, tails, heads) if scene.positions is None else scene.positions[:, :2]
    title = f"{nodes:,} nodes, total {powers.sum():,.10g} {scene.unit} ({status})"
    two_way = np.isin(heads * nodes + tails, tails * nodes + heads)
    roles = np.zeros(nodes, dtype=int) if scene.roles is None else scene.roles
    critical = topology(LinkGraph(roles == LEAF, (tails, heads))).critical
    drawn = np.flatnonzero(~two_way | (tails < heads))
    if scene.thinned:
        title += "\ntoo many links work to draw them all: these alone connect as much"
    elif len(drawn) > LINKS_PER_NODE * nodes:
        title += f"\nthe shortest {LINKS_PER_NODE * nodes:,} of {len(drawn):,} links"
        lengths = np.hypot(*(places[tails[drawn]] - places[heads[drawn]]).T)
        drawn = drawn[np.argsort(lengths)[: LINKS_PER_NODE * nodes]]
    side = float(np.clip(3.5 + nodes**0.5 / 4.5, 8, 16))
    stretch = 1.0
    if scene.geographic:
        stretch = 1 / max(0.2, np.cos(np.radians(np.median(places[:, 1]))))
    wide, tall = np.ptp(places, axis=0) * (1, stretch)
    height = side * float(np.clip(tall / wide if wide else 1, 0.45, 1.2))
    figure = Figure(figsize=(side + 1.2, height + 1.2), layout="constrained")
    axes = figure.add_subplot()
    dot = float(np.clip(13 * side / nodes**0.5, 1.0, 10))  # a node's diameter, in points
    ends = np.stack([places[tails[drawn]], places[heads[drawn]]], axis=1)
    keys = _draw_links(axes, ends, two_way[drawn], dot, scene.one_way_links)
    if critical is not None and critical.any():
        ring: dict[str, Any] = {"marker": "o", "linestyle": "", "mfc": "none", "mec": CRITICAL}
        sizes = np.where(roles[critical] == GATEWAY, 2.3, 1.45) * dot
        rings = axes.scatter(places[critical, 0], places[critical, 1], sizes**2, zorder=2)
        rings.set(facecolor="none", edgecolor=CRITICAL, linewidth=dot / 9)
        keys.append(Line2D([], [], **ring, label="its loss splits the two-way links"))
    values, norm, scale = _colour_scale(scene)
    for role in np.unique(roles).tolist():
        own, (marker, size) = roles == role, MARKERS[role]
        dots = axes.scatter(
            places[own, 0],
            places[own, 1],
            (size * dot) ** 2,
            values[own],
            marker=marker,
            norm=norm,
            zorder=3 + size,
        )
        dots.set(edgecolor="black" if role == GATEWAY else "white", linewidth=dot / 16)
        if roles.any():
            keys.append(Line2D([], [], color="grey", ls="", marker=marker, label=ROLE_NAMES[role]))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    figure.colorbar(dots, shrink=0.7, aspect=30, **scale)
    for name, place in zip(scene.ids, places, strict=True) if nodes <= LABELLED_NODES else ():
        label = xml_safe(name if len(name) <= 18 else f"{name[:8]}…{name[-8:]}")
        axes.annotate(
            label, place, (4, 5), textcoords="offset points", size=7.5, parse_math=False, zorder=5
        )
    for collection in axes.collections:
        collection.set_rasterized(nodes > VECTOR_NODES)
    axes.set_aspect(stretch, adjustable="datalim")
    axes.set_title(title, size=11)
    _label_axes(axes, scene)
    return figure


def _colour_scale(scene: Scene) -> tuple[Any, Normalize, dict[str, Any]]:
    """Each node's value, how values become colours, and the colour bar's settings."""
    if scene.hops is not None:
        steps = np.linspace(-0.5, scene.hops.max() + 0.5, min(scene.hops.max() + 2, 256))
        ticks = MaxNLocator(integer=True, min_n_ticks=1)
        return scene.hops, BoundaryNorm(steps, 256), {"label": "hops to a gateway", "ticks": ticks}
    norm = PowerNorm(0.5) if scene.powers.max() > 5 * scene.powers.min() else Normalize()
    norm.autoscale(scene.powers)
    return scene.powers, norm, {"label": f"power ({scene.unit})"}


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
