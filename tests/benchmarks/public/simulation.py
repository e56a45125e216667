"""More workers than a machine has: the nodes' times of a long proof, dealt by `gsp prove`'s rules.

The tree stays as it was recorded, although other timing would find its designs at other moments.
"""

import heapq
import json
from unittest import mock

import joblib

import gsp
from gsp import clock
from gsp.solvers.exact.branching.stage import DivingSearch
from runners.proving.frontier import Entry, Frontier
from tests.benchmarks.sets import data

SECONDS = 600
INSTANCES = "instances/steiner/hc6p.stp", "real/matrices/kroB150_T50.stp.gz"
WORKERS = 2, 16, 64, 256
# For each slice: the coordinator's time, which is serial, and the way there and back.
DEALING_SECONDS = 0.005
TRAVEL_SECONDS = 0.05


def record(path):
    """Return the root's time, and each node's bound, whether it dives, time and children."""
    split = DivingSearch._split
    nodes, number_of, root_seconds = [], {}, []

    def timed(search, node):
        start = clock.now()
        if search.attempt.tuning.is_heuristic:
            return split(search, node)
        if not nodes:
            root_seconds.append(search.attempt.run.log.state().seconds)
            number_of[id(node)] = 0
            nodes.append([node.bound, False, None, []])
        own = nodes[number_of[id(node)]]
        children = split(search, node)
        own[2] = clock.now() - start
        for child in children or ():
            number_of[id(child)] = len(nodes)
            own[3].append(len(nodes))
            nodes.append([child.bound, child.bound == search.next_bound, None, []])
        return children

    with mock.patch.object(DivingSearch, "_split", timed):
        result = gsp.solve(gsp.read(path), time_limit=SECONDS)
    return {"status": result.status, "root": root_seconds[0], "nodes": nodes}


def work(nodes, dealt):
    """Return the open nodes that a slice leaves, its splits and its time."""
    heap = [(not entry.is_diving, entry) for entry in dealt.entries]
    heapq.heapify(heap)
    splits = seconds = 0
    while heap and not (splits and seconds >= dealt.seconds):
        *_, spent, children = nodes[heapq.heappop(heap)[1].id]
        splits, seconds = splits + 1, seconds + spent
        for child in children:
            bound, is_diving, spent, _ = nodes[child]
            if spent is not None:
                heapq.heappush(heap, (not is_diving, Entry(bound, child, is_diving)))
    return [entry for _, entry in heap], splits, seconds


def simulate(nodes, workers):
    """Return the time until no node is left."""
    frontier = Frontier([Entry(nodes[0][0], 0, False)])
    now, returns = 0.0, []
    while len(frontier):
        while len(frontier.out) < workers and (dealt := frontier.deal(workers)):
            now += DEALING_SECONDS
            outcome = work(nodes, dealt)
            heapq.heappush(returns, (now + TRAVEL_SECONDS + outcome[2], dealt.number, outcome))
        end, number, outcome = heapq.heappop(returns)
        now = max(now, end)
        frontier.settle(number, *outcome)
    return now


def figures(folder):
    paths = [data() / file for file in INSTANCES]
    records = joblib.Parallel(2)(joblib.delayed(record)(path) for path in paths)
    for path, recorded in zip(paths, records, strict=True):
        name = path.name.partition(".")[0]
        (folder / f"{name}.json").write_text(json.dumps(recorded))
        status, root, nodes = recorded.values()
        times = [seconds for _, _, seconds, _ in nodes if seconds is not None]
        alone = sum(times)
        yield name, f"{status}; root {root:.1f} s, {len(times)} nodes in {alone:.0f} s", None, None
        for workers in WORKERS:
            tree = simulate(nodes, workers)
            speed = f"the tree {alone / tree:.1f} times as fast"
            whole = f"with the root {(root + alone) / (root + tree):.1f}"
            yield f"  {workers} workers, simulated", f"{speed}, {whole}", None, None
