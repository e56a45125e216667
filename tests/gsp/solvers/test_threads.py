import threading

import networkx as nx
import pytest

import gsp
import runners
from gsp.generators import generate
from runners.execution import backend, dispatch, supervisor
from tests.support.commands import write_job

pytestmark = pytest.mark.long


@pytest.mark.parametrize("options", [{}, {"mixed": True}, {"disjoint": "node"}])
def test_lns_repeats_for_a_seed_and_a_number_of_threads(options):
    instance = generate("geometric", 1, nodes=1500, **options)
    first, again = (
        gsp.solve(instance, "lns", iterations=3000, window=15, threads=3) for _ in range(2)
    )
    assert (first.links, first.stats) == (again.links, {"steps": 3000})
    assert first.cost < gsp.solve(instance, "lns", iterations=1).cost


def test_threads_prove_the_same_optimum_and_end_with_the_run():
    rings = nx.Graph()
    for ring in range(6):  # a chain of blocks
        edges = generate("geometric", ring, nodes=30).edges
        rings.add_weighted_edges_from((u + 29 * ring, v + 29 * ring, cost) for u, v, cost in edges)
    pieces = gsp.Instance.from_networkx(rings, terminals=range(1, 175, 5), connectivity=2)
    before = threading.active_count()
    for instance in (
        pieces,
        generate("matrix", 1),
        generate("geometric", 1, nodes=600, connectivity=1),
    ):
        result = gsp.solve(instance, threads=3)
        assert (result.status, result.cost) == ("optimal", gsp.solve(instance).cost)
    assert threading.active_count() == before
    with pytest.raises(gsp.InputError, match="one thread"):
        gsp.solve(pieces, "agsp", threads=2)


def test_a_job_never_has_more_threads_at_work_than_cores(tmp_path, monkeypatch):
    at_work, most, work = [], [], supervisor.Crew._work

    def counting(crew, batch, *rest):
        at_work.append(batch.setting.get("threads", 1))
        most.append(sum(at_work))
        work(crew, batch, *rest)
        at_work.remove(batch.setting.get("threads", 1))

    monkeypatch.setattr(supervisor.Crew, "_work", counting)
    monkeypatch.setattr(backend, "available_cores", lambda: 3)
    monkeypatch.setattr(dispatch, "available_cores", lambda: 3)
    job = write_job(tmp_path, algorithms='name = "lns"\niterations = 50\nthreads = [1, 2]')
    assert (sorted(set(runners.run(job, tmp_path / "out").threads)), max(most) <= 3) == (
        [1, 2],
        True,
    )
    monkeypatch.setattr(dispatch, "available_cores", lambda: 1)
    with pytest.raises(gsp.InputError, match="2 threads, and this process has 1 core"):
        runners.run(job, tmp_path / "other")
