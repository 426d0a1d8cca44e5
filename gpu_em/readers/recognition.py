"""`read`: recognises a file by its content, and hands it to the right reader."""

import contextlib
import dataclasses
import functools
import gc
import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.network.public import Network
from gpu_em.network.radio import Radio
from gpu_em.readers.checks.stage import site_warnings
from gpu_em.readers.context import Context
from gpu_em.readers.formats import FORMATS, TABLE_KINDS, unknown_format
from gpu_em.readers.links.ground import UNCALIBRATED, terrain_under
from gpu_em.readers.links.range_test import IsRangeTest, read_range_test
from gpu_em.readers.links.survey import Survey, with_survey
from gpu_em.readers.node_list import add_site, placed_by_list
from gpu_em.readers.read_options import ReadOptions
from gpu_em.readers.tables.delimited import split_text
from gpu_em.readers.tables.layout import is_foreign, read_table
from gpu_em.readers.tables.links import ONE_WAY_LIST
from gpu_em.runtime.files import decode, naming, read_bytes

MOST_WARNINGS = 20
_SPLAT_SITE = re.compile(
    r"[^\W\d][^\n,;\t]{0,60}\n(-?[\d.]+( [\d.]+ [\d.]+)? *\n){2}[\d.]+ ?[a-z]*\s*"
)


def read(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    columns: str | Sequence[str] | Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    alpha: float | None = None,
    radio: Radio | str | PathLike[str] | None = None,
    max_power: float | None = None,
    sensitivity_dbm: float | None = None,
    measured_at_dbm: float | None = None,
    fade_margin_db: float | None = None,
    skip_incomplete: bool = False,
    crs: str | None = None,
    gateway: str | Sequence[str] | None = None,
    nodes: str | PathLike[str] | None = None,
    where: str | Sequence[str] | None = None,
    survey: str | PathLike[str] | None = None,
    unheard: str | None = None,
    terrain: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    mast_m: float | None = None,
) -> Network:
    """Read a network from a file of positions, costs or measured links.

    `format`, `columns`, `sheet` and `encoding` override what is recognised. `alpha` is the
    path-loss exponent, by default 2. `radio` is a Radio, a bundled one's name or a profile's
    path. `max_power` caps every node, in mW where there is a radio or readings in dB.
    `sensitivity_dbm` replaces the radio's, or the default of −95. `measured_at_dbm` is the power
    at which gains or RSSI were measured, if it was not 0 dBm. `fade_margin_db` replaces the radio's
    margin, or adds one to readings. `gateway` marks nodes by id. `nodes` is a table of ids with
    roles, floors, fixed powers or antenna gains. `crs` says what x and y are: "plane", or a system
    such as "EPSG:4326". `skip_incomplete` leaves out the nodes that have no position. `where`
    keeps the records that match conditions such as "status=active" or "type!=tree,hydrant".

    `survey` is a file of measured links, or a range test. It overrides the distance model, which
    is fitted to it. `unheard` is "blocked" if all its pairs were tried, or else "unknown".
    `terrain` is an elevation file or a folder, or several, and `mast_m` the height of the antennas
    that have no `mast`.
    """
    given = locals()
    names = [field.name for field in dataclasses.fields(ReadOptions)]
    return Network(read_with(Path(path), ReadOptions(**{name: given[name] for name in names})))


def read_with(
    path: Path, options: ReadOptions, as_released: bool = False, reverses_blocked: bool = False
) -> Model:
    """Read a network. The two switches leave out rules that some releases did not have."""
    context = dataclasses.replace(
        Context.of(options),
        path=path,
        as_released=as_released,
        reverses_blocked=reverses_blocked or as_released,
    )
    try:
        model, links = _read_file(path, context), None
    except IsRangeTest:
        raise InputError(
            f"{path}: this is a range test, with both ends' coordinates in each row, and no "
            "network. Give it as --survey, beside a file of the nodes' positions"
        ) from None
    if options.nodes and model.needs.alpha is None and not as_released:
        model, links = placed_by_list(model, context)
    model = _with_links(completed(model, context, path), links, context)
    _warn_of_idle_options(model, context)
    context.warnings += site_warnings(model, context)
    context.warnings = list(dict.fromkeys(context.warnings))
    warnings = context.warnings[:MOST_WARNINGS]
    if len(context.warnings) > MOST_WARNINGS:
        warnings.append(f"there are {len(context.warnings) - MOST_WARNINGS} more warnings")
    reading = dataclasses.asdict(dataclasses.replace(options, radio=context.radio))
    named = tuple(f"{path.name}: {warning}" for warning in warnings)
    if not model.fit:
        reading["alpha"] = options.alpha or 2.0
    earlier = None
    if context.lists_pairs_once:
        earlier = functools.partial(read_with, path.absolute(), options, reverses_blocked=True)
    elif not as_released:
        earlier = functools.partial(read_with, path.absolute(), options, as_released=True)
    return dataclasses.replace(
        model, warnings=named, reading=reading, sources=context.files_read(), as_released=earlier
    )


def _read_file(path: Path, context: Context) -> Model:
    with naming(path), np.errstate(over="ignore", invalid="ignore"), _collector_paused():
        return _read_content(read_bytes(path), path, context)


def _with_links(model: Model, links: Model | None, context: Context) -> Model:
    """With its terrain, and its survey. That is its own `links`, if a list gave it positions."""
    options, survey, under_test = context.options, None, None
    if options.mast_m is not None:
        masts = np.full(len(model), np.nan) if model.masts is None else model.masts
        model = dataclasses.replace(model, masts=np.nan_to_num(masts, nan=options.mast_m))
    if options.survey and (links or model.needs.alpha is None):
        raise InputError(f"{context.path}: it has links already, and a survey goes with positions")
    if links:
        survey = Survey.of_links(links, model, _all_tried(context), context)
    elif options.survey:
        survey = _read_survey(Path(options.survey), model, context)
    if survey and survey.range_test and options.unheard:
        context.warnings.append("unheard has no effect: a range test names no pairs of nodes")
    if options.terrain:
        tested = survey.range_test.places if survey and survey.range_test else np.empty(0)
        with naming(context.path):
            terrain = terrain_under(model, tested.reshape(-1, 2), context)
        nodes, others = np.split(np.arange(len(terrain.sites)), [len(model)])
        model, under_test = (
            dataclasses.replace(model, terrain=terrain.among(nodes)),
            terrain.among(others),
        )
        context.warnings += [UNCALIBRATED] * (survey is None)
    with naming(options.survey or context.path):
        return with_survey(model, survey, under_test, context) if survey else model


def _all_tried(context: Context) -> bool:
    return context.options.unheard == "blocked" if context.options.unheard else context.all_tried


def _read_survey(path: Path, model: Model, context: Context) -> Survey:
    """It is read with the options on radios and readings, but with none on the network's file."""
    names = "radio sensitivity_dbm measured_at_dbm fade_margin_db unheard"
    of_survey = Context.of(
        ReadOptions(**{name: getattr(context.options, name) for name in names.split()})
    )
    of_survey.reverses_blocked = context.reverses_blocked
    try:
        links = _read_file(path, of_survey)
        if links.needs.alpha is not None:
            raise InputError(
                f"{path}: a survey needs links, or a range test, and this has positions"
            )
        with naming(path):
            survey = Survey.of_links(links, model, _all_tried(of_survey), of_survey)
        of_survey.warnings += site_warnings(links, of_survey)
    except IsRangeTest as found:
        with naming(path):
            survey = Survey.of_range_test(
                read_range_test(found.table, found.header, of_survey), model
            )
    context.warnings += [
        f"{path.name}: {each}" for each in of_survey.warnings if each != ONE_WAY_LIST
    ]
    context.used_decibels = of_survey.used_decibels
    context.lists_pairs_once = of_survey.lists_pairs_once
    return survey


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """A table is a list for each row, and searching millions of those for cycles takes seconds."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def completed(model: Model, context: Context, path: Path | None = None) -> Model:
    """With its roles and limits, and without the nodes that `--where` does not keep."""
    model = add_site(model, context, path)
    with naming(path) if path else contextlib.nullcontext():
        context.selection.check_all_applied()
        if (model := model.without(context.unselected)).leaves.all():
            raise InputError("--where leaves no relay and no gateway")
    about = "; where ".join([model.description, *context.selection.notes])
    return dataclasses.replace(model, description=about)


def _read_content(content: bytes, path: Path, context: Context) -> Model:
    options = context.options
    for name, kind in FORMATS.items():
        if kind.magic and (content.startswith(kind.magic) or options.format == name):
            return kind.load()(content, context)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    if (
        b"\0\0" in content[:400]
        and not options.encoding
        and not re.match(b"\xff\xfe|\0\0\xfe\xff", content)
    ):
        raise unknown_format("it is binary")
    text, encoding = decode(content, options.encoding)
    context.used_encoding = True
    if encoding in ("cp1252", "latin-1") and not options.encoding:
        context.warnings.append(f"not UTF-8, so read as {encoding}; --encoding names another")
    found = options.format if options.format in FORMATS else _recognise(text, path)
    if found and (options.format not in TABLE_KINDS or found in ("json", "xml")):
        return FORMATS[found].load()(text, context)
    if _SPLAT_SITE.fullmatch(text) or (path.suffix.lower() == ".qth" and not options.format):
        raise InputError(
            "this is a SPLAT! site file, which holds one site. List the sites in one table with "
            "id, latitude, longitude and mast, and mind that SPLAT! counts longitude westwards"
        )
    table = split_text(text, context)
    if not (options.format or options.columns) and is_foreign(table, text, context):
        raise unknown_format(f"it begins {text.lstrip()[:40]!r}")
    return read_table(table, context)


def _recognise(text: str, path: Path) -> str | None:
    """None for a plain table."""
    start = text[:200_000]
    for name, kind in FORMATS.items():
        if kind.sign and re.search(kind.sign, start, re.IGNORECASE | re.MULTILINE):
            return name
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    promised = next((name for name, kind in FORMATS.items() if suffix in kind.extensions), None)
    return promised if re.match(r"\s*([\[{<]|\w+\s*:|/[/*]|```)", start) else None


def _warn_of_idle_options(model: Model, context: Context) -> None:
    options = context.options
    if options.unheard and not model.fit:
        context.warnings.append("unheard has no effect without a survey")
    if options.alpha not in (None, 2) and model.needs.alpha is None:
        context.warnings.append("alpha has no effect: the file gives the costs")
    if options.sensitivity_dbm is not None and not (context.radio or context.used_decibels):
        context.warnings.append("sensitivity_dbm has no effect without a radio or readings in dB")
    if options.fade_margin_db is not None and not (
        context.used_decibels or (model.in_metres and context.radio)
    ):
        context.warnings.append(
            "fade_margin_db has no effect without readings in dB, or positions and a radio"
        )
    if options.sheet is not None and not context.used_sheet:
        context.warnings.append("sheet has no effect: the file has no sheets, layers or lists")
    if options.encoding and not context.used_encoding:
        context.warnings.append("encoding has no effect: the file is not plain text")
    if options.mast_m is not None and not model.in_metres:
        context.warnings.append("mast_m has no effect without positions in metres or on the globe")
    if options.crs and not context.settled_crs:
        context.warnings.append("crs has no effect: the file has no x and y")
    if options.measured_at_dbm is not None and not context.used_decibels:
        context.warnings.append("measured_at_dbm has no effect without readings in dB")
