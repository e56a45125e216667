"""Small instances with risks, limits, required links and hubs, and all their valid designs."""

import itertools
import math

import numpy as np

from gsp.errors import SolverError, listening
from gsp.model.requirements import Requirements
from gsp.model.rules.decided import Hubs, Required
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.survival import HOPS, LENGTH, STRETCH, Limit, Risks, Survival
from gsp.solvers.algorithms import Setting
from gsp.solvers.solving import begin, carry_out
from gsp.verification.certificates import is_certified
from tests.support.instances import listed_instance
from tests.support.oracles import COSTS, valid_designs


def draw_ruled(seed, links=12):
    """Lengths have nothing to do with costs, and some are 0. Some limits cannot be kept."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 8))
    has_drops = rng.random() < 0.15
    inner = count - has_drops
    order = rng.permutation(inner)
    ring = np.column_stack([order, np.roll(order, 1)])[: inner - (rng.random() < 0.2)]
    more = [rng.choice(inner, 2, replace=False) for _ in range(links - len(ring) - 2 * has_drops)]
    drops = [(inner, tap) for tap in order[:2]] * has_drops
    ends = np.array([*ring, *more, *drops])
    terminals = np.sort(rng.choice(inner, rng.integers(2, inner + 1), replace=False))
    levels = [1, 2, 2, rng.integers(1, 3, len(terminals)), rng.integers(1, 4, len(terminals)), 0]
    levels = np.broadcast_to(levels[rng.integers(6 - has_drops)], len(terminals)).copy()
    listed = [
        (a, b, rng.integers(3))
        for a, b in itertools.combinations(terminals, 2)
        if rng.random() < (0 if levels.any() else 0.6)
    ]
    hubs = terminals[: rng.choice([0, 0, 1, 2]) if levels.any() else rng.integers(2)]
    hubs = terminals[:1] if has_drops and not len(hubs) else hubs
    levels[: len(hubs)] = levels.max()
    wanted = Requirements.build(
        [*terminals, *[inner] * has_drops], [*levels, *[1] * has_drops], listed, rng.random() < 0.4
    )

    def limit(scale):
        kind = (LENGTH, HOPS, STRETCH)[rng.integers(3)]
        values = {LENGTH: (5, 7, 10), HOPS: (2, 2, 3), STRETCH: (1, 1.25, 1.5)}[kind]
        return Limit(float(rng.choice(values)) + scale * {LENGTH: 3, HOPS: 1}.get(kind, 0), kind)

    kinds = 1 + rng.integers(7) if seed % 8 else 0
    groups, members = np.nonzero(rng.random((4, links)) < 0.25 * (kinds & 1))
    risks = Risks.build(list("abcd"), groups, members)
    route, backup = (limit(scale) if kinds & (2 << scale) else None for scale in (0, 1))
    rule = Survival(risks) if risks.names else None
    if route or backup:
        rule = Survival(risks, route, backup, rng.integers(0, 6, links).astype(float), hubs)
    required = np.flatnonzero(rng.random(links - len(drops)) < (0.2 if seed % 4 == 0 else 0))
    return listed_instance(
        f"ruled-{seed}",
        tuple(range(count)),
        ends,
        COSTS[seed % len(COSTS)](rng, links),
        wanted,
        rule,
        Required(required) if len(required) else None,
        Hubs(hubs) if len(hubs) > 1 else None,
        OneDrop.build(np.full(2, inner), np.arange(links - 2, links)) if has_drops else None,
    )


def all_distances(instance, weights):
    """Return the matrix of distances of each set of links, by its number."""
    distances = np.where(np.eye(len(instance.nodes)), 0, math.inf)[None]
    for (u, v), weight in zip(instance.ends, weights, strict=True):
        through = distances[:, :, u, None] + weight + distances[:, None, v]
        with_link = np.minimum(distances, np.minimum(through, through.swapaxes(1, 2)))
        distances = np.concatenate([distances, with_link])
    return distances


def ruled_designs(instance):
    """Return a mask of the valid sets of links, by trying every pair after every failure."""
    count = len(instance.costs)
    bits = 1 << np.arange(count)
    designs = np.arange(2**count)
    hubs = instance.hubs.tolist()
    ties = [hubs] * instance.requirements.highest * (len(hubs) > 1)
    ends = np.array([*instance.ends, *ties])
    tied = listed_instance("", instance.nodes, ends, np.ones(len(ends)), instance.requirements)
    is_valid = np.isin(designs, valid_designs(tied)[:, :count] @ bits)
    drops = bits[instance.drops.links].sum() if instance.drops else 0
    has_one_drop = np.bitwise_count(designs & drops) <= 1
    is_valid &= has_one_drop
    if required := instance.rule(Required):
        is_valid &= (~designs & bits[required.links].sum()) == 0
    if not (rule := instance.rule(Survival)):
        return is_valid
    need = np.array([[instance.requirement(u, v) for v in instance.nodes] for u in instance.nodes])
    groups = [bits[rule.risks.of(group)].sum() for group in range(len(rule.risks.names))]
    nodes = [bits[(instance.ends == node).any(axis=1)].sum() for node in instance.nodes]
    failures = [0, *bits, *groups, *nodes * (instance.disjoint == "node")]
    joined = all_distances(tied, np.zeros(len(ends)))[-(2**count) :][:, need >= 2]
    tests = [(joined, Limit(0, LENGTH), groups)]
    for limit, least, down in ((rule.route, 1, [0]), (rule.backup, 2, failures)):
        if limit:
            found = all_distances(instance, np.ones(count) if limit.kind == HOPS else rule.lengths)
            if len(rule.hubs):
                found = found[:, hubs].min(axis=1)[:, need[hubs].max(axis=0) >= least]
            else:
                found = found[:, need >= least]
            tests.append((found, limit, down))
    for found, limit, down in tests:
        for failure in down:
            after = found[designs & ~failure]
            best = after[has_one_drop].min(axis=0)
            allowed = limit.value * (best if limit.kind == STRETCH else 1)
            is_valid &= ((after <= allowed) | np.isinf(best)).all(axis=1)
    return is_valid


def ruled_optimum(instance):
    """Return None if there is no design."""
    designs = np.flatnonzero(ruled_designs(instance))
    is_in = designs[:, None] >> np.arange(len(instance.costs)) & 1
    return (
        math.fsum(instance.costs * is_in[np.argmin(is_in @ instance.costs)])
        if len(designs)
        else None
    )


def faults_under_rules(seed):
    """Return the faults of a case, and the names in the logs of its proofs."""
    instance = draw_ruled(seed)
    optimum = ruled_optimum(instance)
    faults, reached = [], set()
    for algorithm, values in (
        ("exact", {}),
        ("exact", {"without": ["annealing"]}),
        ("auto", {"certify": True}),
    ):
        setting = Setting.parse(algorithm, values)
        try:
            with listening(aloud=False):
                run = begin(instance, setting, seed)
                result = carry_out(run, setting, seed)
        except SolverError as error:
            faults.append(f"{instance.name}: {algorithm}: {error}")
            continue
        reached |= {name for entry in run.log.entries for name in entry.gains}
        if optimum is None:
            is_right = result.status == "infeasible"
        else:
            is_right = result.status == "optimal" and math.isclose(
                result.cost, optimum, rel_tol=1e-12
            )
            is_right &= not setting.certify or is_certified(optimum, result.certified_bound or 0)
        if not is_right:
            faults.append(
                f"{instance.name}: {algorithm} {values}: {result.status} {result.cost}, certified "
                f"{result.certified_bound}, not {optimum}. {result.message}"
            )
    return faults, reached
