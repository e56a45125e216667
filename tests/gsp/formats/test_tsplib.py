import pytest

import gsp
from tests.support.small_files import TSP


@pytest.mark.parametrize(
    ("rule", "point", "cost"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_3D", "1 2 2", 3),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.3 2.3", 4),
        ("MAN_3D", "1 2 3", 6),
        ("MAX_2D", "1 2.6", 3),
        ("MAX_3D", "1 2 7", 7),
        ("ATT", "30 40", 16),
        ("GEO", "0.30 0", 56),
        ("XRAY1", "350 2 3", 1000),
        ("XRAY2", "350 2 3", 800),
    ],
)
def test_tsplib_distance_rules(save, rule, point, cost):
    assert gsp.read(save(TSP.format(rule, " ".join("0" for _ in point.split()), point))).edges == [
        (1, 2, cost)
    ]


@pytest.mark.parametrize("side", ["UPPER", "LOWER"])
@pytest.mark.parametrize("diagonal", ["", "_DIAG"])
@pytest.mark.parametrize("order", ["ROW", "COL"])
def test_tsplib_matrix_layouts(save, side, diagonal, order):
    cells = [(i, j) if order == "ROW" else (j, i) for i in range(1, 5) for j in range(1, 5)]
    numbers = [
        10 * min(cell) + max(cell)
        for cell in cells
        if (diagonal if cell[0] == cell[1] else (cell[0] < cell[1]) == (side == "UPPER"))
    ]
    head = (
        "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: "
        f"{side}{diagonal}_{order}\nEDGE_WEIGHT_SECTION\n"
    )
    assert gsp.read(save(head + " ".join(map(str, numbers)))).edges == [
        (i, j, 10 * i + j) for i in range(1, 5) for j in range(i + 1, 5)
    ]
