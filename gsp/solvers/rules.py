"""The names by which a technique says where it holds.

A problem has those of these three that its requirements use, and the name of each `Rule` of its
instance. A rewrite, reduction, cut or stage lists some as `holds_under`. Any other switches it off.
"""

SEVERAL_PATHS = "several paths"
NODE_DISJOINT = "node-disjoint paths"
LISTED_PAIRS = "listed pairs"

Rules = frozenset[str]
STEINER_TREE: Rules = frozenset()
STEINER_FOREST: Rules = frozenset({LISTED_PAIRS})
LEVELS: Rules = frozenset({SEVERAL_PATHS, NODE_DISJOINT})
ANY_REQUIREMENTS: Rules = LEVELS | STEINER_FOREST
