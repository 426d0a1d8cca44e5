"""The motes of a Cooja simulation (.csc), or its edges if its radio medium lists links."""

from xml.etree.ElementTree import Element

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.mesh.json_records import read_fields
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import Column
from gpu_em.readers.tables.links import read_links


def read_cooja(root: Element, context: Context) -> Model:
    """Plugins have <mote> elements too, but those only refer to the simulation's."""
    motes = root.findall("simulation//mote") or root.findall("mote")
    if not motes:
        raise InputError("there is no <mote> under <simulation>")
    records, edges = list(map(_record, motes)), root.findall(".//radiomedium/edge")
    context.declared_crs = "plane"
    if not edges or context.options.format == "positions":
        return read_fields(records, "Cooja simulation", "mote", context)
    rows = [list(map(str.strip, _link(edge))) for edge in edges]
    table = Table(
        rows,
        list(range(1, len(rows) + 1)),
        "Cooja's link medium, not its positions (see --format positions)",
        "edge",
    )
    columns = {role: Column(at, role) for at, role in enumerate(("source", "target", "rssi"))}
    return read_links(
        table, columns, context, [each["id"].strip() for each in records if "id" in each]
    )


def _link(edge: Element) -> tuple[str, str, str]:
    """An edge that delivers nothing has no reading."""
    dead = not (edge.findtext("dest/ratio") or "1").strip().strip("0.")
    signal = "" if dead else edge.findtext("dest/signal", "")
    return edge.findtext("source", ""), edge.findtext("dest/radio", ""), signal


def _record(mote: Element) -> dict[str, str]:
    record = {"x": "", "y": ""}
    for element in mote.findall("interface_config/*"):
        if element.tag in ("id", "x", "y", "z"):
            record[element.tag] = element.text or ""
        elif element.tag == "pos":  # the newer layout, which leaves out a z of 0
            record |= {"z": "0", **element.attrib}
    return record
