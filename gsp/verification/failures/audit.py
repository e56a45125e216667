"""The audit of anyone's design: the lengths of its routes, and its worst failures."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gsp.arrays import LinkIds
from gsp.errors import counted, listing
from gsp.model.instance import Instance
from gsp.model.requirements import Requirements
from gsp.verification.failures.lengths import MEASURES, Lengths, Route, route_lengths
from gsp.verification.failures.losses import Losses, losses_of

# In nodes and arcs that searches visit. Each of the four parts takes a second or two, at most.
WORK = 15_000_000
GLANCE = 2_000_000  # for one line


@dataclass(frozen=True)
class Audit:
    """`docs/survival.md` has the fields."""

    working: Lengths
    backup: Lengths
    single_failures: Losses
    double_failures: Losses

    def lines(self) -> Iterator[str]:
        """Yield it as text."""
        kinds = ("Working routes", self.working, 3), ("Backup routes", self.backup, 1)
        for name, routes, shown in kinds:
            if routes.length:
                sampled = ", sampled" * routes.sampled
                yield f"{name} of {counted(routes.pairs, 'pair')}{sampled}:"
            for key in MEASURES:
                if measure := getattr(routes, key):
                    worst = "; ".join(map(_route_text, measure.worst[:shown]))
                    yield f"  {key:<8}mean {_number(measure.mean)}, worst {worst}"
        for name, losses in (("single", self.single_failures), ("double", self.double_failures)):
            sampled = " of a sample" * losses.sampled
            if not losses.worst:
                yield f"No {name} failure{sampled} cuts off a terminal."
                continue
            yield f"The worst {name} failures{sampled}:"
            for loss in losses.worst:
                names = ", ".join(map(str, loss.terminals[:3])) + ", …" * (loss.count > 3)
                yield f"  {listing(loss.failures)}: {counted(loss.count, 'terminal')} ({names})"


def audit(instance: Instance, links: LinkIds) -> Audit:
    """Return the audit of some links."""
    instance, links = _plain(instance, links)
    terminals = np.flatnonzero(instance.requirements.most_paths(len(instance.nodes)))
    return Audit(
        route_lengths(instance, links, False, WORK),
        route_lengths(instance, links, True, WORK),
        *losses_of(instance, links, np.union1d(terminals, instance.hubs), WORK),
    )


def audit_line(instance: Instance, links: LinkIds) -> str:
    """Return a sentence on the longest routes, or "" if there are none."""
    instance, links = _plain(instance, links)
    parts = []
    is_sampled = False
    for name in ("route", "backup"):
        routes = route_lengths(instance, links, name == "backup", GLANCE)
        if routes.length:
            is_sampled |= routes.sampled
            stretch = routes.stretch and f", stretch up to {_number(routes.stretch.worst[0].value)}"
            longest = replace(routes.length.worst[0], failure=None)
            parts.append(f"{name} {_route_text(longest)}{stretch or ''}")
    return f"Longest {'; longest '.join(parts)}{' (sampled)' * is_sampled}." if parts else ""


def path_lengths(instance: Instance, links: LinkIds, paths: list[list[Hashable]]) -> list[float]:
    """Return the length of each of some disjoint paths. The first gets the shorter of parallels."""
    instance, links = _plain(instance, links)
    between: dict[frozenset[int], list[float]] = {}
    lengths = instance.lengths[links]
    for at in np.argsort(-lengths, kind="stable"):
        between.setdefault(frozenset(instance.ends[links[[at]]][0].tolist()), []).append(
            lengths[at]
        )
    return [
        float(sum(between[frozenset(step)].pop() for step in pairwise(map(instance.node_id, path))))
        for path in paths
    ]


def _plain(instance: Instance, links: LinkIds) -> tuple[Instance, LinkIds]:
    """Return the design with the ties between hubs, and with its served terminals as required."""
    links = np.unique(links).astype(np.int64)
    if instance.optional:
        wanted = instance.requirements
        served = instance.optional.nodes[instance.served_by(links)]
        terminals = np.append(wanted.terminals, served)
        levels = np.append(wanted.levels, np.ones(len(served), int))
        wanted = Requirements.build(terminals, levels, node_disjoint=wanted.node_disjoint)
        return replace(instance, requirements=wanted), links
    return instance.joined, instance.with_ties(links)


def _route_text(route: Route) -> str:
    after = f" after {route.failure} fails" if route.failure else ""
    return f"{_number(route.value)} ({route.u}–{route.v}{after})"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.3g}"
