"""From a reason to its line in a certificate."""

from collections.abc import Iterable

import numpy as np

from gsp.arrays import Array
from gsp.model.requirements import Requirements
from gsp.solvers.certifying.model import Frame
from gsp.solvers.exact.formulation.reasons import Cells, Names, Reason

WRITTEN = "written"  # in place of its lemma, for a reason whose first fact is its line


def line(word: str, head: Iterable[int], *lists: Iterable[int]) -> str:
    """Return a step: its word, its numbers, and its lists."""
    parts = (one.tolist() if isinstance(one, np.ndarray) else one for one in (head, *lists))
    return f"{word} {' / '.join(' '.join(map(str, part)) for part in parts)}".rstrip()


class Lemmas:
    """One method for each lemma, which takes the names and the facts of a reason."""

    def __init__(self, wanted: Requirements, frame: Frame) -> None:
        self._wanted = wanted
        self._group = frame.group
        self._link_count = frame.link_count
        self._by_level = wanted.terminals[np.argsort(-wanted.levels, kind="stable")]
        self._is_inside = np.zeros(wanted.terminals.max(initial=0) + 1, bool)

    def text(self, reason: Reason) -> str:
        """Return the line of any reason but a rounded sum."""
        if reason.lemma == WRITTEN:
            return reason.facts[0]
        return line(reason.lemma, *getattr(self, f"_{reason.lemma}")(reason.names, *reason.facts))

    def _cut(self, names: Names, layer: int, terminal: int, nodes: Array | Cells) -> tuple:
        """Either side gives the same row, so the smaller one is written."""
        nodes = _listed(nodes)
        inside = names.nodes[nodes[nodes >= 0]]
        between = names.nodes[~nodes[nodes < 0]]
        a, b = self._parted_pair(inside - 1, between - 1, names.nodes[terminal] - 1)
        if 2 * len(inside) > len(names.nodes):
            outside = np.setdiff1d(names.nodes, np.append(inside, between), assume_unique=True)
            return (layer, b + 1, a + 1), outside, between
        return (layer, a + 1, b + 1), inside, between

    def _parted_pair(self, inside: Array, between: Array, terminal: int) -> tuple[int, int]:
        """Return the pair of most paths across a cut, among those of a terminal's group."""
        wanted = self._wanted
        side = np.zeros(len(self._is_inside), np.int8)
        side[inside[inside < len(side)]] = 1
        side[between[between < len(side)]] = 2
        if len(self._group):
            side[self._group[: len(side)] != self._group[terminal]] = 2
        listed = wanted.pairs[side[wanted.pairs[:, 0]] + side[wanted.pairs[:, 1]] == 1]
        a, b, most = listed[listed[:, 2].argmax()] if len(listed) else (0, 0, 0)
        sides = side[self._by_level]
        others = self._by_level[sides == 0]
        for node in self._by_level[sides == 1]:
            if wanted.level([node, others[0]]).min() <= most:
                break
            paths = wanted.between(node, others if len(listed) else others[:1])
            if paths.max() > most:
                a, b, most = node, others[paths.argmax()], paths.max()
        return (a, b) if side[a] else (b, a)

    def _reach(self, names: Names, layer: int, terminal: int, nodes: Array) -> tuple:
        inside = names.nodes[_listed(nodes)]
        return (layer, names.nodes[terminal]), inside, np.full(len(inside), 2)

    def _cycle(self, names: Names, layer: int, nodes: Array | Cells, link: int) -> tuple:
        return (layer, self._mesh_column(layer, names.links[link])), names.nodes[_listed(nodes)]

    def _enter(self, names: Names, layer: int, node: int, *links: int) -> tuple:
        mesh = [self._mesh_column(layer, names.links[link]) for link in links]
        return (layer, names.nodes[node]), mesh

    def _mesh_column(self, layer: int, link: int) -> int:
        return 3 * (layer * self._link_count + link) + 2

    def _leave(self, names: Names, layer: int, node: int) -> tuple:
        return ((layer, names.nodes[node]),)

    def _once(self, names: Names, layer: int, link: int) -> tuple:
        return ((layer, names.links[link]),)

    def _served(self, names: Names, *numbers: int) -> tuple:
        return (numbers,)

    _opened = _first = _served

    def _drop(self, names: Names, site: int, links: Array) -> tuple:
        return (names.nodes[site],), names.links[links]

    def _fork(self, names: Names, node: int, link: int, direct: Array) -> tuple:
        return (names.nodes[node], names.links[link]), names.links[direct]

    def _parts(self, names: Names, centre: int, part: Array) -> tuple:
        """The largest part goes without saying."""
        sets = sorted((names.nodes[part == one] for one in np.unique(part[part >= 0])), key=len)
        a, _ = self._parted_pair(sets[0] - 1, names.nodes[[centre]] - 1, 0)
        return (names.nodes[centre], a + 1), *sets[:-1]

    def _tree(self, names: Names, paths: int, owner: Array, parent: Array) -> tuple:
        kept = np.append(0, np.flatnonzero(parent >= 0))
        sets = [names.nodes[owner == one] for one in kept]
        a, _ = self._parted_pair(sets[0] - 1, kept[:0], 0)
        return (paths, a + 1), 1 + np.searchsorted(kept, parent[kept[1:]]), *sets

    def _cover(
        self, names: Names, kind: int, source: int, target: int, failure: int, links: Array
    ) -> tuple:
        """These facts are on the instance's own nodes and links."""
        return (kind, source + 1, target + 1), [failure] * int(failure >= 0), links

    def _split(self, names: Names, most: float, columns: Array) -> tuple:
        return (int(most),), names.columns[columns]


def _listed(nodes: Array | Cells) -> Array:
    if isinstance(nodes, Cells):
        return np.flatnonzero(np.isin(nodes.of, nodes.some, kind="table"))
    return np.atleast_1d(nodes)
