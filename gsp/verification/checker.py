"""Check that no design of an instance costs less than the bound that a certificate states.

    python checker.py INSTANCE.stp CERTIFICATE

This file is all that one must trust. It needs only Python's standard library, derives every row
from the instance, and reckons in whole numbers. docs/certificates.md has the format and the proofs.
"""

import gzip
import heapq
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, takewhile
from typing import Any, NamedTuple

TITLE = "gsp-certificate 1"
HEADER = ["bound", "scale", "size", "core", "twins", "roots"]
# The steps, by how many numbers stand before their lists.
STEPS = ["half bound end", "served drop first split"]
STEPS += ["reach cycle enter leave once opened fork parts tree", "cut cover"]
MOST_BYTES = 50_000_000
MOST_LINES = 1_000_000
MOST_WORK = 250_000_000  # steps of the inner loops
MOST_HELD = 16_000_000  # entries in memory
LARGEST = 10**30  # of any whole number
IN, OUT, MESH = range(3)  # how a column meets a node; MESH is also the third column of a link
RISK, ROUTE, BACKUP = range(3)
SLACK = 1 + Fraction(1, 10**9)  # by which a route may pass its limit
Point = Sequence[float]
Numbers = list[int]


class Refusal(Exception):
    """The certificate does not prove its bound."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Refusal(cause)


@lru_cache(100_000)
def number(text: str) -> Fraction:
    is_plain = len(text) < 400 and re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", text)
    require(is_plain, f"{text[:40]!r} is not a number of 0 or more")
    return Fraction(text)


def squared(a: Point, b: Point) -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return x * x + y * y + z * z


@lru_cache(100_000)
def on_globe(lon: float, lat: float, radius: float, eccentricity2: float) -> Point:
    lon, lat = math.radians(lon), math.radians(lat)
    radius /= math.sqrt(1 - eccentricity2 * math.sin(lat) ** 2)
    across, up = radius * math.cos(lat), radius * (1 - eccentricity2) * math.sin(lat)
    return across * math.cos(lon), across * math.sin(lon), up


def arc(a: Point, b: Point, sphere: float, radius: float, eccentricity2: float = 0) -> float:
    """Return the arc of a sphere over the chord between two points of an ellipsoid."""
    ends = on_globe(a[0], a[1], radius, eccentricity2), on_globe(b[0], b[1], radius, eccentricity2)
    return 2 * sphere * math.asin(min(1, math.dist(*ends) / (2 * sphere)))


def geo(a: Point, b: Point) -> float:
    u, v, x, y = (3.141592 * (int(t) + 5 * (t - int(t)) / 3) / 180 for t in (*a[:2], *b[:2]))
    cosine = ((1 + math.cos(v - y)) * math.cos(u - x) - (1 - math.cos(v - y)) * math.cos(u + x)) / 2
    return math.floor(6378.388 * math.acos(max(-1, min(1, cosine))) + 1)


# What a link between two places costs. As in TSPLIB, that is defined in floating point.
RULES: dict[str, Callable[[Point, Point], float]] = {
    "EUC": lambda a, b: math.floor(math.sqrt(squared(a, b)) + 0.5),
    "CEIL": lambda a, b: math.ceil(math.sqrt(squared(a, b))),
    "ATT": lambda a, b: math.ceil(math.sqrt(squared(a, b) / 10)),
    "MAN": lambda a, b: math.floor(sum(abs(a[i] - b[i]) for i in range(3)) + 0.5),
    "MAX": lambda a, b: math.floor(max(abs(a[i] - b[i]) for i in range(3)) + 0.5),
    "GEO": geo,
    "GEOM": lambda a, b: math.floor(arc(a[1::-1], b[1::-1], 6378388, 6378388) + 1),
    "EXACT": math.dist,
    "PLANE": math.dist,
    "SPHERE": lambda a, b: arc(a, b, 6371.0088, 6371.0088),
    "GROUND": lambda a, b: round(arc(a, b, 6371.0088, 6378.137, 6.69437999014e-3), 6),
}


class Instance:
    """What an STP file says. Nodes count from 1, and links from 0."""

    def __init__(self, text: str) -> None:
        lines: dict[str, list[Any]] = defaultdict(list)  # by section and keyword
        section = ""
        for line in text.lower().split("\n"):
            key, *words = line.partition("#")[0].split() or [""]
            section = " ".join(words) if key in ("section", "end") else section
            lines[f"{section} {key}"].append(words)

        def value(key: str, default: str) -> str:
            return lines[key][-1][0] if lines[key] else default

        def whole(*keys: str) -> list[Any]:
            return [[int(number(word)) for word in words] for key in keys for words in lines[key]]

        require(lines["graph nodes"] and not lines["graph a"], "it has no undirected graph")
        self.nodes = int(value("graph nodes", ""))
        self.links = [
            (int(u), int(v), number(c)) for u, v, c in lines["graph e"] if int(u) != int(v)
        ]
        self.drops = {link - 1: site for site, link in whole("choices c")}
        require(all(site in self.links[e][:2] for e, site in self.drops.items()), "a C line errs")
        self.node_disjoint = value("requirements disjoint", "edge") == "node"
        default = int(number(value("requirements default", "1")))
        required = [v for (v,) in whole("terminals t", "terminals root", "terminals rootp")]
        required += [] if lines["terminals section"] else range(1, self.nodes + 1)
        self.level = dict.fromkeys(required, default) | dict(whole("requirements l"))
        self.pairs = whole("requirements r")
        self.prizes = {int(v): number(prize) for v, prize in lines["terminals tp"]}
        says_prizes = required or "prize" in str(lines["comment problem"])
        if not says_prizes and int(value("terminals terminals", "0")) != len(self.prizes):
            self.pairs = [[a, b, default] for a, b in whole("terminals tp")] + self.pairs
            self.prizes = {}  # those lines are the pairs of a forest
        require(
            not self.prizes or (all(self.level.values()) and not self.pairs), "prizes need levels"
        )

        rule = value("places rule", "euc").upper()
        self.distance = RULES[rule.partition("_")[0]]
        depth = rule.endswith("3D")
        self.places = {
            int(v): (float(x), float(y), float(z) * depth) for v, x, y, z in lines["places pp"]
        }
        require(not (self.places and self.links), "it has both places and links")

        # Required links are free and come on top, and free ties join any two hubs.
        self.limits = ["0", value("rules route", ""), value("rules backup", "")]
        self.risks = [{int(e) - 1 for e in takewhile(str.isdigit, g)} for g in lines["rules g"]]
        self.has_survival = bool(self.risks or any(self.limits[1:]))
        require(not lines["rules section"] or not (self.prizes or self.places), "rules need links")
        self.lengths = [cost for _, _, cost in self.links]
        for e, length in lines["rules w"]:
            self.lengths[int(e) - 1] = number(length)
        self.offset = Fraction(0)
        for (e,) in whole("rules b"):
            u, v, cost = self.links[e - 1]
            self.offset += cost
            self.links[e - 1] = u, v, Fraction(0)
        self.hubs = sorted({v for (v,) in whole("rules h")})
        for u, v in combinations(self.hubs, 2):
            paths = max([1, *self.level.values(), *(paths for _, _, paths in self.pairs)])
            self.links += [(u, v, Fraction(0))] * paths

        named = [v for row in self.links + self.pairs for v in row[:2]]
        named += [*self.level, *self.prizes, *self.places]
        require(all(1 <= v <= self.nodes for v in named), "it names a node that it lacks")

        # Each design costs a multiple of the unit. Any float is a multiple of 2 ** -1074.
        costs = [cost for _, _, cost in self.links] + list(self.prizes.values())
        is_whole = isinstance(self.distance((0, 0, 0), (1, 1, 1)), int)
        costs += [Fraction(1, 1 if is_whole else 2**1074)] * bool(self.places)
        numerator = math.gcd(*(cost.numerator for cost in costs))
        self.unit = Fraction(numerator or 1, math.lcm(*{cost.denominator for cost in costs}))


class Row(NamedTuple):
    """The inequality Σ terms[column] · column ≥ rhs."""

    terms: dict[int, int]
    rhs: int
    # If known: an unlisted link counts a half for each of these sets that has one of its ends.
    sets: tuple[frozenset[int], ...] | None = None


class Model:
    """The columns of a cheapest design with the fewest links, and one method for each lemma."""

    def __init__(self, instance: Instance, core: Numbers, twins: Numbers, roots: Numbers) -> None:
        self.instance = instance
        self.work = 0
        self.links = list(instance.links)
        self.drops = dict(instance.drops)
        self.listed: dict[int, dict[int, int]] = defaultdict(dict)
        for a, b, paths in instance.pairs:
            self.listed[a][b] = self.listed[b][a] = paths
        require(len(core) < MOST_HELD // 8, "the core is too large")
        self.core = dict.fromkeys(zip(core[::2], core[1::2], strict=True))
        require(all(u < v for u, v in self.core), "a link of the core has its higher end first")
        for u, v in self.core:
            self.links.append(
                (u, v, Fraction(instance.distance(instance.places[u], instance.places[v])))
            )

        # A twin hangs on its optional terminal for free, or on the anchor for the prize.
        require(len(set(twins)) == len(twins), "a terminal has two twins")
        self.first_twin_link = len(self.links)
        anchor = min(instance.level, default=instance.nodes + len(twins) + 1)
        for twin, v in enumerate(twins, instance.nodes + 1):
            self.listed[twin][anchor] = self.listed[anchor][twin] = 1
            added = [(twin, v, Fraction(0)), (twin, anchor, instance.prizes[v])]
            for link in added if instance.level else [*added, (anchor, v, Fraction(0))]:
                self.drops[len(self.links)] = link[0]
                self.links.append(link)

        self.roots = roots
        self.layers = max(1, len(roots))
        self.first_choice = 3 * self.layers * len(self.links)
        require(self.first_choice + self.layers**2 < MOST_HELD // 4, "there are too many columns")
        self.classes = cache(self.find_classes)
        groups, meshes = self.classes(1), self.classes(2)
        layer_of = {groups[root]: layer for layer, root in enumerate(roots)}
        has_all = len(roots) == len(layer_of) == len(set(groups.values()))
        require(has_all or not roots, "each group of terminals needs one root")
        require(not roots or instance.hubs or not instance.limits[ROUTE], "routes may need cycles")
        self.group = {v: layer_of.get(first, 0) for v, first in groups.items()}
        is_at_root = len(roots) == 1 == len(set(meshes.values())) and roots[0] in meshes
        self.has_one_mesh = is_at_root or not meshes
        self.may_have_bridges = not roots and groups != meshes
        ends = ((v, self.drops.get(e)) for e, link in enumerate(self.links) for v in link[:2])
        self.leaves = set(self.drops.values()) - {v for v, site in ends if v != site}
        self.costs: dict[int, Any] = self.columns()  # of those that can be 1
        self.stars: dict[tuple[int, int, int], list[tuple[int, int]]] | None = None
        self.cheapest: dict[tuple[int, int], int] = {}
        self.arcs = cache(self.find_arcs)

    def spend(self, work: int) -> None:
        self.work += work
        require(self.work <= MOST_WORK, "it takes more work than a certificate may")

    def need(self, a: int, b: int) -> int:
        usual = min(self.instance.level.get(a, 0), self.instance.level.get(b, 0))
        return self.listed.get(a, {}).get(b, usual) if a != b else 0

    def find_classes(self, paths: int, without: int = 0) -> dict[int, int]:
        """Map nodes to the first of their component, among the pairs that need so many paths."""
        level = self.instance.level
        terminals = sorted({*level, *self.listed} - {without})
        self.spend(30 * len(terminals) + 10 * sum(map(len, self.listed.values())))
        unseen = [v for v in terminals if level.get(v, 0) >= paths]
        found: dict[int, int] = {}
        for first in terminals:
            queue = [] if first in found else [first]
            for a in queue:
                partners = list(self.listed.get(a, ()))
                if level.get(a, 0) >= paths:
                    unseen = [b for b in unseen if b not in found]
                    partners += unseen
                for b in partners:
                    if b not in found and b != without and self.need(a, b) >= paths:
                        found[a] = found[b] = first
                        queue.append(b)
        return found

    def columns(self) -> dict[int, Fraction]:
        costs = dict.fromkeys(range(self.first_choice, self.choice(self.layers, 0)), Fraction(0))
        meshes = self.classes(2)
        leaves = self.leaves - set(self.roots)
        for layer, root in enumerate(self.roots or [0]):
            closed = {root, *meshes} if self.has_one_mesh else {root}  # to bridges
            for link, (u, v, cost) in enumerate(self.links, layer * len(self.links)):
                if min(self.group.get(u, layer), self.group.get(v, layer)) >= layer:
                    for column, tail, head in ((3 * link, u, v), (3 * link + 1, v, u)):
                        if root and head not in closed and tail not in leaves:
                            costs[column] = cost
                    if not root or (meshes and u not in leaves and v not in leaves):
                        costs[3 * link + MESH] = cost
        return costs

    def choice(self, layer: int, group: int) -> int:
        return self.first_choice + layer * self.layers + group

    def of_links(self, weights: dict[int, int], layers: Iterable[int]) -> dict[int, int]:
        firsts = [3 * layer * len(self.links) + way for layer in layers for way in range(3)]
        self.spend(len(firsts) * len(weights))
        return {first + 3 * link: weights[link] for first in firsts for link in weights}

    def star(self, layer: int, v: int, way: int) -> list[tuple[int, int]]:
        """Return the columns that can be 1 and meet a node in one way, each after its other end."""
        if self.stars is None:
            self.spend(15 * len(self.costs))
            self.stars = defaultdict(list)
            for column in (one for one in self.costs if one < self.first_choice):
                own, link = divmod(column // 3, len(self.links))
                tail, head = self.links[link][1::-1] if column % 3 == 1 else self.links[link][:2]
                self.stars[own, head, MESH if column % 3 == MESH else IN].append((tail, column))
                self.stars[own, tail, MESH if column % 3 == MESH else OUT].append((head, column))
        found = self.stars.get((layer, v, way), [])
        self.spend(5 + len(found))
        return found

    def if_served(self, terms: dict[int, int], rhs: int, layer: int, v: int) -> Row:
        """Return a row whose right-hand side counts only if the layer has the group of v."""
        require(layer < self.layers, "there is no such layer")
        if self.layers == 1:
            return Row(terms, rhs)
        return Row(terms | {self.choice(layer, self.group.get(v, layer)): -rhs}, 0)

    def cut(self, layer: int, a: int, b: int, inside: Numbers, between: Numbers) -> Row:
        side, nodes = frozenset(inside), frozenset(between)
        require(a in side and b not in side and not nodes & {a, b}, "it does not part its pair")
        require(self.instance.node_disjoint or not nodes, "paths may share nodes")
        require(self.need(a, b) >= (2 if self.roots else 1), "its pair needs too few paths")
        near = side | nodes
        terms = {c: 1 for v in side - nodes for u, c in self.star(layer, v, MESH) if u not in near}
        row = self.if_served(terms, self.need(a, b) - len(nodes), layer, a)
        return row if nodes else row._replace(sets=(side, side))

    def reach(self, layer: int, terminal: int, nodes: Numbers, depths: Numbers) -> Row:
        depth = dict(zip(nodes, depths, strict=True))
        require(terminal in self.group and self.roots[layer] not in depth, "it joins no terminal")
        terms = {}
        for way, divisor in ((IN, 1), (MESH, 2))[: 1 + bool(self.classes(2))]:
            for v, own in depth.items():
                for u, column in self.star(layer, v, way):
                    if (descent := own - depth.get(u, 0)) > 0:
                        terms[column] = -(-descent // divisor)
        return self.if_served(terms, depth[terminal], layer, terminal)

    def cycle(self, layer: int, column: int, inside: Numbers) -> Row:
        require(not self.may_have_bridges, "the mesh may have bridges")
        side = set(inside)
        terms = {c: 1 for v in side for u, c in self.star(layer, v, MESH) if u not in side}
        return Row(terms | {column: -1} if column in terms else terms, 0)

    def enter(self, layer: int, v: int, mesh: Numbers) -> Row:
        require(len(mesh) <= self.has_one_mesh, "a bridge may enter a mesh")
        terms = {c: -1 for _, c in self.star(layer, v, IN)}
        terms |= {c: -1 for _, c in self.star(layer, v, MESH) if c in mesh}
        return self.if_served(terms, -1, layer, v)

    def leave(self, layer: int, v: int) -> Row:
        require(v not in self.group, "a terminal may be a leaf")
        weights = {IN: -2, OUT: 2, MESH: 0 if self.has_one_mesh else 1}
        return Row({c: weights[way] for way in weights for _, c in self.star(layer, v, way)}, 0)

    def once(self, layer: int, link: int) -> Row:
        require(link < len(self.links), "there is no such link")
        return self.if_served(self.of_links({link: -1}, [layer]), -1, layer, 0)

    def served(self, group: int) -> Row:
        require(group < self.layers > 1, "there is no such choice")
        return Row({self.choice(layer, group): 1 for layer in range(group + 1)}, 1)

    def opened(self, layer: int, group: int) -> Row:
        require(layer < group < self.layers, "there is no such choice")
        return Row({self.choice(layer, layer): 1, self.choice(layer, group): -1}, 0)

    def drop(self, site: int, links: Numbers) -> Row:
        require(all(self.drops[link] == site for link in links), "a link is no drop of the site")
        return Row(self.of_links(dict.fromkeys(links, -1), range(self.layers)), -1)

    def first(self, twin: int) -> Row:
        own = self.first_twin_link + 3 * twin
        require(not self.instance.level and own < len(self.links), "no such twin lacks a root")
        links = [own + 1, *range(self.first_twin_link + 2, own + 3, 3)]
        return Row(self.of_links(dict.fromkeys(links, 1), [0]), 1)

    def fork(self, v: int, link: int, direct: Numbers) -> Row:
        require(self.layers == 1 and not self.drops and v not in self.group, "it may be no fork")
        require(not self.instance.has_survival, "the rules may need the way through the node")
        require(v in self.links[link][:2], "the link does not end at the node")
        a = sum(self.links[link][:2]) - v
        for e in (
            () if self.cheapest else sorted(range(len(self.links)), key=lambda e: self.links[e][2])
        ):
            self.cheapest.setdefault(self.links[e][:2], e)
            self.cheapest.setdefault(self.links[e][1::-1], e)
        others = {c // 3: b for way in range(3) for b, c in self.star(0, v, way) if c // 3 != link}
        self.spend(40 * len(others))
        weights = Counter(dict.fromkeys(others, 1) | {link: -2})
        named = set(direct)
        for other, b in others.items():
            ab = self.cheapest.get((a, b))
            if ab is None or self.links[ab][2] > self.links[link][2] + self.links[other][2]:
                weights[other] += a != b
            elif not self.instance.node_disjoint or self.lacks_hubs(a, b, self.need(a, b)):
                weights[ab if other in named else other] += 1
        return Row(self.of_links(weights, [0]), 0)

    def lacks_hubs(self, a: int, b: int, paths: int) -> bool:
        self.spend(10 * len(self.group) * (paths >= 2))
        hubs = (min(self.need(a, hub), self.need(b, hub)) >= paths for hub in self.group)
        return paths >= 2 and sum(hubs) < paths

    def between(
        self, sets: Sequence[Numbers], tied: dict[int, int], a: int, without: int = 0
    ) -> Any:
        """Number sets from 1, the rest 0. Return the mesh between, and how many are tied to a."""
        require(self.layers == 1, "it needs a single layer")
        self.spend(2 * len(tied))
        part = {v: index for index, nodes in enumerate(sets, 1) for v in nodes if v != without}
        ends = (
            (c, part.get(u, 0), part[v])
            for v in part
            for u, c in self.star(0, v, MESH)
            if u != without
        )
        count = len({part.get(v, 0) for v in tied if tied[v] == tied[a]})
        return {c: (min(i, j), max(i, j)) for c, i, j in ends if i != j}, count

    def parts(self, without: int, a: int, *sets: Numbers) -> Row:
        require(self.instance.node_disjoint, "paths may share nodes")
        crossing, count = self.between(sets, self.classes(2, without), a, without)
        return Row(dict.fromkeys(crossing, 1), count - 1)

    def tree(self, paths: int, a: int, parents: Numbers, *sets: Numbers) -> Row:
        crossing, count = self.between(sets, self.classes(paths), a)
        require(paths >= 2 and count == len(sets) + 1 == len(parents) + 2, "a set has no terminal")
        edges = {(parent, child) for child, parent in enumerate(parents, 2)}
        require(all(1 <= parent < child for parent, child in edges), "the sets form no tree")
        terms = {c: 1 if 0 in ends or ends in edges else 2 for c, ends in crossing.items()}
        return Row(terms, paths + len(parents) * ((paths + 1) // 2))

    def find_arcs(self, kind: int) -> tuple[int, dict[int, list[tuple[int, int, int]]]]:
        """Return what a length of 1 weighs, and each node's links with their ends and weights."""
        lengths = self.instance.lengths
        is_hops = self.instance.limits[kind].endswith("hops")
        one = 1 if is_hops else math.lcm(*{length.denominator for length in lengths})
        arcs = defaultdict(list)
        for e, (u, v, _) in enumerate(self.links):
            weight = int(kind != RISK and e < len(lengths) and (is_hops or lengths[e] * one))
            arcs[u].append((e, v, weight))
            arcs[v].append((e, u, weight))
        return one, arcs

    def route(self, kind: int, b: int, ends: Numbers, down: set[int], most: float) -> float:
        """Return the weight of a shortest route, or infinity if that is above `most`."""
        arcs = self.arcs(kind)[1]
        heap = [(0, b)]
        seen = set()
        while heap and heap[0][0] <= most:
            weight, v = heapq.heappop(heap)
            if v in ends:
                return weight
            if v not in seen and (v == b or v not in self.leaves):
                seen.add(v)
                self.spend(5 + 3 * len(arcs[v]))
                for e, u, step in arcs[v]:
                    if e not in down and u not in seen:
                        heapq.heappush(heap, (weight + step, u))
        return math.inf

    def cover(self, kind: int, a: int, b: int, failure: Numbers, links: Numbers) -> Row:
        instance = self.instance
        ends = instance.hubs if kind != RISK and instance.hubs else [a]
        require(min(self.need(v, b) for v in ends) >= 2 - (kind == ROUTE), "the pair is not meant")
        require(len(failure) <= (kind != ROUTE), "it names too many failures")
        down = set(failure)
        if failure and (node := failure[0] - len(self.links) + 1) > instance.nodes:
            down = instance.risks[node - instance.nodes - 1]
        elif failure and node > 0:
            require(instance.node_disjoint, "no node fails")
            down = {e for e, _, _ in self.arcs(kind)[1][node]}
        self.spend(len(down))
        is_stretch = instance.limits[kind].endswith("x")
        limit = number(instance.limits[kind].removesuffix("x").removesuffix("hops")) * SLACK
        best = self.route(kind, b, ends, down, math.inf)
        require(best != math.inf, "the pair is excused")
        most = math.floor(limit * (best if is_stretch else self.arcs(kind)[0]))
        require(self.route(kind, b, ends, down | {*links}, most) == math.inf, "a route is left")
        require(max(links, default=0) < len(self.links), "there is no such link")
        needs_two = kind == BACKUP and not is_stretch and not failure
        columns = self.of_links(dict.fromkeys(links, 1), range(self.layers))
        return Row({c: 1 for c in columns if kind == ROUTE or c % 3 == MESH}, 1 + needs_two)


class Proof(Model):
    """The other steps. They speak of that design, if it is below the goal and in this branch."""

    def start(self, bound: Fraction, scale: Fraction) -> None:
        unit = self.instance.unit
        self.above, self.below = scale.as_integer_ratio()
        self.costs = {column: self.scaled(cost) for column, cost in self.costs.items()}
        self.goal = math.floor((math.ceil(bound / unit) - 1) * unit * scale) + 1
        self.least = 0  # what it costs at least, scaled
        self.reached = self.goal  # by all branches that have ended
        self.has_unlisted = bool(self.instance.places)
        self.rows: list[Row] = []
        self.held = 4 * len(self.costs)
        self.waiting: list[Any] = [None]  # the state of each branch to come

    def scaled(self, cost: float | Fraction) -> int:
        above, below = cost.as_integer_ratio()
        return min(LARGEST, above * self.above // (below * self.below))

    def add(self, row: Row) -> None:
        require(row.sets is not None or not self.has_unlisted, "unlisted links must go first")
        size = 10 + len(row.terms) + sum(map(len, row.sets or ()))
        self.spend(size)
        self.held += size
        require(self.held <= MOST_HELD, "it takes more memory than a certificate may")
        self.rows.append(row if self.has_unlisted else row._replace(sets=None))

    def add_up(self, total: dict[int, int], factor: int, row: Row) -> None:
        """Add a multiple of a row, on the columns that can still be 1."""
        terms = row.terms
        fewer, more = (terms, self.costs) if len(terms) < len(self.costs) else (self.costs, terms)
        self.spend(len(fewer))
        for column in fewer:
            if column in more:
                total[column] += factor * terms[column]

    def half(self, rows: Numbers, lowered: Numbers) -> Row:
        members = [self.rows[one] for one in rows]
        total = defaultdict(int, dict.fromkeys(lowered, -1))
        rhs = sum(row.rhs for row in members) - len(total)
        for row in members:
            self.spend(5 + sum(map(len, row.sets or ())))
            self.add_up(total, 1, row)
        require(max(map(abs, [rhs, *total.values()])) < LARGEST, "its numbers are too large")
        sides = [row.sets[0] for row in members if row.sets and row.sets == row.sets[:1] * 2]
        counts = Counter(v for side in sides for v in side)
        sets = (*sides, frozenset(v for v in counts if counts[v] % 2))
        terms = {c: -(-weight // 2) for c, weight in total.items() if c in self.costs}
        return Row(terms, -(-rhs // 2), sets if len(sides) == len(members) else None)

    def bound(self, rows: Numbers, multipliers: Numbers) -> None:
        used = [(self.rows[one], y) for one, y in zip(rows, multipliers, strict=True)]
        self.spend(3 * len(self.costs) + 5 * len(used))
        reduced = dict(self.costs)
        for row, y in used:
            self.add_up(reduced, -y, row)
        least = sum(y * row.rhs for row, y in used) + sum(r for r in reduced.values() if r < 0)
        if self.has_unlisted:
            least = self.rule_out_unlisted(used, least)
        self.least = max(self.least, least)
        self.costs = {c: cost for c, cost in self.costs.items() if least + reduced[c] < self.goal}
        self.stars = None

    def rule_out_unlisted(self, used: list[tuple[Row, int]], least: int) -> int:
        """Return the bound with those links too. The designs with one are a branch that ends."""
        places = sorted(self.instance.places.items())
        self.spend(4 * len(places) ** 2 + sum(len(row.sets or ()) for row, _ in used))
        weight: Counter[frozenset[int]] = Counter()  # this and all amounts below are doubled
        for side, y in ((side, y) for row, y in used for side in row.sets or ()):
            weight[side] += y
        weights = list(weight.values())
        holders = defaultdict(set)
        for index, side in enumerate(weight):
            for v in side:
                holders[v].add(index)
        around = {v: sum(weights[index] for index in holders[v]) for v, _ in places}
        extra = 2 * max(0, self.goal - least)
        negative = 0
        for at, (v, there) in enumerate(places):
            for u, here in places[:at]:
                reduced = (
                    2 * self.scaled(self.instance.distance(here, there)) - around[u] - around[v]
                )
                if reduced < extra and (u, v) not in self.core:
                    self.spend(10 + len(holders[u]))
                    reduced += 2 * sum(map(weights.__getitem__, holders[u] & holders[v]))
                    negative += min(0, reduced)
                    extra = min(extra, max(0, reduced))
        self.has_unlisted = False
        self.reached = min(self.reached, least + (negative + extra) // 2)
        return least + negative // 2

    def split(self, most: int, columns: Numbers) -> Row:
        other = Row(dict.fromkeys(columns, 1), most + 1)
        self.waiting.append((self.costs, self.stars, self.least, self.held, len(self.rows), other))
        self.held += 4 * len(self.costs) + len(columns)
        return Row(dict.fromkeys(columns, -1), -most)

    def end(self) -> Row | None:
        self.reached = min(self.reached, self.least)
        if (state := self.waiting.pop()) is None:
            return None
        self.costs, self.stars, self.least, self.held, count, other = state
        del self.rows[count:]
        return other

    def take(self, line: str) -> None:
        """A step is a word, some numbers, and then lists of numbers that each follow a slash."""
        self.spend(100 + len(line) // 2)
        word, _, rest = line.strip().partition(" ")
        head, *lists = ([int(one) for one in part.split()] for part in rest.split("/"))
        require(self.waiting and word in STEPS[len(head)].split(), "there is no such step")
        if row := getattr(self, word)(*head, *lists):
            self.add(row)


def reached(instance: Instance, certificate: bytes) -> tuple[Fraction, Fraction]:
    """Return the bound that a certificate states, and how much of that its steps prove."""
    is_small = len(certificate) <= MOST_BYTES and certificate.count(b"\n") <= MOST_LINES
    require(is_small, f"it has more than {MOST_BYTES:,} bytes or {MOST_LINES:,} lines")
    title, *lines = certificate.decode("utf-8-sig", "replace").strip().split("\n")
    require(title.strip() == TITLE, f'it does not begin with "{TITLE}"')
    words = [line[:9].partition(" ")[0].strip() for line in lines]
    require(words[:6] == HEADER, f"its header is not {', '.join(HEADER)}")
    require(words.count("end") == words.count("split") + 1, "it is cut short, or ends too often")
    at = 2
    try:
        stated, scale = (number(line[6:].strip()) for line in lines[:2])
        for at, line in enumerate(lines[2:], 4):  # noqa: B007
            is_plain = re.fullmatch(r"[a-z]+[ 0-9/]*\r?", line) and line.count("/") < 1000
            require(is_plain and not re.search(r"[ /]\d{31}", line), "it is damaged")
        at = 4
        size, *parts = ([int(word) for word in line.split()[1:]] for line in lines[2:6])
        require(size == [instance.nodes, len(instance.links)], "it is for another instance")
        proof = Proof(instance, *parts)
        proof.start(stated - instance.offset, scale)
        for at, line in enumerate(lines[6:], 8):  # noqa: B007
            proof.take(line)
        units = math.ceil(proof.reached / scale / instance.unit)
        return stated, min(stated, instance.offset + units * instance.unit)
    except Refusal as refusal:
        raise Refusal(f"line {at}: {refusal}") from None
    except (ValueError, TypeError, LookupError, ArithmeticError):
        raise Refusal(f"line {at}: it is damaged, or names what does not exist") from None


def check(instance: Instance, certificate: bytes) -> Fraction:
    """Return the bound of a certificate, or raise a `Refusal`."""
    stated, proven = reached(instance, certificate)
    require(proven == stated, "its steps do not reach the bound that it states")
    return stated


def main(stp: str, path: str) -> None:
    try:
        with (gzip.open if stp.endswith(".gz") else open)(stp, "rb") as file:
            instance = Instance(file.read().decode("utf-8-sig", "replace"))
    except (Refusal, OSError, EOFError, ValueError, LookupError) as error:
        sys.exit(f"{stp} cannot be read as STP: {error}. gsp convert writes a plain file.")
    try:
        with open(path, "rb") as file:
            check(instance, certificate := file.read(MOST_BYTES + 1))
    except (Refusal, OSError) as error:
        sys.exit(f"{path} is refused: {error}.")
    print(f"Certified: no design costs less than {certificate.split(maxsplit=4)[3].decode()}.")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 3 else sys.exit(__doc__)
