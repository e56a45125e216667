"""What the columns of a table of nodes say: coordinates, terminals, levels and prizes."""

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, remark, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.flags import are_flags, flags_of
from gsp.formats.meaning.headings import LOOSE, key_of
from gsp.formats.meaning.hints import PRIZE, Hints
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import check_prizes, is_blank, is_number, to_numbers, to_paths
from gsp.formats.meaning.units import to_amounts
from gsp.formats.network import Network, PrizeColumn, Unused
from gsp.formats.tables.table import Table
from gsp.formats.tables.tips import wkt_points
from gsp.model import limits
from gsp.model.requirements import Requirements

# In a graph file, only "connectivity" and "requirement" are levels: r and level often mean other
# things.
PLAIN_LEVEL = 1


def describe_nodes(network: Network, table: Table, kind: str, in_degrees: bool = False) -> None:
    """Take coordinates, terminals and levels from a table with a row for each node.

    `kind` is column or attribute.
    """
    texts = list(table.columns)
    place = table.row_place
    used = place_nodes(network, table, in_degrees)
    flag = flag_heading(table)
    level = level_heading(table, LOOSE if kind == "column" else PLAIN_LEVEL)
    if flag or level:
        paths = np.ones(len(network.nodes), np.int64)
        if level:
            paths = levels_of(table, level, float(bool(flag)))
        chosen = flags_of(table.cells(flag), place) if flag else paths > 0
        network.requirements = Requirements.build(np.flatnonzero(chosen), paths[chosen])
    if prize := table.hints.named(PRIZE, texts):
        network.prizes = prize_column(table, prize, has_marks=bool(flag or level))
    if kind == "column":
        roles = ("terminals", flag), ("levels", level), ("prizes", prize)
        taken = [f'{what} from "{one}"' for what, one in roles if one]
        axes = " and ".join(f'"{one}"' for one in used)
        taken += [f"coordinates from {axes}"] if used else []
        remark(f"In {table.place}: {listing(taken or ['nothing is used'])}.")
    for heading in (heading for heading in texts if heading not in (*used, flag, level, prize)):
        unused = unused_heading(table, heading, f"node {kind}", has_flags=bool(flag or level))
        network.unused.append(unused)


def flag_heading(table: Table) -> str | None:
    """Return the column that marks the terminals. A count of terminals, or the like, is none."""
    flag = table.hints.find("terminal", table.columns, LOOSE)
    usual = table.hints.find("terminal", table.columns, LOOSE - 1)
    return flag if flag and (flag == usual or are_flags(table.cells(flag))) else None


def level_heading(table: Table, worst: int = LOOSE) -> str | None:
    """Return the column of the levels.

    One that says yes or no counts no paths, whatever its heading.
    """
    if named := table.hints.named("paths", table.columns):
        return named
    level = table.hints.find("paths", table.columns, worst)
    cells = [cell for cell in table.cells(level) if not is_blank(cell)] if level else []
    return None if cells and are_flags(cells) and not any(map(is_number, cells)) else level


def levels_of(table: Table, heading: str, blank: float) -> Array:
    """Return a column of levels, with `blank` for an empty cell."""
    cure = f'If "{heading}" does not count paths, give --column paths= to set it aside.'
    try:
        numbers = to_numbers(
            table.cells(heading), "requirement", table.row_place, table.decimal, blank
        )
        levels = to_paths(numbers, table.row_place)
    except InputError as error:
        raise InputError(f"{error} {cure}") from None
    is_guessed = "paths" not in table.hints.columns and flag_heading(table) is None
    if is_guessed and key_of(heading) == "connectivity" and {*levels.tolist()} == {0, 1}:
        idle = counted(int((levels == 0).sum()), "node")
        warn(
            f'{table.place}: "{heading}" is taken as the number of paths, '
            f"which leaves out {idle} with 0. {cure}"
        )
    return levels


def prize_column(table: Table, heading: str, has_marks: bool) -> PrizeColumn:
    """Return the prize of each row. `has_marks` says whether another column marks terminals."""
    cells = table.cells(heading)
    filled = [row for row, cell in enumerate(cells) if not is_blank(cell)]

    def place(at: int) -> str:
        return table.row_place(filled[at])

    amounts, _ = to_amounts([cells[row] for row in filled], place, table.decimal, "prize")
    check_prizes(amounts, place)
    values = np.full(len(cells), np.nan)
    values[filled] = amounts
    return PrizeColumn(values, table.row_place, np.arange(len(cells)), has_marks=has_marks)


def unused_heading(table: Table, heading: str, kind: str, has_flags: bool) -> Unused:
    """Return the entry for a column that was left out. `kind` is what to call it."""
    set_aside = filter(table.hints.sets_aside, headings.ROLES)
    if any(headings.role_rank(heading, role) is not None for role in set_aside):
        return Unused(f'{kind} "{heading}"')
    if rule := headings.node_rule(heading):
        return Unused(f'{kind} "{heading}"', table.place, headings.RULE, rule)
    like = headings.resemblance(heading)
    words = {cell_name(cell).casefold() for cell in table.cells(heading, 1000)}
    if key_of(heading) == "required" and are_flags(list(words)):
        like = "terminal"
    is_ticked = kind == "node column" and words - {""} in ({"yes", "no"}, {"x"})
    if not has_flags and ("terminal" in words or is_ticked):
        like = "terminal"
    cure = f'To use it, give --column "{like}={heading}".'
    if like == "terminal" and not are_flags(list(words)):
        cure = 'Mark the terminals with yes under "terminal", or give --terminals.'
    if like == "paths" and are_flags(list(words)) and not any(map(is_number, words)):
        cure = (
            f'It says yes or no. If that marks the terminals, give --column "terminal={heading}".'
        )
    if like == "cost":
        cure = (
            "Costs of nodes would change the problem, and only links have costs here. "
            f'If these are prizes, give --prizes "{heading}".'
        )
    return Unused(f'{kind} "{heading}"', table.place, None if like == "built" else like, cure)


def axes_headings(hints: Hints, texts: list[str]) -> tuple[str, str, bool] | None:
    """Return the headings of the coordinates, and whether these are longitude and latitude."""
    systems = [("lon", "lat"), ("x", "y")]
    systems.sort(key=lambda roles: not any(hints.named(role, texts) for role in roles))
    for worst in (LOOSE - 1, LOOSE):
        for roles in systems:
            x, y = (hints.find(role, texts, worst) for role in roles)
            if x and y:
                return x, y, roles[0] == "lon" or any(mark in x.casefold() for mark in ("deg", "°"))
    return None


def place_nodes(network: Network, table: Table, in_degrees: bool) -> list[str]:
    """Set the coordinates, and return the headings that they came from."""
    axes = axes_headings(table.hints, list(table.columns))
    pos = headings.closest("pos", table.columns)[:1]
    if axes:
        x = table.cells(axes[0])
        y = table.cells(axes[1])
        used = list(axes[:2])
        on_globe = axes[2]
    elif pos and not any(map(table.hints.sets_aside, ("x", "y"))):
        cells = table.cells(pos[0])
        pairs = [
            one if isinstance(one, list | tuple | np.ndarray) and len(one) > 1 else (None, None)
            for one in cells
        ]
        x = [one[0] for one in pairs]
        y = [one[1] for one in pairs]
        used = pos
        on_globe = False
    elif placed := _wkt_column(table):
        used = [placed[0]]
        x, y = ([None if np.isnan(one) else one for one in axis] for axis in placed[1].T.tolist())
        on_globe = False
        in_degrees = True
    else:
        return []
    x_and_y = [
        to_numbers(one, "coordinate", table.row_place, table.decimal, np.nan) for one in (x, y)
    ]
    points = np.column_stack(x_and_y)
    is_outside = np.abs(points) > ((360, 90) if on_globe else limits.COST)
    if len(bad := np.flatnonzero(is_outside.any(axis=1))):
        place = table.row_place(int(bad[0]))
        raise InputError(
            f"{place}: the coordinates are out of range. Check their order and decimal mark."
        )
    network.coordinates = points
    network.geographic = on_globe or (in_degrees and not (np.abs(points) > (180, 90)).any())
    return used


def _wkt_column(table: Table) -> tuple[str, Array] | None:
    """Return the heading and the points of a column of WKT, unless the user wants no places."""
    for heading in () if any(map(table.hints.sets_aside, ("x", "lon"))) else table.columns:
        has_points = wkt_points(table.cells(heading, 20)) is not None
        if has_points and (points := wkt_points(table.cells(heading))) is not None:
            return heading, points
    return None
