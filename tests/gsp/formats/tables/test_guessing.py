"""Each rule by which a table is understood, on files that no list of words would know."""

import random
import warnings
from collections import Counter

import networkx as nx
import pytest

import gsp
from gsp.formats.meaning import names
from gsp.formats.tables.cells import sheets
from tests.support.workbooks import ods, xls, xlsx

pytestmark = pytest.mark.filterwarnings("error::gsp.InputWarning")
EDGES = [("Quay", "Mill", 2), ("Mill", "Kiln", 3), ("Quay", "Kiln", 9)]
ROWS = "Quay,Mill,2\nMill,Kiln,3\nQuay,Kiln,9\n"
LINKS = [["from", "to", "cost"], *map(list, EDGES)]


@pytest.fixture(params=[10**9, 0], ids=["small", "bulk"])
def read(request, save, monkeypatch):
    monkeypatch.setattr(sheets, "BULK_FROM", request.param)
    return lambda content, **options: gsp.read(save(content), **options)


@pytest.mark.parametrize(
    "header",
    [
        "From Bus,To Bus,Länge",
        "protein1,protein2,edge weight",
        "Stop A,Stop B,Route length (mi)",
        "A End,B End,Total cost",
        "fbus,tbus,cost_eur",
        "startNode,endNode,Shape_Leng",
        "ORIGIN_AIRPORT,DEST_AIRPORT,miles",
        "Knoten 1,Knoten 2,Baukosten",
        "gene_a_id,gene_b_id,Price [k€]",
        "From City,To City,USD",
    ],
)
def test_headings_are_understood_by_their_shape(read, header):
    assert read(f"{header}\n{ROWS}").edges == EDGES


@pytest.mark.parametrize("header", ["Départ,Arrivée,Coût", "起点,终点,成本"])
def test_unknown_headings_are_told_by_their_content(read, header):
    with pytest.warns(gsp.InputWarning, match="are taken as the ends"):
        assert read(f"{header}\n{ROWS}").edges == EDGES
    first, second, cost = header.split(",")
    assert (
        read(f"{header}\n{ROWS}", columns={"from": first, "to": second}, cost=cost).edges == EDGES
    )


@pytest.mark.parametrize(
    ("header", "costs", "warning"),
    [
        ("km,total cost", [50], None),
        ("km,Installation cost", [50], 'and not "km"'),
        ("km,cost centre", [2], '"cost centre" looks like a cost'),
        ("length (m),EUR per km", [0.1], "is a rate"),
        ("cost,Maintenance cost", [2], "looks like a cost"),
        ("cost,paths", [2], "looks like requirements"),
        ("cost,voltage level", [2], None),
        ("km,cost/month", [2], "looks like a cost"),
    ],
)
def test_the_cost_among_several_columns(read, recwarn, header, costs, warning):
    instance = read(f"from,to,{header}\nA,B,2,50\n")
    assert instance.costs.tolist() == costs
    assert [warning in str(one.message) for one in recwarn] == [True] * bool(warning)


@pytest.mark.parametrize(
    "amount", ["1 200,50 €", "EUR 1.200,50", "£1,200.50", "1200.5 kr", "R$ 1.200,50", "1200,5 km"]
)
def test_an_amount_may_carry_its_unit(read, amount):
    assert read(f"from;to;cost\nA;B;{amount}\n").costs.tolist() == [1200.5]


@pytest.mark.parametrize(
    ("second", "message"), [("€5", "line 3: this cost is in €"), ("$5k", "not a number")]
)
def test_units_are_not_mixed_or_dropped(read, second, message):
    with pytest.raises(gsp.InputError, match=message):
        read(f"from,to,cost\nA,B,$5\nB,C,{second}\n")


@pytest.mark.parametrize(
    "content",
    [
        f"from,to,cost\n,,EUR\n{ROWS}",
        f"Link,,Cost\nfrom,to,\n{ROWS}",
        f"Site,,Cost\nA,B,EUR\n{ROWS}",
        "From,,To,,Length\nname,kind,name,kind,km\nQuay,x,Mill,x,2\nMill,x,Kiln,x,3\nQuay,x,Kiln,x,9\n",
        f"from,to,cost\n{ROWS}Total,,14\n",
        f"from,to,cost\n{ROWS}Yhteensä,,14\n",
        f"from,to,cost\n{ROWS},,14\n",
        f"from,to,cost\n{ROWS}Total,all links,14\n",
        "from,to,cost,,\nQuay,Mill,2,,Prices "
        "of\nMill,Kiln,3,,2025\nQuay,Kiln,9,,\n,,,,ask the office\n",
        f"from,to,cost\n# checked, twice\n{ROWS}",
        "% sym weighted\n% 3 3 3\n" + ROWS.replace(",", " "),
        "# u v weight\n" + ROWS.replace(",", " ").replace("9", "9 # dear"),
        ",Quay,Mill,Kiln,Total\nQuay,-,2,9,11\nMill,2,-,3,5\nKiln,9,3,-,12\nTotal,11,5,12,28\n",
        "Quay,Mill,Kiln\n0,2,9\n2,0,3\n9,3,0\n",
        "Distances\nkm;Quay;Mill;Kiln\nQuay\nMill;2\nKiln;9;3\n",
        xlsx(
            Links=[
                ["from", "to", "cost"],
                ["Quay", "Mill", 2],
                [None, "Kiln", 9],
                ["Mill", "Kiln", 3],
            ],
            merged=["A2:A3"],
        ),
        xlsx(Links=[*LINKS, ["Sum", None, "=SUM(C2:C4)"]], Notes=[["Made in spring"]]),
    ],
    ids=range(17),
)
def test_what_stands_around_a_table_is_not_taken_for_it(read, content):
    assert Counter((*sorted(edge[:2]), edge[2]) for edge in read(content).edges) == Counter(
        (*sorted(edge[:2]), edge[2]) for edge in EDGES
    )


@pytest.mark.parametrize("row", ["Kiln,,14", "Kiln", "Oven,,7", "Oven"])
def test_a_row_that_was_cut_short_is_no_total_and_no_note(read, row):
    with pytest.raises(gsp.InputError, match="line 5: a node is missing"):
        read(f"from,to,cost\n{ROWS}{row}\n")


@pytest.mark.parametrize(
    "content", ["from,to,cost\n#1,#2,1\n#2,#3,1\n", "A,B\nB,C\n", "n1 n2\nn2 n3\n"]
)
def test_names_that_look_like_comments_or_headings(read, content):
    assert len(read(content, cost="hops").edges) == 2


def test_the_third_column_without_a_header_is_called_cost(read):
    assert read(ROWS, cost="cost").edges == EDGES


def test_numbered_links_are_never_a_matrix_by_chance(save):
    rng = random.Random(0)
    for _ in range(300):
        edges = [
            (*sorted(rng.sample(range(4), 2)), rng.randrange(4)) for _ in range(rng.randint(2, 4))
        ]
        instance, _ = heard(save("\n".join(",".join(map(str, edge)) for edge in edges)))
        assert instance.edges == edges


def heard(path, **options):
    with warnings.catch_warnings(record=True, action="always") as said:
        return gsp.read(path, **options), [str(one.message) for one in said]


@pytest.mark.parametrize(
    "twins", [("007", "7"), ("Málaga", "Malaga"), ("OSLO", "Oslo"), ("7.0", "7"), ("St A", "St  A")]
)
@pytest.mark.parametrize("bulk_from", [10**9, 0])
def test_twins_are_named_from_every_kind_of_input(save, monkeypatch, twins, bulk_from):
    monkeypatch.setattr(names, "BULK_FROM", bulk_from)
    graph = nx.Graph([(twins[0], "x", {"cost": 1}), ("x", twins[1], {"cost": 1})])
    frame = nx.to_pandas_edgelist(graph)
    for make in (
        lambda: gsp.Instance.from_networkx(graph),
        lambda: gsp.Instance.from_pandas(frame),
        lambda: gsp.read(save(frame.to_csv())),
        lambda: gsp.read(save("\n".join(nx.generate_graphml(graph)))),
    ):
        with pytest.warns(
            gsp.InputWarning, match='"{}" and "{}" are taken as different'.format(*twins)
        ):
            make()


def test_mirrors_are_merged_as_a_count_by_hand_says(save):
    rng = random.Random(1)
    for _ in range(100):
        arcs = [(*rng.sample(range(4), 2), rng.randint(1, 2)) for _ in range(rng.randint(1, 12))]
        path = save("u,v,cost\n" + "\n".join(",".join(map(str, arc)) for arc in arcs))
        ways = Counter(arc[:2] for arc in arcs)
        expected = {(u, v): max(ways[u, v], ways[v, u]) for u, v in map(sorted, ways)}
        assert (
            Counter(tuple(sorted(edge[:2])) for edge in heard(path, merge_mirrored=True)[0].edges)
            == expected
        )
        assert bool(heard(path)[1]) == (sum(expected.values()) < len(arcs))


def test_opposite_arcs_of_unequal_cost_are_one_link_unless_both_are_one_way():
    for oneway, costs in ((False, [4]), (True, [5, 4])):
        graph = nx.DiGraph(
            [(1, 2, {"length": 5, "oneway": oneway}), (2, 1, {"length": 4, "oneway": oneway})]
        )
        with pytest.warns(gsp.InputWarning) as said:
            assert gsp.Instance.from_networkx(graph).costs.tolist() == costs
        assert any("differ in cost" in str(one.message) for one in said) != oneway


@pytest.mark.parametrize("workbook", [xlsx, xls, ods])
def test_links_sites_and_requirements_in_one_workbook(save, workbook):
    sites = [
        ["Site name", "Site latitude", "Site longitude", "Is terminal?"],
        ["Quay", 1, 2, "yes"],
    ]
    sites += [["Mill", 2, 2, "no"], ["Kiln", 2, 3, "yes"]]
    needs = [["Site A", "Site B", "Number of paths"], ["Quay", "Kiln", 2]]
    instance = gsp.read(
        save(workbook(Needs=needs, Sites=sites, Links=LINKS, Notes=[["Made in spring"]]))
    )
    assert (instance.edges, instance.terminals, instance.requirement("Quay", "Kiln")) == (
        EDGES,
        ["Quay", "Kiln"],
        2,
    )
    assert (
        instance.presentation.geographic,
        instance.summary.endswith('Not used: sheet "Notes".'),
    ) == (
        True,
        True,
    )


def test_a_doubtful_sheet_is_used_when_it_is_named(save):
    path = save(xlsx(Links=LINKS, Sheet2=[[None, "Quay", "Kiln"], ["Quay", 0, 2], ["Kiln", 2, 0]]))
    with pytest.warns(
        gsp.InputWarning, match='"Sheet2" looks like requirements.*--sheet "requirements=Sheet2"'
    ):
        assert gsp.read(path).requirement("Quay", "Kiln") == 1
    assert gsp.read(path, sheets={"requirements": "Sheet2"}).requirement("Quay", "Kiln") == 2
    path = save(xlsx(Old=[*LINKS[:2]], New=LINKS, Terminals=[["Quay"], ["Kiln"]]))
    with pytest.raises(gsp.InputError, match="sheet Old and sheet New could each hold the links"):
        gsp.read(path)
    instance = gsp.read(path, sheets={"links": "new"})
    assert (instance.edges, instance.terminals) == (EDGES, ["Quay", "Kiln"])


@pytest.mark.parametrize("workbook", [xlsx, xls])
def test_an_error_value_is_never_read_as_no(save, workbook):
    sites = [["name", "terminal"], ["Quay", "yes"], ["Mill", "#N/A"], ["Kiln", "yes"]]
    with pytest.raises(gsp.InputError, match="row 3: the spreadsheet's error value #N/A"):
        gsp.read(save(workbook(Links=LINKS, Sites=sites)))


def test_a_column_that_may_mark_terminals_is_used_when_it_is_named(save):
    nodes = save("Code,x,y,Customer\nQuay,0,0,yes\nMill,1,0,no\nKiln,1,1,yes\n", "nodes")
    with pytest.warns(gsp.InputWarning, match='--column "terminal=Customer"'):
        gsp.read(save(ROWS), nodes=nodes)
    assert gsp.read(save(ROWS), nodes=nodes, columns={"terminal": "Customer"}).terminals == [
        "Quay",
        "Kiln",
    ]


def test_coordinates_that_look_like_degrees(save):
    path = save("name,x,y\nA,10.0,60.0\nB,10.016,60.0\n")
    with pytest.warns(gsp.InputWarning, match="--column lon=x --column lat=y"):
        gsp.read(path)
    assert gsp.read(path, columns={"lon": "x", "lat": "y"}).costs.tolist() == pytest.approx(
        [0.8896], abs=1e-4
    )


@pytest.mark.parametrize(
    "text",
    [
        "Quay\nKiln\n",
        "Quay, Kiln",
        "# ours\nquay kiln",
        "Terminals\nQuay\nKiln",
        "name,terminal\nQuay,1\nMill,0\nKiln,1",
    ],
)
def test_terminals_in_a_file(save, text):
    assert gsp.read(save(ROWS), terminals=save(text, "list")).terminals == ["Quay", "Kiln"]


def test_sites_alone_with_units_and_a_total(save):
    instance = gsp.read(
        save("Site,Easting,Northing\n,m,m\nOld Quay,0,0\nMill,3,4\nTotal,3,4\n"),
        terminals=save("Old Quay\nMill", "list"),
    )
    assert (instance.edges, instance.terminals) == ([("Old Quay", "Mill", 5)], ["Old Quay", "Mill"])
