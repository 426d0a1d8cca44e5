"""An answer as a NetworkX graph, and as GraphML."""

import io
from typing import Any

from gpu_em.network.model import Model
from gpu_em.results.node_records import node_records, working_links
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.xml_file import xml_safe


def to_networkx(model: Model, powers: Floats) -> Any:
    import networkx as nx

    graph = nx.DiGraph(unit=model.unit)
    axes = ("longitude", "latitude", "altitude") if model.geographic else "xyz"
    for node, record in enumerate(node_records(model, powers)):
        if model.positions is not None:
            record |= dict(zip(axes, model.positions[node].tolist(), strict=False))
        name = record.pop("id")
        graph.add_node(name, **{key: value for key, value in record.items() if value is not None})
    tails, heads = working_links(model, powers)
    links = zip(tails.tolist(), heads.tolist(), model.cost(tails, heads).tolist(), strict=True)
    ids = model.ids
    graph.add_edges_from((ids[tail], ids[head], {"cost": cost}) for tail, head, cost in links)
    return graph


def write_graphml(model: Model, powers: Floats) -> bytes:
    import networkx as nx

    file = io.BytesIO()
    nx.write_graphml_xml(nx.relabel_nodes(to_networkx(model, powers), xml_safe), file)
    return file.getvalue()
