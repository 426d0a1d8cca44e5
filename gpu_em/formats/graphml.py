"""GraphML in and out, through NetworkX."""

import dataclasses
import io
import warnings
from collections import Counter
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from gpu_em.arrays import Floats
from gpu_em.errors import InputError
from gpu_em.formats.context import Context
from gpu_em.formats.node_table import node_records, working_links
from gpu_em.formats.xml_file import local_name, xml_safe
from gpu_em.network.model import Network

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"


def read_graphml(root: Element, context: Context) -> Network:
    _check_ids(root)
    for element in root.iter():
        if "}" not in element.tag:
            element.tag = f"{{{NAMESPACE}}}{element.tag}"
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(tostring(root), force_multigraph=True)
    except Exception as error:  # NetworkX lets through whatever a bad value raises
        raise InputError(f"not usable GraphML: {type(error).__name__}: {error}") from None
    for kind, parts in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        for *_, data in parts:
            given = graph.graph.get(f"{kind}_default", {}) | data
            data.update({str(name).strip().lower(): value for name, value in given.items()})
    options = context.options
    network = Network.from_networkx(
        graph,
        weight=(options.columns or {}).get("cost"),
        alpha=options.alpha,
        max_power=options.max_power,
        radio=context.radio,
    )
    kind = "directed" if graph.is_directed() else "undirected"
    return dataclasses.replace(network, description=f"GraphML, {kind}; {graph.size():,} edges")


def _check_ids(root: Element) -> None:
    """NetworkX would merge repeated nodes, invent missing ones and skip further graphs."""
    if sum(local_name(element) == "graph" for element in root.iter()) != 1:
        raise InputError("expected exactly one <graph>")
    ids = Counter(element.get("id") for element in root.iter() if local_name(element) == "node")
    for name, count in ids.items():
        if name is None or count > 1:
            raise InputError(f"the id {name!r} is repeated" if name else "a <node> has no id")
    for element in root.iter():
        for end in ("source", "target") if local_name(element) == "edge" else ():
            if element.get(end) not in ids:
                raise InputError(f"an edge's {end} is {element.get(end)!r}, which is no node")


def to_networkx(network: Network, powers: Floats) -> nx.DiGraph:
    graph = nx.DiGraph(unit=network.unit)
    axes = ("longitude", "latitude", "altitude") if network.geographic else "xyz"
    for node, record in enumerate(node_records(network, powers)):
        if network.positions is not None:
            record |= dict(zip(axes, network.positions[node].tolist(), strict=False))
        name = record.pop("id")
        graph.add_node(name, **{key: value for key, value in record.items() if value is not None})
    tails, heads = working_links(network, powers)
    links = zip(tails.tolist(), heads.tolist(), network._cost(tails, heads).tolist(), strict=True)
    ids = network.ids
    graph.add_edges_from((ids[tail], ids[head], {"cost": cost}) for tail, head, cost in links)
    return graph


def write_graphml(network: Network, powers: Floats) -> bytes:
    file = io.BytesIO()
    nx.write_graphml_xml(nx.relabel_nodes(to_networkx(network, powers), xml_safe), file)
    return file.getvalue()
