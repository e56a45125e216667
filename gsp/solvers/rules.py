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
# Under the rule of survival, with which no rewrite takes the drops away. More links never break it,
# but it may need cycles, parallel links and dear routes. So a technique holds only if it asks no
# more than that a design has its paths, and that each of its links lies on a route of some pair.
SURVIVAL: Rules = ANY_REQUIREMENTS | {"survival", "drops"}
