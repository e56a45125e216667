"""The audit, against every pair and every failure of small designs."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gsp
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.survival import Survival
from gsp.verification.failures import audit as auditing
from gsp.verification.failures.audit import audit, audit_line
from tests.support.instances import listed_instance
from tests.support.samples import cases
from tests.support.soak.survival import all_distances, draw_ruled


def failures_of(instance, links):
    """Return the links of each failure that the design feels, and the node if it is one."""
    risks = (instance.rule(Survival) or Survival()).risks
    found = [({link}, None) for link in links]
    found += [(set(risks.of(group)), None) for group in range(len(risks.names))]
    if instance.disjoint == "node":
        nodes = set(instance.nodes) - set(instance.hubs)
        found += [(set(np.flatnonzero((instance.ends == v).any(axis=1))), v) for v in nodes]
    return [one for one in found if one[0] & set(links)]


def cut_off(instance, links, failures):
    terminals = {
        *np.flatnonzero(instance.requirements.most_paths(len(instance.nodes))),
        *instance.hubs,
    }

    def parts(links):
        graph = nx.empty_graph(instance.nodes)
        graph.add_edges_from(instance.ends[list(links)].tolist())
        return [part & terminals for part in nx.connected_components(graph)]

    after = parts(set(links).difference(*(down for down, _ in failures)))
    left = terminals - {node for _, node in failures}
    if len(instance.hubs):
        return len(left - next(part for part in after if instance.hubs[0] in part))
    return len(left) - sum(max(len(part & old & left) for part in after) for old in parts(links))


def test_it_finds_the_longest_routes_and_the_worst_failures():
    for seed in range(cases(150)):
        instance = draw_ruled(seed, links=10)
        if instance.has_decided or instance.drops or not instance.requirements.highest:
            continue
        links = np.flatnonzero(np.random.default_rng(seed).random(10) < 0.7)
        found = audit(instance, links)
        failures = failures_of(instance, links)
        for count, losses in ((1, found.single_failures), (2, found.double_failures)):
            cases_ = itertools.combinations(failures, count)
            worst = max((cut_off(instance, links, case) for case in cases_), default=0)
            counts = [loss.count for loss in losses.worst + found.single_failures.worst]
            assert max(counts, default=0) == worst, seed
        distances = all_distances(instance, instance.lengths)
        need = np.array(
            [[instance.requirement(u, v) for v in instance.nodes] for u in instance.nodes]
        )
        need[np.setdiff1d(instance.nodes, instance.hubs) if len(instance.hubs) else []] = 0
        for least, routes in ((1, found.working), (2, found.backup)):
            downs = [set(), *(down for down, _ in failures if least == 2)]
            after = distances[[sum(1 << link for link in set(links) - down) for down in downs]]
            lengths = after[:, need >= least]
            longest = lengths[np.isfinite(lengths)].max(initial=-1)
            assert (routes.length.worst[0].value if routes.length else -1) == pytest.approx(
                longest
            ), seed


def test_a_large_design_is_sampled_but_its_worst_link_is_exact(monkeypatch):
    instance = gsp.generate("geometric", 0, nodes=600, connectivity=1)
    links = np.array(gsp.solve(instance, "lns", iterations=0).links)
    whole = audit(instance, links)
    monkeypatch.setattr(auditing, "WORK", 2000)
    monkeypatch.setattr(auditing, "GLANCE", 2000)
    sample = audit(instance, links)
    assert sample.working.sampled and sample.single_failures.sampled and not whole.working.sampled
    assert sample.single_failures.worst[0].count == whole.single_failures.worst[0].count
    assert "sampled" in audit_line(instance, links)
    assert sum("sample" in line for line in sample.lines()) == 3


def test_stretch_is_against_the_best_route_after_the_same_failure():
    edges = [("a", "b", 1), ("a", "c", 4), ("c", "b", 4), ("a", "d", 1), ("d", "b", 1)]
    instance = gsp.Instance.from_pandas(
        pd.DataFrame(edges, columns=["from", "to", "cost"]), terminals=["a", "b"], connectivity=2
    )
    (worst,) = audit(instance, np.arange(3)).backup.stretch.worst
    assert (worst.value, worst.failure) == (pytest.approx(8 / 2), "the link a–b")


def test_no_best_route_passes_through_another_site():
    """The sites 3 and 4 hang on the ends of a long street, and 5 has a drop to both ends."""
    ends = np.array([(0, 1), (1, 2), (3, 0), (4, 2), (5, 0), (5, 2)])
    drops = OneDrop.build(np.array([5, 5]), np.array([4, 5]))
    wanted = Requirements.build([3, 4, 5], 1)
    costs = np.array([9.0, 9, 1, 1, 1, 1])
    instance = listed_instance("street", tuple(range(6)), ends, costs, wanted, drops)
    stretch = audit(instance, np.arange(5)).working.stretch
    assert {(route.u, route.v): route.value for route in stretch.worst} == {
        (3, 4): 1,
        (3, 5): 1,
        (4, 5): 10,
    }
