"""The options of `solve` as they stand in YAML."""

from pathlib import Path
from typing import Any

from gpu_em.readers.radio_profile import bundled_radios, load_radio
from gpu_em.readers.read_options import ReadOptions
from gpu_em.runtime.files import naming
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.yaml_file import Entry, load_yaml
from gpu_em.solving.flat_settings import READING, SOLVING

FORMAT_VERSION = 1
_TEXTS = ("format", "columns", "encoding", "crs")  # in which "1252" is no number


def load_solve_config(path: Path) -> dict[str, Any]:
    known = (
        *SOLVING,
        *READING,
        "initial",
        "keep",
        "output",
        "plot",
        "plot_fit",
        "colour",
        "tiles",
        "certificate",
        "json",
    )
    with naming(path):
        entries = load_yaml(path, FORMAT_VERSION, known)
        return {
            name: setting(name, entry, path.parent)
            for name, entry in entries.items()
            if entry.value is not None
        }


def setting(name: str, entry: Entry, folder: Path) -> Any:
    """One checked value. Paths are relative to the folder of the YAML file."""
    if name in ("output", "plot"):
        return [folder / item.text() for item in entry.items()]
    if name in ("initial", "keep", "plot_fit", "certificate"):
        return folder / entry.text()
    if name == "trace" and not isinstance(entry.unquoted(), bool):
        return folder / entry.text()
    if name in ("nodes", "survey"):
        return str(folder / entry.text())
    if name == "terrain":
        return [str(folder / item.text()) for item in entry.items()]
    if name in ("gateway", "where"):
        return [item.text() for item in entry.items()]
    if name in ("colour", "tiles"):
        return entry.text()
    if name == "json":
        return entry.of(bool)
    if name == "radio":
        return _radio(entry, folder)
    if name == "sheet":
        return entry.text()
    value = entry.plain() if name in _TEXTS else entry.unquoted()
    with entry.blamed():
        (ReadOptions if name in READING else Options)(**{name: value})
    return value


def _radio(entry: Entry, folder: Path) -> str:
    """Return a bundled radio's name or a profile's path, which no output may then replace."""
    radio = entry.text()
    if radio.lower() not in bundled_radios():
        radio = str((folder / radio).absolute())
    with entry.blamed():
        load_radio(radio)
    return radio
