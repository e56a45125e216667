"""The checker's own count of drops."""

import itertools

import numpy as np

import gsp
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from tests.support.instances import listed_instance


def test_a_site_with_two_drops_is_named_whatever_the_solvers_count_says(monkeypatch):
    monkeypatch.setattr(OneDrop, "short_cuts", None)
    ends = [(0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
    rule = OneDrop(np.array([0, 0, 1, 1]), np.arange(4))
    town = listed_instance("town", "ABxy", ends, [1] * 5, Requirements.build([0, 1]), rule)
    for bought in itertools.product([False, True], repeat=5):
        verdict = gsp.verify(town, list(itertools.compress(town.edges, bought)))
        expected = [site for site, own in (("A", bought[:2]), ("B", bought[2:4])) if all(own)]
        assert [fault[0] for fault in verdict.foreign] == expected
