"""Branch-and-cut from some open nodes: a root, or a share of a tree that others work on too."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.branching.choice import Chooser
from gsp.solvers.exact.branching.node import Node
from gsp.solvers.runs.tree import Tree, best_first


@dataclass
class OpenTree(Exception):
    """The run ends here, and its caller goes on. Closing these nodes closes the whole proof."""

    attempt: Attempt
    nodes: list[Node]


class Search(ABC):
    """It keeps its pseudo-costs from one `run` to the next."""

    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt
        self.next_bound: float | None = None  # that of the next node of a dive
        self._chooser = Chooser(attempt)

    def run(
        self, nodes: list[Node], stop: Callable[[list[Node]], bool], is_part: bool = False
    ) -> list[Node]:
        """Split nodes until `stop` says so of the open ones, and return those."""
        tree = self._tree = Tree(nodes, self.attempt.incumbent, self._order, is_part)
        tree.search(self._split, lambda: stop(tree.open_nodes))
        return tree.open_nodes

    def hand_over(self, root: Node) -> None:
        """Search for the run's `tree_seconds`, and raise `OpenTree` unless that has closed it."""
        run = self.attempt.run
        turn = run.spending(run.budget.next(run.tree_seconds))
        nodes = self.run([root], lambda _: turn.over)
        if nodes and not run.best.is_settled:
            raise OpenTree(self.attempt, nodes)

    def _order(self, node: Node, number: int) -> Any:
        return best_first(node, number)

    @abstractmethod
    def _split(self, node: Node) -> list[Node] | None:
        """See `Tree.search`."""
