"""Input that is read as the problem that it states, or else with a warning."""

import csv
import io
import json
import random

import pytest

import gsp
from gsp.formats.meaning import headings
from gsp.formats.meaning.names import cell_name, guard_formula
from tests.support.samples import cases
from tests.support.workbooks import xlsx

ENDS = [
    ("from", "to"),
    ("source", "target"),
    ("From Bus", "To Bus"),
    ("node1", "node2"),
    ("u", "v"),
]


def random_table(rng):
    """Return rows with a header, the links that they hold, and the headings of their ends."""
    count = rng.choice([1, 2, 3, 4, 4, 5, 5, 6, 7, 8, 12, 30, 70])
    size = max(2, min(count, rng.randint(2, 9)))
    names = rng.choice(
        [range(size), range(1, size + 1), "ABCDEFGHI"[:size], [f"n{i}" for i in range(size)]]
    )
    links = [(*sorted(rng.sample(names, 2)), rng.randint(1, 9)) for _ in range(count)]
    extras = {
        "id": lambda row: row + 1,
        "": lambda row: row,
        "name": lambda row: f"{rng.choice(['North', 'East'])} duct {row}",
        "code": lambda row: "ABCDEFGHI"[row % 9],
        "label": lambda row: rng.choice(names),
        "year": lambda _: rng.randint(1990, 2020),
        "capacity": lambda _: rng.randint(0, 4),
        "note": lambda _: rng.choice(["", "", "old", "see plan 4"]),
        "x": lambda _: rng.randint(0, 5),
        "y": lambda _: rng.randint(0, 5),
    }
    ends = rng.choice(ENDS)
    columns = dict(zip((*ends, "cost"), zip(*links, strict=True), strict=True))
    for heading in rng.sample(list(extras), rng.randint(0, 5)):
        columns[heading] = [extras[heading](row) for row in range(count)]
    order = rng.sample(list(columns), len(columns))
    if rng.random() < 0.4:
        order = sorted(order, key=[*extras, *ends, "cost"].index)
    # Numbers beyond the last heading may be decimals, and are refused.
    header = [*order[:-1], order[-1] or "index"]
    return [header, *zip(*(columns[heading] for heading in order), strict=True)], links, ends


@pytest.mark.filterwarnings("ignore::gsp.InputWarning")
@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx", "named"])
def test_a_table_with_any_other_columns_reads_as_its_links(save, form):
    rng = random.Random(form)
    for _ in range(cases(100 if form == "xlsx" else 400)):
        rows, links, ends = random_table(rng)
        options = {}
        if form == "named":
            rows[0] = [
                {ends[0]: "here", ends[1]: "there"}.get(heading, heading) for heading in rows[0]
            ]
            options = {"columns": {"from": "here", "to": "there"}}
        text = io.StringIO()
        csv.writer(text, delimiter=form if len(form) == 1 else ",").writerows(rows)
        content = xlsx(links=rows) if form == "xlsx" else text.getvalue()
        try:
            found = gsp.read(save(content), **options).edges
        except gsp.InputError as error:
            found = error
        assert found == links, text.getvalue()


def test_numbered_sites_are_no_matrix(save):
    instance = gsp.read(save("id,name,x,y\n1,North,2,3\n2,East,1,2\n3,South,3,4\n4,West,4,1\n"))
    assert (len(instance.nodes), len(instance.costs)) == (4, 6)


@pytest.mark.parametrize("names", [("a", "b", "c"), ("from", "to", "cost"), ("x", "y", "name")])
def test_a_matrix_may_have_nodes_that_are_called_like_headings(save, names):
    a, b, c = names
    instance = gsp.read(save(f",{a},{b},{c}\n{a},0,1,2\n{b},1,0,3\n{c},2,3,0\n"))
    assert instance.edges == [(a, b, 1), (a, c, 2), (b, c, 3)]


def meaning(heading):
    roles = [headings.role_rank(heading, role) is None for role in headings.ROLES]
    return (
        roles,
        headings.money_rank(heading),
        headings.length_rank(heading),
        headings.parse(heading).per,
    )


@pytest.mark.parametrize(
    "heading",
    """connectivity requirements is_terminal IsTerminalNode node_connectivity disjoint_paths
    terminal_flag total_price trench_cost length_metres distance_km route_length TOTALLENGTH
    cost_per_km x_coordinate latitude_deg
    gps_longitude""".split(),  # noqa: SIM905
)
def test_a_heading_means_the_same_in_ten_letters(heading):
    assert meaning(heading[:10]) == meaning(heading)
    assert headings.resemblance(heading[:10]) == headings.resemblance(heading)


@pytest.mark.parametrize(
    "heading", ["population", "market_pri", "school_dis", "building_c", "max_height"]
)
def test_a_few_letters_make_no_heading(heading):
    assert headings.uncut(heading) == heading


@pytest.mark.parametrize(
    "ends", ["origin,destinatio", "from_stati,to_station", "source_nod,target_nod"]
)
def test_the_ends_are_known_in_ten_letters(save, ends):
    assert gsp.read(save(f"cost,{ends}\n4,a,b\n")).edges == [("a", "b", 4)]


def test_keys_that_differ_in_case_between_entries_are_one(save):
    nodes = [
        {"id": "a", "Terminal": True},
        {"id": "b"},
        {"id": "c", "terminal": True, "Terminal": None},
    ]
    links = [{"From": "a", "To": "b", "Cost": 1}, {"from": "b", "to": "c", "cost": 2}]
    instance = gsp.read(save(json.dumps({"nodes": nodes, "links": links})))
    assert (instance.terminals, instance.edges) == (["a", "c"], [("a", "b", 1), ("b", "c", 2)])


def test_keys_that_one_entry_tells_apart_stay_apart(save):
    links = [{"from": "a", "to": "b", "c": 1, "C": 5}, {"from": "b", "to": "c", "C": 6, "c": 2}]
    assert gsp.read(save(json.dumps(links)), cost="C").costs.tolist() == [5, 6]


SITES = "name,lon,lat,x,y,terminal,level\na,1,1,0,0,yes,2\nb,2,1,3,4,yes,2\nc,3,1,6,8,no,2\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("roles", "facts"),
    [
        ((), (["a", "b"], 2, True)),
        (("name",), ([1, 2], 2, True)),
        (("terminal",), (["a", "b", "c"], 2, True)),
        (("paths",), (["a", "b"], 1, True)),
        (("lon", "lat"), (["a", "b"], 2, False)),
    ],
)
def test_each_guessed_column_can_be_set_aside(save, roles, facts):
    instance = gsp.read(save(SITES), columns=dict.fromkeys(roles, ""))
    assert (
        instance.terminals,
        instance.requirements.highest,
        instance.presentation.geographic,
    ) == facts


def test_a_column_that_may_count_no_paths_names_its_cure(save):
    with pytest.raises(
        gsp.InputError, match=r'line 2: .*"connectivity" does not count paths.*--column paths='
    ):
        gsp.read(save("name,x,y,connectivity\na,0,0,fibre\nb,3,4,4G\n"))
    with pytest.warns(gsp.InputWarning, match="leaves out 1 node with 0.*--column paths="):
        gsp.read(save("name,x,y,connectivity\na,0,0,1\nb,3,4,0\nc,6,8,1\n"))


@pytest.mark.parametrize(
    ("name", "guarded"),
    [
        ("a;=2+2;", "a;'=2+2;"),
        ("a; @b\t-c", "a;' @b\t'-c"),
        ("'=1", "''=1"),
        ("a;'+b", "a;''+b"),
        ("a;b-c", "a;b-c"),
    ],
)
def test_a_formula_is_guarded_wherever_a_cell_may_begin(save, name, guarded):
    assert (guard_formula(name), cell_name(guarded)) == (guarded, name)
    assert gsp.read(save(f'from,to,cost\n"{guarded}",z,1\n')).nodes == (name, "z")


@pytest.mark.parametrize(
    ("marker", "is_one"), [(9999, True), (2**32 - 1, True), (1e9, True), (98, False), (5e4, False)]
)
def test_only_a_marker_that_is_bought_is_questioned(save, recwarn, marker, is_one):
    path = save(f"from,to,cost\na,b,12\nb,c,9\na,c,{marker}\n")
    assert gsp.solve(gsp.read(path)).message == ""
    assert ("no route" in gsp.solve(gsp.read(path, connectivity=2)).message) == is_one
    assert len(recwarn) == is_one


def test_costs_that_floats_cannot_hold_are_refused_by_line(save):
    with pytest.raises(gsp.InputError, match=r"line 3: cost 1e-310 is below the limit"):
        gsp.read(save("from,to,cost\na,b,0\nb,c,1e-310\n"))


def test_no_other_node_or_rule_is_offered_for_a_wrong_one(save):
    with pytest.raises(gsp.InputError, match="Choose from: N13, N14"):
        gsp.read(save("from,to,cost\nN13,N14,1\n"), terminals=["N12"])
    with pytest.raises(gsp.InputError, match="Those that can"):
        gsp.read(save("DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO_MEEUS\n"))
