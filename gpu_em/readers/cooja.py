"""The motes of a Cooja simulation (.csc)."""

from xml.etree.ElementTree import Element

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.json_records import read_fields


def read_cooja(root: Element, context: Context) -> Model:
    """Plugins have <mote> elements too, but those only refer to the simulation's."""
    motes = root.findall("simulation//mote") or root.findall("mote")
    if not motes:
        raise InputError("there is no <mote> under <simulation>")
    return read_fields(list(map(_record, motes)), "Cooja simulation", "mote", context)


def _record(mote: Element) -> dict[str, str]:
    record = {"x": "", "y": ""}
    for element in mote.findall("interface_config/*"):
        if element.tag in ("id", "x", "y", "z"):
            record[element.tag] = element.text or ""
        elif element.tag == "pos":  # the newer layout, which leaves out a z of 0
            record |= {"z": "0", **element.attrib}
    return record
