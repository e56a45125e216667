"""Branch-and-bound (Land and Doig 1960), for all branching of our own.

An open node is plain data that can be pickled. It stands for some designs, and has a bound of
those. Together the open nodes hold each design of interest, so their least bound is the problem's.
"""

import heapq
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

from gsp.solvers.runs.proof import Proof


class Node(Protocol):
    """All that the tree needs of a node."""

    @property
    def bound(self) -> float: ...


N = TypeVar("N", bound=Node)


def depth_first(node: Node, number: int) -> Any:
    """Take the node that was made last."""
    return -number


def best_first(node: Node, number: int) -> Any:
    """Take the node of the least bound."""
    return node.bound, number


class Tree(Generic[N]):
    """The open nodes. `order` gives a node and its running number a key, and the least is next.

    A tree that `is_part` of a larger one reports no bound, since other nodes are open elsewhere.
    """

    def __init__(
        self, nodes: list[N], proof: Proof, order: Callable[[N, int], Any], is_part: bool = False
    ) -> None:
        self._proof = proof
        self._order = order
        self._is_part = is_part
        self._count = len(nodes) - 1
        self._heap = [(order(node, number), node) for number, node in enumerate(nodes)]
        heapq.heapify(self._heap)

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def open_nodes(self) -> list[N]:
        """All but the one that is being split."""
        return [node for _, node in self._heap]

    def search(self, split: Callable[[N], list[N] | None], stop: Callable[[], bool]) -> None:
        """Split nodes until none is left, which closes the proof, or until `stop` says so.

        `split` returns nodes that hold all designs of interest that the given one does. Or it
        returns None, which leaves that node open and ends the search.
        """
        proof = self._proof
        while self._heap and not stop():
            key, node = heapq.heappop(self._heap)
            children = [] if proof.rules_out(node.bound) else split(node)
            if children is None:
                heapq.heappush(self._heap, (key, node))
                return
            proof.assume_cutoff()
            for child in children:
                if not proof.rules_out(child.bound):
                    self._count += 1
                    heapq.heappush(self._heap, (self._order(child, self._count), child))
            if self._is_part:
                continue
            if not self._heap:
                proof.close()
            elif least := min(node.bound for node in self.open_nodes):
                proof.raise_bound(least)

    def raise_bound(self, bound: float) -> None:
        """Report a bound of the node that is being split."""
        self._proof.raise_bound(min([bound, *(node.bound for node in self.open_nodes)]))
