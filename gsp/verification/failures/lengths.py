"""How long a design's working and backup routes are, within a limit on work."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.instance import Instance
from gsp.verification.failures.routes import (
    NO_FAILURE,
    Failure,
    Pairs,
    Routes,
    failures_in,
    on_cycles,
)

MEASURES = "length", "hops", "stretch"
WORST = 3  # pairs that are named
CALL = 10_000  # the work of calling SciPy, in nodes and arcs


@dataclass(frozen=True)
class Route:
    """A pair's shortest route, after the failure that makes it longest."""

    u: Hashable
    v: Hashable
    value: float
    failure: str | None


@dataclass(frozen=True)
class Measure:
    """The mean over the pairs, and the worst of them."""

    mean: float
    worst: list[Route]


@dataclass(frozen=True)
class Lengths:
    """A measure is None if no pair has it."""

    pairs: int
    sampled: bool
    length: Measure | None
    hops: Measure | None
    stretch: Measure | None


def route_lengths(instance: Instance, links: LinkIds, is_backup: bool, work: int) -> Lengths:
    """Measure the routes of the pairs that need a path, or the backups of those that need two."""
    nodes = len(instance.nodes)
    arcs = 0 if instance.places else 2 * len(instance.costs)
    has_stretch = arcs <= work
    per_search = 3 * nodes + 4 * len(links) + arcs * has_stretch
    failures = [NO_FAILURE]
    is_whole = True
    if is_backup:
        most = max(2, work // (per_search + 3 * CALL))
        failures, is_whole = _failures(instance, links, most)
    sample = max(1, work // (per_search * len(failures)))
    pairs = Pairs.of(instance, instance.hubs, 1 + is_backup, sample)
    is_whole &= pairs.from_hubs or len(pairs.sources) == len(pairs.targets)
    is_pair = pairs.paths > 0
    if not is_pair.any():
        return Lengths(0, False, None, None, None)
    by_length = Routes(instance, links, instance.lengths[links])
    by_hops = Routes(instance, links, np.ones(len(links)))
    candidates = None
    best = np.full(is_pair.shape, np.nan)
    if instance.places:
        best = _direct(instance, pairs)
    elif has_stretch:
        candidates = Routes(instance, instance.all_links(), instance.lengths)
    worst = np.full((len(MEASURES), *is_pair.shape), -1.0)
    cause = np.zeros(worst.shape, int)
    for number, failure in enumerate(failures):
        length = pairs.lengths(by_length, failure)
        best = pairs.lengths(candidates, failure) if candidates else best
        with np.errstate(divide="ignore", invalid="ignore"):
            stretch = np.where(length == 0, 1 + 0 * best, length / best)
        found = np.array([length, pairs.lengths(by_hops, failure), stretch])
        is_worse = is_pair & np.isfinite(found) & (found > worst)
        worst[is_worse] = found[is_worse]
        cause[is_worse] = number

    def measure(values: Array, causes: Array) -> Measure | None:
        cells = np.flatnonzero(values >= 0)
        if not len(cells):
            return None
        longest = cells[np.argsort(-values.flat[cells], kind="stable")[:WORST]]
        routes = [
            Route(
                *pairs.names(instance, *divmod(cell, values.shape[1])),
                float(values.flat[cell]),
                failures[causes.flat[cell]].name or None,
            )
            for cell in longest.tolist()
        ]
        return Measure(float(values.flat[cells].mean()), routes)

    return Lengths(int(is_pair.sum()), not is_whole, *map(measure, worst, cause))


def _failures(instance: Instance, links: LinkIds, most: int) -> tuple[list[Failure], bool]:
    """Return at most so many of those that can lengthen a route, and whether that is all."""
    if instance.requirements.highest < 2:
        return [NO_FAILURE], True
    rng = np.random.default_rng(0)
    meshed = on_cycles(instance, links)
    some = np.sort(rng.permutation(meshed)[:most])
    among = links if instance.places else instance.all_links()
    failures = list(failures_in(instance, some, among))
    chosen = np.sort(rng.permutation(len(failures))[:most])
    is_all = len(some) == len(meshed) and len(chosen) == len(failures)
    return [NO_FAILURE, *(failures[one] for one in chosen)], is_all


def _direct(instance: Instance, pairs: Pairs) -> Array:
    """Between unlisted places, the direct link stands for the best route."""
    assert instance.places
    a, b = np.broadcast_arrays(pairs.sources[:, None], pairs.targets)
    direct = np.zeros(a.shape)
    direct[a != b] = instance.lengths[instance.places.links(a[a != b], b[a != b])]
    return direct
