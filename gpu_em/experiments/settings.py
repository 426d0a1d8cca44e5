"""The options of `solve` as they stand in YAML, and in a saved result."""

import dataclasses
from pathlib import Path
from typing import Any

from gpu_em.errors import InputError
from gpu_em.files import naming
from gpu_em.formats.options import ReadOptions
from gpu_em.formats.radio_profile import bundled_radios, load_radio
from gpu_em.formats.yaml_file import Entry, load_yaml
from gpu_em.network.radio import Level, Radio
from gpu_em.options import Options

FORMAT_VERSION = 1
READING = tuple(field.name for field in dataclasses.fields(ReadOptions))
SOLVING = tuple(field.name for field in dataclasses.fields(Options))


def load_solve_config(path: Path) -> dict[str, Any]:
    known = (*SOLVING, *READING, "initial", "output", "plot", "certificate", "json")
    with naming(path):
        entries = load_yaml(path, FORMAT_VERSION, known)
        return {
            name: setting(name, entry, path.parent)
            for name, entry in entries.items()
            if entry.value is not None
        }


def setting(name: str, entry: Entry, folder: Path) -> Any:
    """One checked value. Paths are relative to the folder of the YAML file."""
    if name == "output":
        return [folder / item.text() for item in entry.items()]
    if name in ("initial", "plot", "certificate"):
        return folder / entry.text()
    if name == "json":
        return entry.of(bool)
    value: Any = entry.text() if name in ("sheet", "radio") else entry.plain()
    with entry.blamed():
        if name == "radio":
            return load_radio(value if value.lower() in bundled_radios() else str(folder / value))
        (ReadOptions if name in READING else Options)(**{name: value})
    return value


def split_settings(settings: dict[str, Any]) -> tuple[ReadOptions, Options]:
    reading = ReadOptions(**{name: settings[name] for name in READING if name in settings})
    options = Options(**{name: settings[name] for name in SOLVING if name in settings})
    options.check_together()
    return reading, options


def recorded_reading(result: dict[str, Any]) -> dict[str, Any]:
    """The options with which a saved result's network was read."""
    try:
        settings = result.get("settings", {})
        reading = {name: settings[name] for name in READING if settings.get(name) is not None}
        if radio := reading.get("radio"):
            levels = tuple(Level(**level) for level in radio["levels"])
            reading["radio"] = Radio(**{**radio, "levels": levels})
        ReadOptions(**reading)
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"its settings are damaged: {error}") from None
    return reading
