"""Tables with a row for each link, or for each reading of one."""

import dataclasses
import itertools
from collections.abc import Iterable

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.network.radio import MOST_DECIBELS, noise_dbm
from gpu_em.network.validation import LARGEST_COST
from gpu_em.readers.checks.markers import POSSIBLE, markers_in
from gpu_em.readers.checks.packets import BROADCAST, false_readings, gone_quiet, poor_delivery
from gpu_em.readers.context import Context
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import Column
from gpu_em.readers.tables.positions import describe
from gpu_em.readers.tables.site_columns import truths_in
from gpu_em.readers.tables.spreads import spreads_of
from gpu_em.runtime.arrays import Floats, places_among

SATURATED_DB = 8.0
LISTED_MARKERS = 4  # get a warning each
ONE_WAY_LIST = (
    "no link is listed both ways; if each works both ways, add a column both_ways of true"
)


def read_links(
    table: Table,
    columns: dict[str, Column],
    context: Context,
    more_ids: Iterable[str] = (),
    header: Iterable[str] = (),
) -> Model:
    """`more_ids` are nodes that the file has, whether or not a link names them."""
    role, header = _value_role(columns, context), list(header)
    table, ends, more_ids = _rows_of_links(table, columns, header, context, more_ids)
    named = list(itertools.chain.from_iterable(zip(*ends, strict=True)))
    number = {name: at for at, name in enumerate(dict.fromkeys(itertools.chain(named, more_ids)))}
    tails, heads = np.fromiter(map(number.get, named), np.int64).reshape(-1, 2).T
    column = columns[role]
    values = table.numbers(column.index, column.name)
    loop, empty = tails == heads, np.isnan(values)
    if role == "cost":
        usable = ((values >= 0) & (values < LARGEST_COST)) | (values == np.inf)
        table.require(usable | loop, "the cost is missing, negative or too large", column.index)
    else:
        if empty.any():
            first = table.place(int(empty.argmax()))
            context.warnings.append(f"{empty.sum()} rows have no reading, the first on {first}")
        if role == "snr":
            values = signal_of(values, context)
        else:
            values = _without_markers(table, role, np.where(loop, np.nan, values), context)
        read, values = values, _gains(table, columns, role, values, context)
    rows = np.flatnonzero(~loop & ~np.isnan(values))
    unread = np.flatnonzero(~loop & ~np.isfinite(values))
    context.unread_links = [(ends[0][row], ends[1][row]) for row in unread]
    keys, first_row, link = np.unique(
        tails[rows] * len(number) + heads[rows], return_index=True, return_inverse=True
    )
    readings = None
    if role == "cost":
        needs, agrees = values[rows[first_row]], np.ones(len(values), dtype=bool)
        agrees[rows] = values[rows] == needs[link]
        table.require(agrees, "this link is listed earlier with another cost", column.index)
    else:
        needs = context.needs_from_gains(np.bincount(link, values[rows]) / np.bincount(link))
        sent = (read - values)[rows].max(initial=-MOST_DECIBELS) if role != "loss" else 0.0
        audible = context.sensitivity_dbm - sent
        readings = spreads_of(table, header, rows, tails[rows], link, values[rows], audible)
        context.warnings += poor_delivery(table, header, rows, link)
        context.warnings += gone_quiet(table, header, list(number), (tails, heads))
    nodes = len(number)
    back = keys % nodes * nodes + keys // nodes
    mirrored = np.bincount(link, _both_ways(table, columns)[rows], len(keys)) > 0
    answered = places_among(keys, back) >= 0
    if not (mirrored.any() or answered.any()) and np.setxor1d(keys // nodes, keys % nodes).size:
        context.warnings.append(ONE_WAY_LIST)
    mirrored &= ~answered
    keys, needs = np.append(keys, back[mirrored]), np.append(needs, needs[mirrored])
    roles = ["source", "target", role, *({"tx_power"} & set(columns) if role == "rssi" else ())]
    about = f"{table.about}; {len(keys):,} links; {describe(columns, roles)}"
    arcs = np.divmod(keys, len(number))
    model = context.from_links(tuple(number), arcs, needs, about)
    if readings is None:
        return model
    measured = model.needs.with_readings(*arcs, np.vstack([readings, readings[mirrored]]))
    return dataclasses.replace(model, needs=measured)


def _rows_of_links(
    table: Table,
    columns: dict[str, Column],
    header: list[str],
    context: Context,
    more_ids: Iterable[str],
) -> tuple[Table, list[list[str]], Iterable[str]]:
    """With their sources and targets. A node that only other rows name joins `more_ids`."""
    ends = [table.texts(columns[end].index) for end in ("source", "target")]
    if not all(map(all, ends)):
        stated = [row for row, pair in enumerate(zip(*ends, strict=True)) if any(pair)]
        if 0 < len(stated) < len(table.rows):
            context.warnings.append(
                f"rows that name no link are left out: {len(table.rows) - len(stated)}"
            )
            table, ends = table.only(stated), [[each[row] for row in stated] for each in ends]
        table.require(
            list(map(all, zip(*ends, strict=True))), "the source or the target is missing"
        )
    left_out = np.zeros(len(table.rows), dtype=bool)
    for false, what in () if context.as_released else list(false_readings(table, header, ends)):
        if false.any():
            first = table.place(int(false.argmax()))
            context.warnings.append(f"{false.sum():,} rows {what}, and are left out, from {first}")
            left_out |= false
    if left_out.any():
        more_ids = [*itertools.filterfalse(BROADCAST.fullmatch, itertools.chain(*ends)), *more_ids]
        if not (stated := np.flatnonzero(~left_out).tolist()):
            raise InputError(f"no reading is left: {context.warnings[-1]}")
        table, ends = table.only(stated), [[each[row] for row in stated] for each in ends]
    return table, ends, more_ids


def _both_ways(table: Table, columns: dict[str, Column]) -> np.ndarray:
    if not (column := columns.get("both_ways")):
        return np.zeros(len(table.rows), dtype=bool)
    return truths_in(table, column) == 1


def _value_role(columns: dict[str, Column], context: Context) -> str:
    roles: list[str] = [role for role in ("cost", "gain", "rssi", "loss") if role in columns]
    roles = [role for role in roles if role in (context.options.columns or ())] or roles
    roles = roles or ["snr"] * ("snr" in columns)
    if len(roles) != 1:
        found = " and ".join(roles) or "none"
        raise InputError(
            f"links need one column of cost, gain, rssi or loss, and there is {found}; "
            "choose with, for example, --columns cost=NAME"
            + (
                ""
                if roles
                else ". Link quality, LQI and ETX are not dB, and there are no positions"
            )
        )
    if roles == ["cost"] and columns["cost"].unit in ("db", "dbm"):
        raise InputError("the cost is in dB: read it with --columns gain=NAME or loss=NAME")
    return roles[0]


def _without_markers(table: Table, role: str, values: np.ndarray, context: Context) -> np.ndarray:
    """A loss of 127 dB is as real as any."""
    sign = -1 if role == "loss" and not context.as_released else 1
    found = [(sign * each + 0.0, at) for each, at in markers_in(sign * values, context.as_released)]
    for marker, marked in (found := [each for each in found if role != "loss" or each[0] <= 0]):
        values = np.where(marked, np.nan, values)
        first, what = (
            table.place(int(marked.argmax())),
            "an rssi" if role == "rssi" else f"a {role}",
        )
        real = f". If it is real, write it as {marker - 0.01 * sign:g}" * (-200 < marker <= 0)
        context.warnings += [
            f"{marked.sum():,} rows with {what} of {marker:g} were left out, the first on "
            f"{first}: among the other readings it means that there was none{real}"
        ] * (len(found) <= LISTED_MARKERS)
    if len(found) > LISTED_MARKERS:
        listed = ", ".join(f"{marker:g}" for marker, _ in found)
        context.warnings.append(f"rows with these values of {role} were left out: {listed:.200}")
    if not context.as_released:
        advice = f"no radio gives this {role}. If the sign is lost, use --columns "
        advice += "gain=NAME" if role == "loss" else "loss=NAME"
        table.require(~(sign * values > POSSIBLE[1]), advice)
    return values


def signal_of(snr: Floats, context: Context) -> Floats:
    """In dBm."""
    if not (context.radio and context.radio.bandwidth_khz):
        raise InputError("to read an snr with no rssi, give a --radio that has a bandwidth_khz")
    if saturated := np.sum(snr > SATURATED_DB):
        context.warnings.append(
            f"{saturated:,} rows have an snr over {SATURATED_DB:g} dB, where it stops rising, so "
            "those links may be stronger than they seem"
        )
    return noise_dbm(context.radio.bandwidth_khz) + snr


def _gains(
    table: Table, columns: dict[str, Column], role: str, values: np.ndarray, context: Context
) -> np.ndarray:
    plausible = np.isnan(values) | (abs(values) <= MOST_DECIBELS)
    table.require(plausible, f"{role} is beyond ±{MOST_DECIBELS:g} dB", columns[role].index)
    if np.any(values < 0 if role == "loss" else values > 0):
        context.warnings.append(f"some values of {role} say that a link amplifies: check the sign")
    if role == "loss":
        return -values
    if role in ("rssi", "snr") and (column := columns.get("tx_power")):
        if column.unit not in (None, "dbm"):
            raise InputError(f"{column.name!r} must be in dBm")
        sent = table.numbers(column.index, column.name)
        table.require(abs(sent) <= MOST_DECIBELS, "the transmit power is missing", column.index)
        return values - sent
    return values - (context.options.measured_at_dbm or 0.0)
