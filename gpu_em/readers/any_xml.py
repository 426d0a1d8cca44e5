"""Telling the kinds of XML apart."""

from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.cooja import read_cooja
from gpu_em.readers.graphml import read_graphml
from gpu_em.runtime.xml_file import local_name, parse_xml


def read_xml(text: str, context: Context) -> Model:
    root = parse_xml(text)
    return (read_graphml if local_name(root) == "graphml" else read_cooja)(root, context)


def read_as_cooja(text: str, context: Context) -> Model:
    return read_cooja(parse_xml(text), context)


def read_as_graphml(text: str, context: Context) -> Model:
    return read_graphml(parse_xml(text), context)
