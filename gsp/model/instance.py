"""The problem to solve."""

import hashlib
import json
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from gsp.arrays import Array, LinkIds
from gsp.errors import InputError, counted, suggest
from gsp.model.links import Links
from gsp.model.places import Places, check_listable, in_batches
from gsp.model.presentation import Presentation
from gsp.model.presentation.reading import prize_text, requirement_text
from gsp.model.requirements import Requirements
from gsp.model.rules.decided import Hubs, Required
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.prizes import Prizes
from gsp.model.rules.rule import Rule
from gsp.model.rules.survival import Risks, Survival

R = TypeVar("R", bound=Rule)
Edge = tuple[Any, Any, float]
HASHED_LINKS = 50_000_000  # of places, up to which the hash is that of their table


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Candidate links with costs, requirements, and further rules. Immutable.

    Make one with `gsp.read` or a ``from_`` method, which check their input; the constructor is not
    public.
    """

    name: str
    nodes: tuple[Hashable, ...]  # the name of each
    links: Links
    requirements: Requirements
    rules: tuple[Rule, ...] = ()  # at most one of each kind, in the order of their names
    presentation: Presentation = Presentation()  # noqa: RUF009

    def __repr__(self) -> str:
        sizes = (
            f"{len(self.nodes)} nodes, {len(self.costs)} links, "
            f"{len(self.requirements.terminals)} terminals"
        )
        return f"<Instance {self.name!r}: {sizes}, {self.disjoint}-disjoint>"

    @property
    def ends(self) -> Array:
        """The two nodes of each link."""
        return self.links.ends

    @property
    def costs(self) -> Array:
        """The cost of each link."""
        return self.links.costs

    @property
    def places(self) -> Places | None:
        """What the links follow from, if they are not listed."""
        return self.links.places

    @property
    def coordinates(self) -> Array | None:
        """Where the nodes are drawn."""
        return self.presentation.coordinates

    def rule(self, kind: type[R]) -> R | None:
        """Return the rule of one kind, if the instance has it."""
        return next((rule for rule in self.rules if isinstance(rule, kind)), None)

    @property
    def optional(self) -> Prizes | None:
        """The optional terminals."""
        return self.rule(Prizes)

    @property
    def drops(self) -> OneDrop | None:
        """The drops of which each site may use one."""
        return self.rule(OneDrop)

    @property
    def lengths(self) -> Array:
        """The length of each link: a column's, a map's, or else the cost."""
        shown = self.presentation
        rule = self.rule(Survival)
        if shown.lengths is not None:
            return shown.lengths
        if rule and len(rule.lengths):
            return rule.lengths
        return shown.shapes.kilometres if shown.shapes else self.costs

    @property
    def hubs(self) -> Array:
        """The nodes that were named as hubs."""
        if self.presentation.hubs is not None:
            return self.presentation.hubs
        several = self.rule(Hubs)
        return several.nodes if several else (self.rule(Survival) or Survival()).hubs

    @property
    def has_decided(self) -> bool:
        """Whether it has required links or several hubs."""
        return bool(self.rule(Required) or self.rule(Hubs))

    @property
    def has_planning_rules(self) -> bool:
        """Whether it has those, or risks, or a limit on routes."""
        return self.has_decided or bool(self.rule(Survival))

    @property
    def risks(self) -> Risks:
        """The groups of links that fail together, which may be none."""
        rule = self.rule(Survival)
        return rule.risks if rule else Risks()

    def with_ties(self, links: LinkIds) -> LinkIds:
        """Return a design as one of `joined`."""
        ties = np.arange(len(self.costs), len(self.joined.costs))
        return np.append(links, ties).astype(np.int64)

    @property
    def joined(self) -> "Instance":
        """The instance with the ties between its hubs as its last links."""
        return self._joined if self.rule(Hubs) else self

    @cached_property
    def _joined(self) -> "Instance":
        hubs = self.rule(Hubs)
        assert hubs
        wanted = self.requirements
        ties = hubs.ties(np.append(wanted.levels, wanted.pairs[:, 2]).max(initial=1))
        links = Links.listed(np.append(self.ends, ties), np.pad(self.costs, (0, len(ties))))
        lengths = np.pad(self.lengths, (0, len(ties)))
        shown = Presentation(lengths=lengths, hubs=hubs.nodes)
        joined = replace(self, links=links, presentation=shown).without(Hubs)
        rule = self.rule(Survival)
        return (
            joined.under(replace(rule, lengths=lengths)) if rule and len(rule.lengths) else joined
        )

    @property
    def terminals(self) -> list[Hashable]:
        """The names of the terminals. With prizes, those are the required ones."""
        return [self.nodes[node] for node in self.requirements.terminals.tolist()]

    @property
    def prizes(self) -> dict[Hashable, float]:
        """The prize of each optional terminal, by its name."""
        if not self.optional:
            return {}
        names = (self.nodes[node] for node in self.optional.nodes.tolist())
        return dict(zip(names, self.optional.values.tolist(), strict=True))

    def served_by(self, links: Array) -> Array:
        """Return a mask of the optional terminals that a valid design serves."""
        assert self.optional
        required = self.requirements.terminals
        return self.optional.served_by(self.ends[links], required, len(self.nodes))

    def cost_of(self, links: Array) -> float:
        """Return what a valid design costs: its links, and the prizes that it misses."""
        cost = math.fsum(self.costs[links].tolist())
        if self.optional:
            cost += math.fsum(self.optional.values[~self.served_by(links)].tolist())
        return cost

    @property
    def disjoint(self) -> str:
        """What the paths of a pair may not share: ``"edge"`` or ``"node"``."""
        return "node" if self.requirements.node_disjoint else "edge"

    @property
    def edges(self) -> list[Edge]:
        """All candidate links as (u, v, cost), in the order of their ids."""
        return self.describe(self.all_links())

    def with_links(self, links: LinkIds) -> "Instance":
        """Return the instance with only some of its links, which are given in ascending order."""
        shapes = self.presentation.shapes
        shown = replace(self.presentation, shapes=shapes and shapes.of_links(links))
        return replace(self.part(links), presentation=shown)

    def part(self, links: LinkIds, costs: Array | None = None) -> "Instance":
        """Return the problem alone on some ascending links, perhaps at other costs."""
        listed = Links.listed(self.ends[links], self.costs[links] if costs is None else costs)
        rules = tuple(filter(None, (rule.within(links) for rule in self.rules)))
        return replace(self, links=listed, rules=rules, presentation=Presentation())

    def under(self, *rules: Rule | None) -> "Instance":
        """Return the instance with these rules too, each in place of any of its kind."""
        by_name = {rule.name: rule for rule in (*self.rules, *rules) if rule}
        return replace(self, rules=tuple(by_name[name] for name in sorted(by_name)))

    def without(self, kind: type[Rule]) -> "Instance":
        """Return the instance without its rule of one kind."""
        return replace(self, rules=tuple(rule for rule in self.rules if type(rule) is not kind))

    def presented(self, **fields: Any) -> "Instance":
        """Return the instance with other values in its presentation."""
        return replace(self, presentation=replace(self.presentation, **fields))

    def all_links(self) -> Array:
        """Return the ids of all links, unless they are too many to list."""
        check_listable(len(self.costs))
        return np.arange(len(self.costs))

    @property
    def summary(self) -> str:
        """A line or two on what was taken from the input, and what was not."""
        every = " (every node)" if len(self.requirements.terminals) == len(self.nodes) else ""
        problem = (
            f"{counted(len(self.requirements.terminals), 'terminal')}{every}, "
            f"{requirement_text(self.requirements)}"
        )
        if self.optional:
            problem = prize_text(self.requirements, self.optional)
        if rule := self.rule(Survival):
            limits = ("routes", rule.route), ("backup routes", rule.backup)
            problem += "".join(f", {name} within {limit}" for name, limit in limits if limit)
        if self.requirements.highest > 1 and not self.places:
            low = np.minimum(*self.ends.T).astype(np.int64)
            keys = np.sort(low << 32 | np.maximum(*self.ends.T))
            repeats = int((keys[1:] == keys[:-1]).sum())
            if repeats:
                problem += f" ({counted(repeats, 'parallel link')} can carry a further path)"
        if not (reading := self.presentation.reading):
            return f"{problem}."
        return "\n".join(reading.lines(len(self.costs), problem))

    def account(self) -> dict[str, Any] | None:
        """Return the summary as the JSON field ``input``."""
        wanted = {
            "terminals": len(self.requirements.terminals),
            "requirement": requirement_text(self.requirements),
        }
        if self.optional:
            wanted["optional_terminals"] = len(self.optional.nodes)
        reading = self.presentation.reading
        return reading.to_dict() | wanted if reading else None

    def requirement(self, u: Hashable, v: Hashable) -> int:
        """Return how many disjoint paths the nodes named `u` and `v` need."""
        a = self.node_id(u)
        b = self.node_id(v)
        return self.requirements.of_pair(a, b)

    def requirement_matrix(self) -> Array:
        """Return the paths that each pair needs: rows and columns in the order of `terminals`."""
        return self.requirements.matrix()

    def describe(self, links: Array) -> list[Edge]:
        """Return links as (u, v, cost) with the user's node names."""
        rows = zip(self.ends[links].tolist(), self.costs[links].tolist(), strict=True)
        return [(self.nodes[u], self.nodes[v], cost) for (u, v), cost in rows]

    def node_id(self, name: Hashable) -> int:
        """Return the id of a node from its name, or from the name's text."""
        key = name if isinstance(name, Hashable) else str(name)
        found = self.ids.get(key, self.ids.get(str(name)))
        if found is None:
            raise InputError(f'{self.name} has no node "{name}". {suggest(name, self.nodes)}')
        return found

    @cached_property
    def ids(self) -> dict[Hashable, int]:
        """Node ids by name and by the name's text."""
        by_text = {str(name): i for i, name in enumerate(self.nodes)}
        return by_text | {name: i for i, name in enumerate(self.nodes)}

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """The nodes × links incidence matrix: row i lists the ids of the links at node i."""
        links = np.repeat(np.arange(len(self.costs)), 2)
        shape = (len(self.nodes), len(self.costs))
        entries = np.ones(len(links), np.int8)
        return sparse.csr_array((entries, (self.ends.ravel(), links)), shape=shape)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of all that a design depends on.

        Stored run ids rest on it, so it must never change. Places have the hash of their table of
        links, if that could be listed.
        """
        wanted = self.requirements
        needs = [wanted.terminals, wanted.levels, wanted.pairs]
        rules = [rule.fingerprint() for rule in self.rules]
        needs += [array for rule in rules for array in rule.integers]
        sizes = [2 * len(self.costs), *(array.size for array in needs)]
        header: list[Any] = [[str(name) for name in self.nodes], self.disjoint, sizes]
        ends: Iterable[Array] = in_batches(self.ends)
        costs: Iterable[Array] = in_batches(self.costs)
        if self.places and len(self.costs) > HASHED_LINKS:
            header.append(self.places.rule)
            ends = []
            costs = [self.places.points]
        for rule in rules:
            header += rule.header
            costs = chain(costs, rule.reals)
        content = hashlib.sha256(json.dumps(header).encode())
        for array in chain(ends, needs):
            content.update(array.astype("<i4").tobytes())
        for array in costs:
            content.update(array.astype("<f8").tobytes())
        return content.hexdigest()

    @staticmethod
    def from_networkx(graph: Any, **options: Any) -> "Instance":
        """Make an instance of a NetworkX graph. The options are those of `gsp.read`."""
        from gsp import loading

        return loading.from_networkx(graph, options)

    @staticmethod
    def from_pandas(links: Any, nodes: Any = None, **options: Any) -> "Instance":
        """Make an instance of a DataFrame of links and, optionally, one of nodes.

        Options as in `gsp.read`.
        """
        from gsp import loading

        return loading.from_pandas(links, nodes, options)

    @staticmethod
    def from_scipy(matrix: Any, **options: Any) -> "Instance":
        """Make an instance of a symmetric or triangular sparse matrix of costs.

        Options as in `gsp.read`.
        """
        from gsp import loading

        return loading.from_scipy(matrix, options)


def checked_instance(given: Any, taker: str) -> Instance:
    """Return what a user has handed in as an instance, if it is one."""
    if not isinstance(given, Instance):
        raise InputError(
            f"{taker} needs an Instance, not a {type(given).__name__}. Make one with gsp.read."
        )
    return given
