"""Whether anyone's design survives the shared risks, and keeps the limits on its routes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array, LinkIds
from gsp.errors import counted, listing
from gsp.model.instance import Edge, Instance
from gsp.model.rules.survival import AT_SITE, HOPS, SLACK, STRETCH, Limit, Survival, is_disc
from gsp.verification.failures.routes import (
    NO_FAILURE,
    Failure,
    Pairs,
    Routes,
    failures_in,
    group_failure,
    on_cycles,
)

MOST_PAIRS = 100  # that are listed for one failure


@dataclass(frozen=True)
class Unavoidable:
    """A failure that parts some pairs even with all candidate links."""

    failure: str
    cut_off: list[Hashable]  # the terminals that are not in the largest part
    pairs: list[tuple[Hashable, Hashable]]
    links: list[Edge]
    is_at_site: bool  # a disc at the very site, which any site has


def survival_of(
    instance: Instance, links: LinkIds, most: int
) -> tuple[list[str], list[Unavoidable]]:
    """Return a sentence on each of at most so many breaches, and the excused failures."""
    rule = instance.rule(Survival)
    if not rule:
        return [], []
    unavoidable: dict[object, Unavoidable] = {}
    breaches = chain(limit_faults(instance, links), _risk_faults(instance, links, unavoidable))
    return list(islice(breaches, most)), list(unavoidable.values())


def limit_faults(instance: Instance, links: LinkIds) -> Iterator[str]:
    """Yield a sentence on each pair whose route is too long, the worst first."""
    rule = instance.rule(Survival)
    assert rule
    if rule.route:
        yield from _too_long(instance, links, rule.route, Pairs.of(instance, rule.hubs, 1), [])
    if rule.backup:
        # Two disjoint paths, and so any route of their pair, use no bridge.
        failures = failures_in(instance, on_cycles(instance, links), instance.all_links())
        yield from _too_long(
            instance, links, rule.backup, Pairs.of(instance, rule.hubs, 2), failures
        )


def _too_long(
    instance: Instance,
    links: LinkIds,
    limit: Limit,
    pairs: Pairs,
    failures: Iterator[Failure] | list,
) -> Iterator[str]:
    rule = instance.rule(Survival)
    assert rule
    is_open = pairs.paths > 0  # each pair is named once
    if not is_open.any():
        return
    weights = rule.weights(limit)
    design = Routes(instance, links, weights[links])
    candidates = Routes(instance, instance.all_links(), weights)
    most = limit.value * (1 + SLACK)
    surely_allowed = most * pairs.lengths(candidates) if limit.kind == STRETCH else most
    for failure in chain([NO_FAILURE], failures):
        found = pairs.lengths(design, failure)
        if not (is_open & (found > surely_allowed)).any():
            continue
        best = pairs.lengths(candidates, failure)
        allowed = most * best if limit.kind == STRETCH else np.full(best.shape, most)
        is_long = is_open & np.isfinite(best) & (found > allowed)
        is_open &= ~is_long
        rows, columns = np.nonzero(is_long)
        for at in np.argsort(allowed[is_long] - found[is_long], kind="stable"):
            cell = rows[at], columns[at]
            u, v = pairs.names(instance, *cell)
            yield _sentence(f"{u}–{v}", failure, found[cell], best[cell], limit)


def _sentence(pair: str, failure: Failure, found: float, best: float, limit: Limit) -> str:
    unit = " hops" * (limit.kind == HOPS)
    route = f"the best route of {pair} has {found:.10g}{unit}"
    route = route if np.isfinite(found) else f"{pair} has no route"
    bound = f"{limit.value:.10g}{unit}"
    bound += f" times the {best:.10g} on all candidate links" * (limit.kind == STRETCH)
    text = f"{route}, and the limit is {bound}."
    return f"After {failure.name} fails, {text}" if failure.name else text[0].upper() + text[1:]


def _risk_faults(
    instance: Instance, links: LinkIds, unavoidable: dict[object, Unavoidable]
) -> Iterator[str]:
    """A failure that is unavoidable parts the design too, so the design shows them all."""
    rule = instance.rule(Survival)
    assert rule
    risks = rule.risks
    if not risks.names:
        return
    pairs = Pairs.of(instance, np.zeros(0, int), 2)
    rings = pairs.targets
    links = on_cycles(instance, links)
    nodes = np.union1d(instance.ends[links], rings)
    design = _Parts(np.searchsorted(nodes, instance.ends[links]), len(nodes))
    places = np.searchsorted(nodes, rings)
    to_keep = (pairs.paths > 0) & ~_apart(design.without(links[:0])[places])
    is_used = np.isin(risks.links, links)
    hits = defaultdict(list)
    for group, link in zip(
        risks.owners[is_used].tolist(), risks.links[is_used].tolist(), strict=True
    ):
        hits[group].append(link)
    alike = defaultdict(list)
    for group in sorted(hits, key=lambda group: len(risks.of(group))):
        alike[tuple(hits[group])].append(group)
    excuses = _Excuses(instance, rings, unavoidable)
    for hit, groups in alike.items():
        part = design.without(np.searchsorted(links, hit))[places]
        if (part == part[:1]).all() or not (is_parted := to_keep & _apart(part)).any():
            continue
        for failure in (group_failure(risks, group) for group in groups):
            if len(broken := np.argwhere(excuses.beyond(failure, is_parted))):
                u, v = pairs.names(instance, *broken[0])
                more = f", nor {counted(len(broken) - 1, 'more pair')}" * (len(broken) > 1)
                yield f"After {failure.name} fails, no route joins {u}–{v}{more}."
                if is_disc(failure.name):  # its neighbours say the same
                    break


def _apart(part: Array) -> Array:
    return part[:, None] != part


class _Parts:
    """The components of one graph, again and again with other links down."""

    def __init__(self, ends: Array, size: int) -> None:
        order = np.argsort(ends.ravel(), kind="stable")
        self._slots = np.argsort(order).reshape(-1, 2)  # of each link's two arcs
        self._tails = ends.ravel()[order].astype(np.int32)
        self._heads = ends[:, ::-1].ravel()[order].astype(np.int32)
        self._nodes = np.arange(size + 1)

    def without(self, links: LinkIds) -> Array:
        """Return the number of each node's part."""
        tails, heads = (np.delete(one, self._slots[links]) for one in (self._tails, self._heads))
        start = np.searchsorted(tails, self._nodes).astype(np.int32)
        graph = sparse.csr_array((np.ones(len(heads)), heads, start), (len(start) - 1,) * 2)
        return csgraph.connected_components(graph, directed=False)[1]


class _Excuses:
    """Which pairs of some terminals a failure parts in the candidate graph."""

    def __init__(self, instance: Instance, rings: Array, found: dict[object, Unavoidable]) -> None:
        self._instance = instance
        self._rings = rings
        self._found = found
        self._known: list[tuple[set[int], Array]] = []
        self._candidates = _Parts(instance.ends, len(instance.nodes))
        self._drops = instance.drops.links if instance.drops else rings[:0]  # no route passes those

    def beyond(self, failure: Failure, is_parted: Array) -> Array:
        """Return those of some parted pairs that have no excuse."""
        down = set(failure.links.tolist())
        if is_disc(failure.name):  # most hold a smaller one that is known
            for links, part in self._known:
                if links <= down and not (is_parted & ~_apart(part)).any():
                    return is_parted & False
        part = self._candidates.without(np.append(failure.links, self._drops))[self._rings]
        if (is_excused := is_parted & _apart(part)).any():
            self._known.append((down, part))
            self._note(failure, part, is_excused)
        return is_parted & ~is_excused

    def _note(self, failure: Failure, part: Array, is_excused: Array) -> None:
        """Of the discs that part the same terminals, one stands for all."""
        instance = self._instance
        names = [instance.nodes[node] for node in self._rings]
        is_paired = is_excused.any(axis=0) | is_excused.any(axis=1)
        is_cut_off = is_paired & (part != np.bincount(part[is_paired]).argmax())
        is_at_site = is_disc(failure.name) and failure.name.endswith(AT_SITE)
        one = Unavoidable(
            failure.name,
            [names[at] for at in np.flatnonzero(is_cut_off)],
            [(names[a], names[b]) for a, b in np.argwhere(is_excused)[:MOST_PAIRS]],
            instance.describe(failure.links),
            is_at_site,
        )
        key = (is_excused.tobytes(), is_at_site) if is_disc(failure.name) else failure.name
        self._found.setdefault(key, one)


def doubt_about(unavoidable: list[Unavoidable]) -> str:
    """Return a warning that names them, but for the discs at sites; or ""."""
    named = [one for one in unavoidable if not one.is_at_site]
    if not named:
        return ""
    each = "; ".join(f"{one.failure} cuts off {listing(one.cut_off, 4)}" for one in named[:4])
    more = f"; and {len(named) - 4:,} more" * (len(named) > 4)
    return (
        f"No design can survive {counted(len(named), 'failure')}, which is excused: {each}{more}."
    )
