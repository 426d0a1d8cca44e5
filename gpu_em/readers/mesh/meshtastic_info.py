"""What `meshtastic --info` prints: the nodes are the JSON object after "Nodes in mesh"."""

import contextlib
import json
import re

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.mesh.json_lists import read_records
from gpu_em.readers.mesh.json_records import parse_as_typed


def read_meshtastic_info(text: str, context: Context) -> Model:
    found = list(re.finditer(r"^[ \t]*Nodes in mesh\s*:\s*", text, re.IGNORECASE | re.MULTILINE))
    if len(found) != 1:
        raise InputError(f"expected one line that begins 'Nodes in mesh:', found {len(found)}")
    start, end = found[0].end(), len(text)
    with contextlib.suppress(ValueError, RecursionError):  # the next parser names the place
        end = json.JSONDecoder().raw_decode(text, start)[1]
    return read_records(
        parse_as_typed("\n" * text.count("\n", 0, start) + text[start:end]), context
    )
