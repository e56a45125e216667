"""What users' algorithms pay for the public parts, and what the example reaches with them."""

import numpy as np

import gsp
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run
from tests.benchmarks.measuring import seconds_of
from tests.benchmarks.public.quality import with_gaps
from tests.benchmarks.sets import SETS, data, instances_of, run_job
from tests.support.commands import ROOT

DESIGNS = 200
ENTRIES = (
    {"name": "ants", "function": "jobs/own/ants.py:run", "code_folder": ROOT},
    {"name": "agsp", "restart": True},
    {"name": "lns"},
)


def milliseconds(instance):
    """Return the time to complete and prune a design: through the parts, and inside `lns`."""
    problem = Problem.of(instance)
    run = Run.start(instance, 0)
    parameters = LnsParameters()
    prices = instance.costs * np.random.default_rng(0).uniform(1, 1.05, problem.link_count)

    def outside():
        for seed in range(DESIGNS):
            gsp.Design(instance).complete(prices, seed).prune()

    def inside():
        for _ in range(DESIGNS):
            Annealer(problem, np.zeros(problem.link_count, bool), parameters, run).prune()

    return [1000 * seconds_of(work, 3) / DESIGNS for work in (outside, inside)]


def figures(folder):
    instances = [gsp.read(path) for path in sorted(data().glob(SETS["article-like"].files))]
    outside, inside = np.array(list(map(milliseconds, instances))).T
    text = f"{outside.mean():.2f} against {inside.mean():.2f} ms inside lns, "
    text += f"at most {(outside / inside).max():.2f} times"
    yield "complete and prune", text, "twice, and 0.1 ms", (outside <= 2 * inside + 0.1).all()
    entries = [entry | {"time_limit": 1} for entry in ENTRIES]
    table = with_gaps(run_job(folder, instances_of("article-like"), entries, 5))
    for name, gap in table.groupby("algorithm").gap.mean().items():
        is_example = name == "ants"
        yield f"{name}, 1 s", f"mean gap {gap:.2f} %", "1 %", gap <= 1 if is_example else None
