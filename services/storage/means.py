"""Quantities averaged over equal steps of time, for heat maps, X-Y charts and a range's figures."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from config.site import Site
from daq.store import StoreReader
from daq.store.codec import Table
from daq.store.hours import column_of
from daq.store.scans import unpacking
from daq.store.schema import MINUTE, ROLLUP
from services.storage.quantities import Quantity

_AT_A_TIME = 2048
_GROUPS = {"figure": "figures", "heat": "heat"}

# A quantity, the times and values of some of its samples, and how many readings each stands for.
_Samples = tuple[Quantity, Table, Table, Table]


class Steps(NamedTuple):
    """So many steps of `length` seconds from `start`. Each holds its start, and not its end."""

    start: float
    length: float
    number: int


class Means(NamedTuple):
    """A quantity's mean in each step, with None where it has no value, and the values counted."""

    mean: list[float | None]
    n: list[int]


def means_of(
    site: Site,
    store: StoreReader,
    quantities: Collection[Quantity],
    steps: Steps,
    spans: Sequence[tuple[float, float]],
) -> dict[str, Means]:
    """The means, by key, of the good values with ``span[0] < time <= span[1]`` in any span."""
    totals = {quantity: np.zeros((2, steps.number)) for quantity in quantities}
    channels = [quantity for quantity in totals if quantity.rig is None]
    rigs = {quantity.rig for quantity in totals if quantity.rig is not None}
    sources = [_of_channels(site, store, channels, steps, span) for span in spans]
    for rig, span in product(rigs, spans):
        sources.append(_of_rig(store, rig, [q for q in totals if q.rig == rig], span))
    with unpacking():
        for source in sources:
            for quantity, times, values, counts in source:
                places = (times - steps.start) // steps.length
                good = np.isfinite(values) & (places >= 0) & (places < steps.number)
                for total, terms in zip(totals[quantity], (values * counts, counts), strict=True):
                    total += np.bincount(places[good].astype(int), terms[good], steps.number)
    return {quantity.key: _means(*total) for quantity, total in totals.items()}


def _means(sums: Table, counts: Table) -> Means:
    pairs = zip(sums.tolist(), counts.tolist(), strict=True)
    means = [float(f"{t / n:.7g}") if n and math.isfinite(t) else None for t, n in pairs]
    return Means(means, counts.astype(int).tolist())


def _of_channels(
    site: Site,
    store: StoreReader,
    channels: Sequence[Quantity],
    steps: Steps,
    span: tuple[float, float],
) -> Iterator[_Samples]:
    """Rollups stand in for the readings only if none of them lies across two steps."""
    if not channels:
        return
    fits_rollups = not (steps.start % ROLLUP or steps.length % ROLLUP)
    devices = {site.channels[channel.name].device for channel in channels}
    for block in store.blocks(*span, devices, steps.length if fits_rollups else 0):
        for channel in channels:
            if channel.name in block.channels:
                times, values, counts = block.samples(block.channels.index(channel.name))
                yield channel, times, values, counts * ((times > span[0]) & (times <= span[1]))


def _of_rig(
    store: StoreReader, rig: str, quantities: Sequence[Quantity], span: tuple[float, float]
) -> Iterator[_Samples]:
    """A very fast rig gives the outline of each minute, and any other gives every prediction."""
    rows = store.prediction_rows(rig, *span, MINUTE if span[1] - span[0] > 86400 else 0)
    groups = {quantity: _GROUPS.get(quantity.kind, "targets") for quantity in quantities}
    while some := list(islice(rows, _AT_A_TIME)):
        times = np.array([row[0] for row in some], float)
        columns = {group: column_of(some, group) for group in set(groups.values())}
        for quantity, group in groups.items():
            yield quantity, times, _values(quantity, columns[group]), np.ones(len(some))


def _values(quantity: Quantity, column: list[dict[str, Any]]) -> Table:
    cells = [by_name.get(quantity.name) for by_name in column]
    if quantity.kind == "heat":
        return np.array(cells, float)

    def part(place: int) -> Table:
        return np.array([cell and cell[place] for cell in cells], float)

    if quantity.kind == "residual":
        return part(0) - part(1)
    return part(1 if quantity.kind == "expected" else 0)
