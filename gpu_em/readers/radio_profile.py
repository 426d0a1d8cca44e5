"""Radio profiles in YAML, the user's own or bundled."""

import dataclasses
import os
from importlib import resources
from pathlib import Path
from typing import Any

from gpu_em.errors import InputError
from gpu_em.network.radio import Level, Radio, lora_sensitivity_dbm
from gpu_em.runtime.files import naming
from gpu_em.runtime.yaml_file import Entry, load_yaml

FORMAT_VERSION = 1


def bundled_radios() -> dict[str, Path]:
    folder = Path(str(resources.files("gpu_em.network") / "radios"))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def profile_path(radio: str | os.PathLike[str]) -> Path:
    """Return the file of a bundled radio, or else the path that was given."""
    return bundled_radios().get(str(radio).lower(), Path(radio))


def load_radio(radio: Any) -> Radio:
    """From a bundled radio's name, or the path of a profile."""
    if isinstance(radio, Radio):
        return radio
    path = profile_path(radio)
    if not path.suffix and not os.path.lexists(path):
        raise InputError(
            f"the radio {radio!r} is no file, nor one of {', '.join(bundled_radios())}"
        )
    with naming(path):
        entries = load_yaml(path, FORMAT_VERSION, _keys(Radio))
        name = entries.pop("name").text() if "name" in entries else path.stem
        levels = tuple(map(_level, entries.pop("levels").items())) if "levels" in entries else ()
        numbers = {
            key: entry.of(int if key == "spreading_factor" else float)
            for key, entry in entries.items()
        }
        radio = Radio(name=name, levels=levels, **numbers)
        if radio.spreading_factor is None or "sensitivity_dbm" in numbers:
            return radio
        if radio.bandwidth_khz is None:
            raise entries["spreading_factor"].error("it needs a bandwidth_khz too")
        heard = lora_sensitivity_dbm(radio.spreading_factor, radio.bandwidth_khz)
        return dataclasses.replace(radio, sensitivity_dbm=heard)


def _level(entry: Entry) -> Level:
    entries = entry.mapping(_keys(Level), required=["dbm"])
    register = None
    if given := entries.pop("register", None):
        register = given.value if type(given.value) is int else given.text()
    numbers = {key: each.of(float) for key, each in entries.items()}
    with entry.blamed():
        return Level(register=register, **numbers)


def _keys(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]
