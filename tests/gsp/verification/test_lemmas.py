"""Whatever row the checker derives holds for all designs that it may assume, by brute force."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

from gsp.formats.text.stp_writer import stored_text
from gsp.model.requirements import Requirements
from gsp.verification import checker
from tests.support.instances import listed_instance
from tests.support.oracles import irreducible, random_instance, valid_designs
from tests.support.samples import cases
from tests.support.soak.extreme_costs import draw_extreme, exact_optimum

LEMMAS = set(" ".join(checker.STEPS).split()) - {"half", "bound", "split", "end"}
LEMMAS.remove("cover")  # it needs rules, and is tested with those


def dense(seed):
    """Five nodes at level 2 or 3, or a Steiner node among them, on nearly all links."""
    rng = np.random.default_rng(seed)
    pairs = np.column_stack(np.triu_indices(5, 1))
    ends = pairs[np.append(np.arange(10), rng.integers(10))]
    count = int(rng.integers(3, 6))
    lowered = [(0, 1, int(rng.integers(3)))] * (seed % 3 == 0)
    wanted = Requirements.build(range(count), rng.integers(2, 4), lowered, bool(seed % 2))
    return listed_instance("dense", tuple(range(5)), ends, rng.integers(0, 5, 11), wanted)


def forest(seed):
    rng = np.random.default_rng(seed)
    graph = random_instance(seed, nodes=7, links=11)
    order = rng.permutation(len(graph.nodes))[: len(graph.nodes) // 2 * 2].reshape(-1, 2)
    pairs = [(a, b, rng.integers(1, 3)) for a, b in order]
    pairs += [(order[0, 0], order[-1, 1], 1)] * (seed % 3 == 0 and len(order) > 1)
    wanted = Requirements.build(graph.nodes, 0, pairs, bool(seed % 2))
    return listed_instance("forest", graph.nodes, graph.ends, graph.costs, wanted)


def with_few_links(seed):
    """Prizes and drops. The twins bring links of their own, so fewer may stay."""
    instance = draw_extreme(seed)
    if instance.optional:
        optional = instance.optional
        few = type(optional).build(optional.nodes[-2:], optional.values[-2:])
        return instance.part(np.arange(8)).under(few)
    return instance.part(np.arange(10))


def model_of(instance, rng):
    given = checker.Instance(stored_text(instance))
    twins = rng.permutation(list(given.prizes)).tolist()
    groups = checker.Model(given, [], twins, []).classes(1)
    roots = {groups[v]: v for v in rng.permutation(list(groups)).tolist()}
    return checker.Model(
        given, [], twins, list(roots.values()) if rng.random() < 0.8 else []
    ), twins


def assumed_designs(model, twins):
    """Return the designs that keep all rules and have no link to spare, as masks of links."""
    ends = np.array([link[:2] for link in model.links]) - 1
    costs = np.array([float(link[2]) for link in model.links])
    nodes = range(max(ends.max() + 1, model.instance.nodes))
    pairs = [(a, b, model.need(a + 1, b + 1)) for a in nodes for b in nodes if a < b]
    wanted = Requirements.build(nodes, 0, pairs, model.instance.node_disjoint)
    if not model.drops:
        designs = valid_designs(listed_instance("plain", tuple(nodes), ends, costs, wanted))
        return irreducible(designs, costs) if len(designs) else designs
    designs = (np.arange(2 ** len(ends))[:, None] >> np.arange(len(ends))) & 1 == 1
    for site in set(model.drops.values()):
        own = [link for link, at in model.drops.items() if at == site]
        designs = designs[designs[:, own].sum(axis=1) <= 1]
    for inside in range(2 ** (len(nodes) - 1)):
        side = inside >> np.array(nodes) & 1
        need = max((r for a, b, r in pairs if r and side[a] != side[b]), default=0)
        designs = designs[designs[:, side[ends[:, 0]] != side[ends[:, 1]]].sum(axis=1) >= need]
    if twins and not model.instance.level:  # the root is at the first terminal that is served
        free, _, root = (
            designs[:, model.first_twin_link :].T.reshape(-1, 3, len(designs)).swapaxes(0, 1)
        )
        designs = designs[(root.argmax(axis=0) == free.argmax(axis=0)) | ~free.any(axis=0)]
    keys = designs @ (1 << np.arange(len(ends)))
    has_spare = np.isin(keys[:, None] - (1 << np.arange(len(ends))), keys) & designs
    return designs[~has_spare.any(axis=1)]


def columns_of(model, design):
    """Return the columns that are 1, as docs/certificates.md defines them."""
    links = np.flatnonzero(design).tolist()
    if not model.roots:
        return {3 * link + 2 for link in links}
    graph = nx.MultiGraph()
    graph.add_nodes_from(model.roots)
    graph.add_edges_from((*model.links[link][:2], link) for link in links)
    bridges = set(map(frozenset, nx.bridges(graph)))
    ones, done = set(), set()
    for layer, root in enumerate(model.roots):
        depth = {} if root in done else nx.shortest_path_length(graph, root)
        done |= depth.keys()
        for link in links:
            u, v, _ = model.links[link]
            if u in depth:
                way = int(depth[u] > depth[v]) if {u, v} in bridges else 2
                ones.add(3 * (layer * len(model.links) + link) + way)
        ones |= {model.choice(layer, at) for at, other in enumerate(model.roots) if other in depth}
    return ones


def random_step(model, lemma, rng):
    """Return arguments that are mostly in range, and else know nothing of the lemma's terms."""
    count = max(v for link in model.links for v in link[:2])

    def node():
        return int(rng.integers(1, count + 1))

    def some(top, first=1, share=0.4):
        return (first + np.flatnonzero(rng.random(top) < share)).tolist()

    layer, group = rng.integers(model.layers + (rng.random() < 0.1), size=2).tolist()
    link = int(rng.integers(len(model.links)))
    column = 3 * (layer * len(model.links) + link) + 2
    a, inside = node(), some(count)
    owner = rng.permutation(count) % rng.integers(2, 6)
    sets = [(1 + np.flatnonzero(owner == one)).tolist() for one in range(1, owner.max() + 1)]
    parents = [int(rng.integers(1, child + 1)) for child in range(2, len(sets) + 1)]
    site = model.drops.get(link, a)
    return {
        "cut": (layer, a, node(), [a, *inside], some(count, share=0.1)),
        "reach": (layer, a, [a, *inside], rng.integers(0, 5, 1 + len(inside)).tolist()),
        "cycle": (layer, column, inside),
        "enter": (layer, a, [column] * rng.integers(3)),
        "leave": (layer, a),
        "once": (layer, link),
        "served": (group,),
        "opened": (layer, group),
        "drop": (site, [link, *(e for e, at in model.drops.items() if at == site)]),
        "first": (int(rng.integers(3)),),
        "fork": (model.links[link][rng.integers(2)], link, some(len(model.links), 0)),
        "parts": (node(), a, *sets),
        "tree": (int(rng.integers(1, 5)), a, parents, *sets),
    }[lemma]


def tight_row(model, lemma, arguments, designs, seed):
    """Assert that all designs meet a step's row. Return it if one of them does so exactly."""
    try:
        row = getattr(model, lemma)(*arguments)
    except (checker.Refusal, LookupError):
        return None
    slack = [sum(row.terms.get(column, 0) for column in ones) - row.rhs for ones in designs]
    assert min(slack, default=0) >= 0, (seed, lemma, arguments)
    return row if 0 in slack else None


@pytest.mark.long
def test_each_lemma_holds_for_all_designs_that_it_may_assume():
    tight = Counter()
    for seed in range(cases(600)):
        rng = np.random.default_rng(seed)
        draw = (dense, forest, with_few_links, lambda seed: random_instance(seed, 6, 11))[seed % 4]
        instance = draw(seed // 4)
        if instance.rules and instance.disjoint == "node":
            continue
        model, twins = model_of(instance, rng)
        designs = [columns_of(model, design) for design in assumed_designs(model, twins)]
        assert all(ones <= model.costs.keys() for ones in designs), seed
        for lemma in sorted(LEMMAS) * 25:
            row = tight_row(model, lemma, random_step(model, lemma, rng), designs, seed)
            tight[lemma] += row is not None and any(row.terms.values())
    assert min(tight[lemma] for lemma in LEMMAS) >= 10, tight


def test_twins_keep_the_optimum_of_prizes():
    rooted = set()
    for seed in range(cases(150)):
        instance = with_few_links(seed)
        if instance.optional and instance.disjoint == "edge":
            model, twins = model_of(instance, np.random.default_rng(seed))
            totals = [
                sum(model.links[link][2] for link in np.flatnonzero(design))
                for design in assumed_designs(model, twins)
            ]
            optimum = exact_optimum(instance)
            assert min(totals, default=None) == (optimum and pytest.approx(optimum, rel=1e-14))
            rooted.add(bool(instance.terminals))
    assert rooted == {False, True}
