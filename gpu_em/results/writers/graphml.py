"""An answer as a NetworkX graph, and as GraphML."""

import io
from typing import Any

from gpu_em.results.plan import Plan
from gpu_em.runtime.xml_file import xml_safe


def to_networkx(plan: Plan) -> Any:
    import networkx as nx

    model, marks = plan.model, plan.marks()
    graph = nx.DiGraph(unit=model.unit)
    axes = ("longitude", "latitude", "altitude") if model.geographic else "xyz"
    for node, record in enumerate(plan.records()):
        record |= marks[node]
        if model.positions is not None:
            record |= dict(zip(axes, model.positions[node].tolist(), strict=False))
        name = record.pop("id")
        graph.add_node(name, **{key: value for key, value in record.items() if value is not None})
    tails, heads, both = plan.links()
    columns = (part.tolist() for part in (tails, heads, model.cost(tails, heads), both))
    for tail, head, cost, two_way in zip(*columns, strict=True):
        counts = two_way or plan.requirement.one_way_links
        graph.add_edge(model.ids[tail], model.ids[head], cost=cost, two_way=two_way, counts=counts)
    return graph


def write_graphml(plan: Plan) -> bytes:
    import networkx as nx

    file = io.BytesIO()
    nx.write_graphml_xml(nx.relabel_nodes(to_networkx(plan), xml_safe), file)
    return file.getvalue()
