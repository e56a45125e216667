"""Us and the peers, each run in a process of its own that is pinned to one core.

Every design is verified.
"""

import logging
import multiprocessing
import os
import queue
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd

import gsp
from tests.benchmarks.measuring import reference, warm_up
from tests.support.soak.flow_model import solve_by_flows

LIMIT, GRACE = 60, 15  # a peer that overruns its limit by GRACE is ended


def graph_of(instance):
    graph = nx.Graph()
    graph.add_weighted_edges_from(instance.edges)
    return graph


def timed(solve):
    start = time.perf_counter()
    edges, proven = solve()
    return edges, proven, time.perf_counter() - start


def ours(instance, algorithm="auto", limit=LIMIT):
    warm_up()
    result = gsp.solve(instance, algorithm, time_limit=limit)
    return result.edges, result.status == "optimal", result.seconds


def flow_model(instance):
    return timed(lambda: solve_by_flows(instance, LIMIT))


def steinerpy(instance):
    from steinerpy import SteinerProblem

    logging.disable()  # it reports each round of cuts

    def solve(graph, terminals):
        try:
            solution = SteinerProblem(graph, [terminals]).get_solution(time_limit=LIMIT, threads=1)
        except RuntimeError:  # its way of saying that it has no design
            return None, False
        return [tuple(edge[:2]) for edge in solution.edges], solution.gap <= 1e-6

    graph = graph_of(instance)
    return timed(lambda: solve(graph, instance.terminals))


def networkx(instance):
    def solve(graph, terminals, need):
        if need == 1:
            return list(nx.approximation.steiner_tree(graph, terminals).edges), False
        return list(
            nx.k_edge_augmentation(
                nx.empty_graph(graph), need, avail=list(graph.edges(data="weight"))
            )
        ), False

    graph, need = graph_of(instance), instance.requirements.highest
    small = nx.complete_graph(5)
    nx.set_edge_attributes(small, 1, "weight")
    solve(small, [0, 1], need)  # its first call loads code, as ours does
    return timed(lambda: solve(graph, instance.terminals, need))


def _child(core, connection, side, path, arguments):
    os.sched_setaffinity(0, {core})
    instance = gsp.read(path)
    edges, proven, seconds = side(instance, *arguments)
    verdict = None if edges is None else gsp.verify(instance, edges)
    connection.send(
        {
            "cost": verdict.cost if verdict else np.nan,
            "proven": bool(proven and verdict),
            "seconds": seconds,
        }
    )


def run_all(side, paths, arguments=None):
    """Return a row for each path."""
    cores, context = queue.Queue(), multiprocessing.get_context("spawn")
    for core in os.sched_getaffinity(0):
        cores.put(core)

    def run(path, extra):
        core, (receiver, sender) = cores.get(), context.Pipe(False)
        child = context.Process(target=_child, args=(core, sender, side, path, extra))
        child.start()
        sender.close()
        try:
            return (
                receiver.recv()
                if receiver.poll(LIMIT + GRACE)
                else {"cost": np.nan, "proven": False, "seconds": LIMIT}
            )
        finally:
            child.kill()
            child.join()
            cores.put(core)

    with ThreadPoolExecutor(cores.qsize()) as pool:
        return pd.DataFrame(pool.map(run, paths, arguments or [()] * len(paths)), index=paths.index)


def figures(folder):
    table = reference().query("set != 'large'")
    auto = run_all(ours, table.path)
    table[["file", "best"]].join(auto).to_csv(folder / "auto.csv", index=False)
    for side, sets, factor in (
        (flow_model, ["article-like", "edge", "node"], 50),
        (steinerpy, ["steiner"], 5),
    ):
        own = table[table.set.isin(sets)]
        peer, mine = run_all(side, own.path), auto.loc[own.index]
        own[["file", "best"]].join(peer).to_csv(folder / f"{side.__name__}.csv", index=False)
        ratios = peer.seconds.where(peer.proven, LIMIT).clip(upper=LIMIT) / mine.seconds.where(
            mine.proven, LIMIT
        )
        counts = [
            f"{name} proves {runs.proven.sum()} and has a design on {runs.cost.count()}"
            for name, runs in (("the peer", peer), ("auto", mine))
        ]
        mean = np.exp(np.log(ratios).mean())
        text = f"auto is {mean:.0f} times as fast; of {len(own)}, {'; '.join(counts)}"
        text += f"; slower on {own.instance[ratios < 1].tolist()}"
        yield (
            side.__name__,
            text,
            f"{factor} times, a design on all",
            mean >= factor and mine.cost.notna().all(),
        )

    complete = (table.set == "edge") & (table.links == table.nodes * (table.nodes - 1) // 2)
    for name, own in (
        ("steiner_tree", table[table.set == "steiner"]),
        ("k_edge_augmentation", table[complete]),
    ):
        peer = run_all(networkx, own.path)
        mine = run_all(ours, own.path, [("lns", seconds) for seconds in peer.seconds])
        own[["file", "best"]].join(peer).join(mine, rsuffix="_lns").to_csv(
            folder / f"{name}.csv", index=False
        )
        gaps, wins = (
            [100 * (runs.cost / own.best - 1).mean() for runs in (peer, mine)],
            ~(mine.cost > peer.cost) & mine.cost.notna(),
        )
        text = (
            f"lns is no dearer on {wins.sum()} of {len(own)}; "
            f"mean gaps {gaps[0]:.1f} % and {gaps[1]:.2f} %"
        )
        yield (
            name,
            f"{text}; lns overruns by at most {(mine.seconds - peer.seconds).max():.3f} s",
            "all",
            wins.all(),
        )

    own = table[table.set == "node"]
    reached, logged = (
        auto.cost[own.index] <= own.best * (1 + 1e-9),
        100 * (own.laborde_best / auto.cost[own.index] - 1).mean(),
    )
    yield (
        "Laborde",
        f"auto is at or below best on {reached.sum()} of {len(own)}; "
        f"the logs are {logged:.1f} % above auto",
        "all",
        reached.all(),
    )
