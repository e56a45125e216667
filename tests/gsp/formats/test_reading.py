import csv
import gzip
import math

import pytest

import gsp
from gsp.formats.tables.cells import sheets
from gsp.formats.text import stp_scan
from gsp.model import limits
from tests.support.small_files import EDGES, GML, SNDLIB, STP, TABLE, TSP
from tests.support.workbooks import ods, xls, xlsx


@pytest.mark.filterwarnings("ignore:.*to itself is dropped")
def test_public_files_have_their_published_values(reference_data):
    rows = list(
        csv.DictReader((reference_data / "formats" / "expected.csv").read_text().splitlines())
    )
    assert rows
    for row in rows:
        optimum = row["optimum_at_connectivity_1"]
        instance = gsp.read(
            reference_data / "formats" / row["file"],
            connectivity=1,
            cost=None if optimum else "hops",
        )
        assert (len(instance.nodes), len(instance.edges)) == (
            int(row["nodes"]),
            int(row["links"]),
        ), row
        assert gsp.solve(instance).cost == float(optimum or len(instance.nodes) - 1), row


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-be"),
        gzip.compress(TABLE.encode()),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", ";").replace("1.5", "1,5").replace("1200", "1.200"),
        TABLE.replace("1200", '"1,200.00"'),
        TABLE.replace("ü", "u\u0308", 1).replace(",", " , "),
        TABLE.replace("from,to,cost", "Links, spring plan\n\n,,\nSOURCE,Target,Length (km)")
        + "\n,,\n",
        TABLE.replace("from,to,cost\n", ""),
        xlsx(Plan=[["Our links"], [], ["From", "To", "Weight"], *EDGES]),
        xls(Plan=[["Our links"], [], ["From", "To", "Weight"], *EDGES]),
        ods(Plan=[["Our links"], [], ["From", "To", "Weight"], *EDGES]),
    ],
    ids=range(14),
)
@pytest.mark.parametrize("bulk_from", [10**9, 0])
def test_tables_as_people_save_them_give_the_clean_result(save, monkeypatch, content, bulk_from):
    monkeypatch.setattr(sheets, "BULK_FROM", bulk_from)
    assert gsp.read(save(content)).edges == EDGES


@pytest.mark.parametrize(
    "names", [["10", "2", "7"], ["007", "7", "8"], ["1", "2", "x"], ["-1", "5", "99999999999"]]
)
def test_large_and_small_tables_name_their_nodes_alike(save, monkeypatch, names):
    path = save("u,v,cost\n{0},{1},1\n{1},{2},2\n".format(*names))
    small = gsp.read(path)
    monkeypatch.setattr(sheets, "BULK_FROM", 0)
    assert (gsp.read(path).nodes, gsp.read(path).edges) == (small.nodes, small.edges)
    assert sorted(map(str, small.nodes)) == sorted(names)


def test_a_link_between_a_and_b_is_not_taken_for_the_header(save):
    assert gsp.read(save("c,a,2\na,b,1\nb,c,3\n")).costs.tolist() == [2, 1, 3]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1252", name) for name in ("São Paulo", "Logroño", "Tromsø", "Liège", "Å", "5 €")),
        ("cp1250", "Piešťany"),
        ("cp1251", "Новосибирск"),
        ("cp932", "さいたま"),
    ],
)
def test_a_code_page_is_guessed_aloud(save, encoding, name):
    path = save(f"from,to,cost\n{name},Oslo,1\n".encode(encoding))
    with pytest.warns(gsp.InputWarning, match=f"read as {encoding}"):
        assert gsp.read(path).nodes[0] == name
    assert gsp.read(path, encoding=encoding).nodes[0] == name


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("1200", "n/a"), 'line 3: cost "n/a" is not a number'),
        (TABLE.replace("1200", "-3"), "line 3: cost -3 is negative"),
        (TABLE.replace("1200", "inf"), "line 3: cost inf is not finite"),
        (TABLE.replace("1.5", "1,5"), "line 2: 4 cells stand under 3 headings"),
        (TABLE.replace("Málaga,São", ",São"), "line 3: a node is missing"),
        (TABLE.replace("Málaga,1.5", '"Málaga,1.5'), "line 2: .* quote is never closed"),
        (TABLE.encode() + b"A\xff,B,1\n", "line 5: this is not valid UTF-8"),
        ("from;to;cost\na;b;1.200\n", "could be 1200 or 1.2. Give --decimal"),
        ("from,to,weight,length\na,b,1,2\n", "weight and length could each be the cost"),
        ("from,to,delay,note\na,b,1,x\n", "no cost. Choose one with --cost: delay, hops"),
        ("", "is empty"),
        ('from,to,cost,note\na,b,1,"x\nb,c,2,y\n', "line 2: .* quote is never closed"),
        (STP.replace("E 2 3 5\n", ""), "line 3: 2 edges are declared, but 1 are listed"),
        (STP.replace("E 2 3 5", "E 2 4 5"), "line 5: there is no node 4"),
        (STP.replace("E 2 3 5", "E 2 3 nan"), "line 5: cost nan is not finite"),
        (STP.replace("E 2 3", "A 2 3"), "line 5: the network is directed"),
        (STP.replace("EOF\n", ""), "cut short"),
        (STP.replace("Nodes 3", "Nodes 99999999999"), "line 2: .* exceed the limit"),
        (
            STP.replace("EOF", "SECTION Requirements\nR 1 3 2\nR 3 1 1\nEND\nEOF"),
            "line 14: .* conflicts with 2 at .* line 13",
        ),
        (
            STP.replace("EOF", "SECTION Requirements\nR 1 2 2\nEND\nEOF"),
            "line 13: node 2 is not a terminal",
        ),
        (
            STP.replace("EOF", "SECTION Requirments\nDefault 2\nEND\nEOF"),
            'line 12: .* Did you mean "Requirements"',
        ),
        (TSP.format("EUC_2D", "0 0", "1 1").replace(": 2", ": 3"), "DIMENSION is 3"),
        (
            TSP.format("EUC_2D", "0 0", "1 1").replace(": 2", ": 185900"),
            "line 2: .* exceed the limit",
        ),
        (
            TSP.format("EUC_2D", "0 0", "1 1").replace("TSP", "ATSP"),
            "line 1: the network is directed",
        ),
        ("3 2\n1 2 4\n2 3 5\n3\n1 3\n", "line 4: expected the count of the 2 terminals"),
        (GML.replace("target 1", "target 5"), 'line 4: there is no node "5"'),
        (SNDLIB[:-3], "cut short"),
        (
            '<!DOCTYPE x [<!ENTITY a "aa">]>\n<graphml><graph><node id="&a;"/></graph></graphml>',
            "line 1: XML entities",
        ),
        (gzip.compress(TABLE.encode())[:-9], "gzip data is damaged"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
@pytest.mark.parametrize("bulk_from", [10**9, 0])
def test_bad_files_are_refused_with_place_and_cause(save, monkeypatch, content, message, bulk_from):
    monkeypatch.setattr(sheets, "BULK_FROM", bulk_from)
    monkeypatch.setattr(stp_scan, "BULK_FROM", bulk_from)
    with pytest.raises(gsp.InputError, match=f"input.*{message}"):
        gsp.read(save(content))


def test_the_unpacked_size_is_limited(save, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 6000)
    for content in (gzip.compress(b" " * 100_000), xlsx(Links=[["from", "to", "cost"], *EDGES])):
        with pytest.raises(gsp.InputError, match="exceeds the limit"):
            gsp.read(save(content))


@pytest.mark.parametrize(
    ("extra", "message", "links"),
    [
        ("Oslo,Oslo,1\n", "line 5: the link from Oslo to itself is dropped", 3),
        ("ZÜRICH,Oslo,1\n", "different nodes", 4),
    ],
)
def test_doubtful_rows_get_a_warning(save, extra, message, links):
    with pytest.warns(gsp.InputWarning, match=message):
        assert len(gsp.read(save(TABLE + extra)).edges) == links


def test_a_table_of_nodes_gives_distances_and_terminals(save):
    links, nodes = (
        [["from", "to"], ["A", "B"], ["B", "C"]],
        [["name", "lat", "lon", "terminal"], ["A", 0, 0, "yes"], ["B", 0, 90], ["C", 90, 0, "x"]],
    )
    instance = gsp.read(save(xlsx(Links=links, Nodes=nodes)), cost="distance")
    assert instance.terminals == ["A", "C"]
    assert instance.costs.tolist() == pytest.approx([math.pi / 2 * 6371.0088] * 2)
    with pytest.raises(gsp.InputError, match=r'line 3: the node "C" is not in .*nodes'):
        gsp.read(
            save("from,to\nA,B\nB,C\n"),
            nodes=save("name,x,y\nA,0,0\nB,1,1\n", "nodes"),
            cost="distance",
        )


def test_topohub_names_a_backbone_in_km():
    instance = gsp.read("topohub:sndlib/polska")
    assert (len(instance.nodes), instance.edges[0]) == (12, ("Gdansk", "Warsaw", 273.93))
    with pytest.raises(gsp.InputError, match='Did you mean "sndlib/polska"'):
        gsp.read("topohub:sndlib/polsak")
