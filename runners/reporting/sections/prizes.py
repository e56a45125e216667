"""Who is worth connecting?"""

from typing import NamedTuple

import numpy as np

from gsp.drawing.pictures import printable
from runners.plan import Entry, value_text
from runners.reporting import charts
from runners.reporting.content import Block, Picture, Section, Table, Text, file_stem
from runners.reporting.study import Study

MOST_DRAWN = 40


class _Outcome(NamedTuple):
    """The cheapest design of an instance with prizes."""

    entry: Entry
    served: int
    link_cost: float
    missed_prizes: float
    is_proven: bool

    @property
    def share(self) -> float:
        return 100 * self.served / (self.entry.optional_terminals or 1)


def sections(study: Study) -> list[Section]:
    """Return the section, if any instance with prizes has a design."""
    families: dict[str, list[_Outcome]] = {}
    for outcome in sorted(_outcomes(study), key=lambda one: one.entry.prize_scale or 0):
        families.setdefault(str(outcome.entry.unscaled_name), []).append(outcome)
    if not families:
        return []
    lead = (
        "The cheapest design of each instance with prizes. An optional terminal is served where "
        "its prize pays for the links to it, so higher prizes serve more, and build more."
    )
    blocks: list[Block] = [Text(lead)]
    scaled = [(name, outcomes) for name, outcomes in families.items() if len(outcomes) > 1]
    blocks += [_curve(number, *one) for number, one in enumerate(scaled[:MOST_DRAWN], 1)]
    return [Section("prizes", "Who is worth connecting?", [*blocks, _table(families)])]


def _outcomes(study: Study) -> list[_Outcome]:
    best = study.cheapest_runs()
    best = best[[bool(study.entries[number].optional_terminals) for number in best.instance]]
    wanted = best.index.to_numpy()
    cells = {
        name: {
            row: cell.as_py()
            for rows, column in study.column(name, wanted)
            for row, cell in zip(rows, column, strict=True)
        }
        for name in (("served", "link_cost", "missed_prizes") if len(best) else ())
    }
    return [
        _Outcome(
            study.entries[run.instance],
            len(cells["served"][row]),
            cells["link_cost"][row],
            cells["missed_prizes"][row],
            run.status == "optimal",
        )
        for row, run in best.iterrows()
    ]


def _curve(number: int, name: str, outcomes: list[_Outcome]) -> Picture:
    figure, (axes,) = charts.panels(1, 3.6)
    points = np.array([(one.link_cost, one.share) for one in outcomes])
    axes.plot(*points.T, color=charts.COLOURS[0], marker="o", clip_on=False)
    axes.set(xlabel="Cost of building", ylabel="Optional terminals served (%)", ylim=(0, 100))
    axes.set_xlim(0, 1.1 * points[:, 0].max() or 1)
    axes.set_title(printable(name), pad=14)
    # Points that lie too close for a label each share one.
    groups: list[list[int]] = []
    size = np.array([axes.get_xlim()[1], 100])
    for at, point in enumerate(points):
        if groups and (np.abs(point - points[at - 1]) < (0.07, 0.04) * size).all():
            groups[-1].append(at)
        else:
            groups.append([at])
    for group in groups:
        ends = dict.fromkeys(value_text(outcomes[group[at]].entry.prize_scale) for at in (0, -1))
        offset = (14, 1) if points[group[-1], 1] < 5 else (4, -12)
        label = f"×{' to '.join(ends)}"
        axes.annotate(label, points[group[-1]], offset, textcoords="offset points", size=8)
    caption = (
        f"{name}: the share served against the cost of building. Each point is the cheapest design "
        "for the prizes times the factor beside it."
    )
    return Picture.of(f"served-{number}-{file_stem(name)}", caption, figure)


def _table(families: dict[str, list[_Outcome]]) -> Table:
    columns = {
        "Instance": "",
        "Prize scale": "g",
        "Served": ",d",
        "Share served (%)": ".1f",
        "Cost of building": ",.8g",
        "Missed prizes": ",.8g",
        "Proven": "",
    }
    rows = [
        [
            name,
            one.entry.prize_scale,
            one.served,
            one.share,
            one.link_cost,
            one.missed_prizes,
            "yes" if one.is_proven else "no",
        ]
        for name, outcomes in families.items()
        for one in outcomes
    ]
    return Table("served", "Whom the cheapest designs serve.", columns, rows)
