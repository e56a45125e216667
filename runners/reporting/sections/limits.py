"""What does more money buy?"""

import re
from typing import NamedTuple

from gsp.drawing.pictures import printable
from runners.plan import Entry
from runners.reporting import charts
from runners.reporting.content import Block, Picture, Section, Table, Text, file_stem
from runners.reporting.study import Study

MOST_DRAWN = 40
TITLES = {
    "route_limit": "Route limit",
    "backup_limit": "Backup limit",
    "separation": "Separation",
}


class _Outcome(NamedTuple):
    """The cheapest design of an instance, if it has one."""

    entry: Entry
    cost: float | None
    is_proven: bool

    @property
    def varied(self) -> dict[str, str]:
        return self.entry.varied or {}


def sections(study: Study) -> list[Section]:
    """Return the section, if the job lists several limits or separations for an instance."""
    best = {run.instance: run for run in study.cheapest_runs().itertuples()}
    families: dict[str, list[_Outcome]] = {}
    for number, entry in enumerate(study.entries):
        if entry.varied:
            run = best.get(number)
            outcome = _Outcome(entry, run and run.cost, bool(run and run.status == "optimal"))
            families.setdefault(str(entry.unvaried_name), []).append(outcome)
    if not families:
        return []
    lead = "The cheapest design for each limit or separation that the job lists."
    blocks: list[Block] = [Text(lead)]
    drawn = [one for one in families.items() if any(each.cost is not None for each in one[1])]
    blocks += [_curves(number, *one) for number, one in enumerate(drawn[:MOST_DRAWN], 1)]
    return [Section("limits", "What does more money buy?", [*blocks, _table(families)])]


def _curves(number: int, name: str, outcomes: list[_Outcome]) -> Picture:
    """The key with the most values is the axis, and the others tell the curves apart."""
    key = max(outcomes[0].varied, key=lambda key: len({one.varied[key] for one in outcomes}))
    place, unit = _places([one.varied[key] for one in outcomes])
    curves: dict[str, list[_Outcome]] = {}
    for one in sorted(outcomes, key=lambda one: place[one.varied[key]]):
        others = (f"{TITLES[other]} {value}" for other, value in one.varied.items() if other != key)
        curves.setdefault(", ".join(others), []).extend([one] * (one.cost is not None))
    figure, (axes,) = charts.panels(1, 3.6)
    for at, (label, points) in enumerate(curves.items()):
        colour = charts.COLOURS[at % len(charts.COLOURS)]
        xs = [place[one.varied[key]] for one in points]
        costs = [one.cost or 0.0 for one in points]
        axes.plot(xs, costs, color=colour, label=printable(label))
        faces = [colour if one.is_proven else "white" for one in points]
        axes.scatter(xs, costs, c=faces, edgecolors=colour, zorder=3)
    if unit is None:
        axes.set_xticks(list(place.values()), list(place))
    unit = "m" if key == "separation" else {"x": "stretch"}.get(unit or "", unit)
    axes.set(xlabel=TITLES[key] + (f" ({unit})" if unit else ""), ylabel="Cost")
    axes.set_title(printable(name))
    if len(curves) > 1:
        axes.legend()
    caption = (
        f"{name}: the cost against the {TITLES[key].lower()}. A full point is proven optimal. "
        "Where no design was found, there is no point."
    )
    return Picture.of(f"limits-{number}-{file_stem(name)}", caption, figure)


def _places(texts: list[str]) -> tuple[dict[str, float], str | None]:
    """Return where each value lies on an axis, and its unit. Mixed units stand in turn."""
    found = {text: re.fullmatch(r"(\d+\.?\d*)\s*(\D*)", text) for text in texts}
    units = {one[2] if one else None for one in found.values()}
    if len(units) == 1 and None not in units:
        return {text: float(one[1]) for text, one in found.items() if one}, units.pop()
    return {text: float(at) for at, text in enumerate(found)}, None


def _table(families: dict[str, list[_Outcome]]) -> Table:
    keys = [key for key in TITLES if any(key in one[0].varied for one in families.values())]
    columns = {"Instance": "", **{TITLES[key]: "" for key in keys}}
    columns |= {"Cost": ",.8g", "Above the cheapest (%)": ".1f", "Proven": ""}
    rows = []
    for name, outcomes in families.items():
        cheapest = min((one.cost for one in outcomes if one.cost is not None), default=0)
        for one in outcomes:
            extra = 100 * (one.cost / cheapest - 1) if one.cost and cheapest else None
            proven = "no design" if one.cost is None else "yes" if one.is_proven else "no"
            rows.append([name, *(one.varied.get(key, "") for key in keys), one.cost, extra, proven])
    return Table("limits", "What each limit costs.", columns, rows)
