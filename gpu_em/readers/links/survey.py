"""Measured links beside positions. They override the distance model, which is fitted to them."""

import dataclasses
from typing import NamedTuple

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.costs.fading import decibels
from gpu_em.network.costs.fit import Readings, fitted
from gpu_em.network.costs.needs import Needs
from gpu_em.network.costs.terrain import Terrain
from gpu_em.network.geodesy import earth_centred
from gpu_em.network.model import Model
from gpu_em.network.radio import milliwatts
from gpu_em.readers.context import Context
from gpu_em.readers.links.range_test import RangeTest
from gpu_em.readers.links.unheard import unheard_arcs
from gpu_em.runtime.arrays import Floats, Ints, owners
from gpu_em.runtime.suggestions import listed_ids

MOST_TRIED = 4_000  # nodes, all of whose pairs are then listed
ONCE_DB = 3.0  # how far a link strays from its one reading, which has its walls in it already


class Survey(NamedTuple):
    """Arcs of the network, or else the rows of a range test."""

    tails: Ints
    heads: Ints
    needs: Floats  # infinite for an arc that was tried and not heard
    readings: Floats  # as `Needs` has them
    unit: str
    range_test: RangeTest | None = None

    @classmethod
    def of_links(cls, links: Model, model: Model, all_tried: bool, context: Context) -> "Survey":
        place = {name: node for node, name in enumerate(model.ids)}
        if strangers := [name for name in links.ids if name not in place]:
            if len(links) - len(strangers) < 2:
                raise InputError(
                    f"its ids, such as {listed_ids(strangers)}, are not the network's, such as "
                    f"{listed_ids(model.ids)}"
                )
            context.warnings.append(
                f"the survey's links of {len(strangers):,} nodes are left out, since those have no "
                f"position: {listed_ids(strangers)}"
            )
        links = links.without(set(strangers))
        (start, heads, needs), nodes = links.needs.listed, np.array([place[id] for id in links.ids])
        readings = links.needs.readings
        readings = np.tile([0.0, np.nan], (len(heads), 1)) if readings is None else readings
        tails, readings = owners(start), np.where(np.isnan(readings), ONCE_DB, readings)
        if all_tried and len(nodes) > MOST_TRIED:
            raise InputError(f"unheard blocked is for a survey of up to {MOST_TRIED:,} nodes")
        if all_tried:
            ends = unheard_arcs(links, context)
            tails, heads = np.hstack([[tails, heads], ends])
            needs = np.append(needs, np.full(ends.shape[1], np.inf))
            readings = np.vstack([readings, np.tile([0.0, ONCE_DB], (ends.shape[1], 1))])
        return cls(nodes[tails], nodes[heads], needs, readings, links.unit)

    @classmethod
    def of_range_test(cls, test: RangeTest, model: Model) -> "Survey":
        if not model.geographic:
            raise InputError("a range test in degrees needs a network of latitudes and longitudes")
        none = np.empty(0, np.int64)
        return cls(none, none, np.empty(0), np.empty((0, 2)), "mW", test)


def with_survey(
    model: Model, survey: Survey, under_test: Terrain | None, context: Context
) -> Model:
    """`under_test` has the two ends of each row of a range test, in turn."""
    geometry, radio = model.needs.geometry, model.radio
    offset = (context.sensitivity_dbm + context.fade_margin_db) * survey.unit.startswith("mW")
    built_in = (
        radio.sensitivity_dbm + radio.fade_margin_db + radio.path_loss_1m_db if radio else 0.0
    )
    geometry = dataclasses.replace(geometry, thresholds=geometry.thresholds / milliwatts(built_in))
    if test := survey.range_test:
        points, ends = earth_centred(test.places.reshape(-1, 2)), np.arange(2 * len(test.needs))
        distances, needs = np.linalg.norm(points[::2] - points[1::2], axis=1), test.needs
        losses = under_test.losses(ends[::2], ends[1::2]) if under_test else 0 * distances
    else:
        arcs = survey.tails, survey.heads
        distances = np.linalg.norm(np.subtract(*geometry.points[np.array(arcs)]), axis=1)
        senders = 1.0 if geometry.senders is None else geometry.senders[survey.tails]
        needs = survey.needs / (geometry.thresholds[survey.heads] * senders)
        losses = model.terrain.losses(*arcs) if model.terrain else 0 * distances
    apart = (distances > 0) & (needs > 0)
    if not np.isfinite(needs[apart]).any():
        raise InputError("it has no reading between two different places")
    readings = Readings(distances[apart], losses[apart], decibels(needs[apart]))
    fit, notes = fitted(readings, context.options.alpha, model.terrain is not None)
    context.warnings += notes
    thresholds = geometry.thresholds * milliwatts(fit.level_db)
    geometry = dataclasses.replace(geometry, thresholds=thresholds, alpha=fit.alpha)
    tails, heads, chosen = _both_ways(survey, len(model))
    overriding = Needs.of(len(model), tails, heads, survey.needs[chosen], geometry)
    return dataclasses.replace(
        model,
        needs=overriding.with_readings(tails, heads, survey.readings[chosen]),
        terrain=model.terrain and dataclasses.replace(model.terrain, weight=fit.weight or 0.0),
        fit=fit._replace(offset_db=offset),
        unit=model.unit if radio else survey.unit,
        fade_margin_db=context.fade_margin_db if offset or radio else 0.0,
    )


def _both_ways(survey: Survey, nodes: int) -> tuple[Ints, Ints, Ints]:
    """A path loses the same both ways, so a reading also stands for a reverse that has none."""
    tails, heads = np.append(survey.tails, survey.heads), np.append(survey.heads, survey.tails)
    first = np.unique(tails * nodes + heads, return_index=True)[1]
    return tails[first], heads[first], first % max(len(survey.tails), 1)
