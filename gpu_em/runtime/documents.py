"""The JSON files that gpu-em saves and reads back, each with a format version."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.runtime.files import MOST_DEPTH, read_text
from gpu_em.version import __version__

RESULT_VERSION = CERTIFICATE_VERSION = 1
_NOT_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.?)*+"?|[^"\[\]{}]++)++', re.DOTALL)
_KINDS = {float: "a finite number", int: "a whole number", str: "text", list: "a list"}


def header(format_version: int) -> dict[str, Any]:
    return {"format_version": format_version, "version": __version__}


def to_json(document: dict[str, Any]) -> str:
    """One line for each key, and for each record of a list, so that it reads and diffs well."""
    encode = json.JSONEncoder(allow_nan=False).encode
    lines = []
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines.append(f" {encode(key)}: [\n  " + ",\n  ".join(map(encode, value)) + "\n ]")
        else:
            lines.append(f" {encode(key)}: {encode(value)}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_json(text: str, **hooks: Any) -> Any:
    brackets = np.frombuffer(_NOT_BRACKETS.sub("", text).encode(), dtype=np.uint8)
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MOST_DEPTH:
        raise InputError(f"the JSON is nested over {MOST_DEPTH} levels deep")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, **hooks)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(f"the key {max(record, key=keys.count)!r} is repeated in one object")
    return record


def load_document(path: Path, newest: int) -> dict[str, Any]:
    document = parse_json(read_text(path))
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError("expected an object with 'format_version'")
    check_version(document["format_version"], newest)
    return document


def check_version(version: Any, newest: int) -> None:
    if isinstance(version, str) and version.strip().isdecimal():
        raise InputError(f"format_version is the text {version!r}; write it without the quotes")
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or version % 1
        or version < 1
    ):
        raise InputError(f"format_version must be a whole number from 1, not {version!r:.40}")
    if version > newest:
        raise InputError(
            f"format_version is {version!r}, and this gpu-em reads up to {newest}; upgrade it"
        )


def field(record: Any, name: str, kind: type, place: str = "") -> Any:
    """A value that must be there, and be of this kind."""
    prefix = f"{place}: " if place else ""
    if not isinstance(record, dict) or name not in record:
        raise InputError(f"{prefix}expected an object with {name!r}")
    value = record[name]
    if kind is float and type(value) is int and abs(value) < 1e308:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{prefix}{name!r} must be {_KINDS[kind]}, not {value!r:.40}")
    return value
