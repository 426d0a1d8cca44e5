"""XML with no entities and a limit on nesting."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from gpu_em.errors import InputError
from gpu_em.runtime.files import MOST_DEPTH

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_xml(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    start, depth = len(text) - len(text.lstrip()), 0
    try:
        for event, element in iterparse(io.StringIO(text[start:]), events=("start", "end")):
            depth += 1 if event == "start" else -1
            root = element
            if depth > MOST_DEPTH:
                raise InputError(f"the XML is nested over {MOST_DEPTH} levels deep")
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, start)
        raise InputError(f"line {line}: not valid XML: {str(error).split(': line')[0]}") from None
    except DefusedXmlException:
        raise InputError("XML that declares entities is not read") from None
    return root


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def descendants(element: Element, name: str) -> list[Element]:
    """By their names in lower case, in any namespace."""
    return [each for each in element.iter() if local_name(each) == name]


def child_text(element: Element, name: str) -> str:
    return next(((each.text or "").strip() for each in element if local_name(each) == name), "")


def xml_safe(text: str) -> str:
    """XML can't hold control characters at all, so they are written as escapes."""
    return _NOT_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
