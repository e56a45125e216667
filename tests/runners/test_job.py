import pytest

import gsp
from gsp.generators import generate
from runners.campaign import prepare
from tests.support.commands import ROOT, write_job


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"top": "refrence = 'x'"},
            r'line 4: there is no key "refrence" here. Did you mean "reference"',
        ),
        ({"top": "[slurm]\npartiton = 'x'"}, r'line 5: .* Did you mean "partition"'),
        ({"top": "memory_limit = 'lots'"}, 'line 4: .* such as "500M"'),
        ({"seeds": "[1, -2]"}, "line 3: seeds cannot be"),
        ({"seeds": "true"}, "line 3: seeds cannot be"),
        ({"seeds": 10**12}, "exceed the limit of 20,000,000 runs"),
        ({"seeds": "["}, "not valid TOML"),
        (
            {"algorithms": "name = 'agsp'\nalpah = 1"},
            r'line 7: agsp has no parameter "alpah". Did you mean "alpha"',
        ),
        (
            {"algorithms": "name = 'agsp'\nrho = [0.5, 7]"},
            "line 7: rho must be a number from 0 to 1, not 7",
        ),
        ({"algorithms": "name = 'agsp'\nrho = []"}, "line 7: rho is an empty list"),
        ({"algorithms": "name = 'lsn'"}, r'line 6: .* Did you mean "lns"'),
        ({"algorithms": "name = 'lns'\nretries = 2"}, "Move it above the first table"),
        ({"algorithms": "name = 'lns'\ninstances = ['smal-0']"}, 'Did you mean "small-0"'),
        ({"algorithms": "beta = 1"}, 'the key "name" is missing'),
        ({"instances": 0}, "no file matches"),
    ],
)
def test_a_bad_job_names_its_line_and_cause(tmp_path, change, message):
    with pytest.raises(gsp.InputError, match=message):
        prepare(write_job(tmp_path, **change), None)


def test_colliding_names_become_unique_and_references_follow_their_files(tmp_path):
    for seed, folder in enumerate("ab"):
        gsp.write(generate("validation", seed), tmp_path / folder / "net.stp")
    (tmp_path / "best.csv").write_text("file,best,proven\nb/net.stp,20,true\na/net.stp,10,false\n")
    instances = (
        "['*/net.stp', 'a/net.stp', { path = 'b/net.stp', connectivity = 1, name = 'tree' }]"
    )
    (tmp_path / "job.toml").write_text(
        f"instances = {instances}\nreference = 'best.csv'\n[[algorithms]]\nname = 'lns'"
    )
    entries = prepare(tmp_path / "job.toml", None).plan.instances
    found = [(entry.name, entry.reference, entry.reference_is_optimal) for entry in entries]
    assert found == [("a-net", 10, False), ("b-net", 20, True), ("tree", None, False)]


def test_the_articles_jobs_have_its_settings():
    validation, table = (
        prepare(ROOT / "jobs" / f"article-{name}.toml", None).plan
        for name in ("validation", "table1")
    )
    assert len(validation.settings) == 225
    assert max(entry.nodes for entry in validation.instances) < 20
    assert (len(table.cells), len(table.seeds)) == (18, 30)
    assert all(entry.reference_is_optimal for entry in validation.instances + table.instances)


def test_the_listed_optima_are_the_ones_that_exact_proves():
    for entry in prepare(ROOT / "jobs" / "article-optima.toml", None).plan.instances:
        result = gsp.solve(gsp.read(entry.source), "exact")
        assert (result.status, result.cost) == ("optimal", entry.reference), entry.name
