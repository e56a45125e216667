"""A small valid file of each text format, for tests to vary."""

TABLE = "from,to,cost\nZürich,Málaga,1.5\nMálaga,São Paulo,1200\nSão Paulo,Zürich,0\n"
EDGES = [("Zürich", "Málaga", 1.5), ("Málaga", "São Paulo", 1200), ("São Paulo", "Zürich", 0)]
STP = (
    "SECTION Graph\nNodes 3\nEdges 2\nE 1 2 4\nE 2 3 5\nEND\nSECTION Terminals\nTerminals 2\nT "
    "1\nT 3\nEND\nEOF\n"
)
TSP = "TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 {}\n2 {}\nEOF\n"
GML = (
    'graph [\nnode [ id 0 label "A" ]\nnode [ id 1 label "B" ]\nedge [ source 0 target 1 '
    "weight 2 ]\n]\n"
)
SNDLIB = (
    "?SNDlib native format\nNODES (\nA ( 1 2 )\nB ( 3 4 )\n)\nLINKS (\nL ( A B ) 0 0 0 5 ( "
    "10 7 40 3 )\n)\n"
)
