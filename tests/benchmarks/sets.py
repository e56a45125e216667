"""The sets of the reference data, and the job that runs an algorithm on one."""

import os
from pathlib import Path
from typing import NamedTuple

import runners


class Set(NamedTuple):
    files: str
    auto: float | None = None  # its time limit
    lns: float | None = None
    lns_seeds: int = 1
    connectivity: int | None = None


SETS = {
    "article-like": Set("instances/article-like/*.stp", 10, 0.5, 5),
    "edge": Set("instances/edge/*.stp", 10, 2, 5),
    "large": Set("instances/large/*.stp", 60, 10, 5),
    "node": Set("instances/node/*.stp", 60, 5, 5),
    "steiner": Set("instances/steiner/*.stp", 20, 3, 5),
    "pairs": Set("hard/pairs/*.stp", 60, 5),
    "forest": Set("hard/forest/*.stp", 60, 5),
    "access": Set("hard/access/*.stp", 60, 5),
    "odd": Set("hard/odd/*.stp", 60, 5),
    "pace-1": Set("hard/pace-1/*.gr.gz", 10),
    "pace-2": Set("hard/pace-2/*.gr.gz", 30),
    "pace-3": Set("hard/pace-3/*.gr.gz", 30),
    "matrices": Set("real/matrices/*.stp.gz", 60, 5),
    "upgrades": Set("real/upgrades/*.stp.gz", 60, 10),
    "city-rings": Set("real/city-rings/*.stp.gz", 60, 10),
    "city-trees": Set("real/city-trees/*.gr.gz", 30),
    "prizes": Set("real/prizes/*.stp.gz", 30),
    "tsplib-2": Set("real/tsplib-2/*.tsp.gz", 60, 10, connectivity=2),
    "tsplib-3": Set("real/tsplib-3/*.tsp.gz", 60, 10, connectivity=3),
}


def data():
    return Path(os.environ["GSP_REFERENCE_DATA"]).resolve()


def instances_of(*names):
    """Return the entries of a job for some sets."""
    return [
        {"path": str(data() / one.files)}
        | ({"connectivity": one.connectivity} if one.connectivity else {})
        for one in map(SETS.get, names)
    ]


def run_job(folder, instances, algorithms, seeds=1):
    table = runners.run({"instances": instances, "algorithms": algorithms, "seeds": seeds}, folder)
    assert not (table.status == "error").any(), table.message.unique()
    return table


def run_sets(folder, algorithm, *names):
    """Run `auto` or `lns` on some sets, with the limit and the seeds of the first."""
    first = SETS[names[0]]
    setting = {"name": algorithm, "time_limit": getattr(first, algorithm)}
    seeds = first.lns_seeds if algorithm == "lns" else 1
    return run_job(folder / f"{algorithm}-{names[0]}", instances_of(*names), [setting], seeds)
