"""The rules that options add to an instance: risks, limits, required links and hubs."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, remark, suggest, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.flags import flags_of
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import Directory
from gsp.formats.meaning.numbers import Place, as_list, check_costs, to_number
from gsp.formats.meaning.units import METRES, to_amounts
from gsp.formats.options import Options
from gsp.formats.tables import risks as risk_tables
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.model.rules.decided import Hubs, Required
from gsp.model.rules.survival import HOPS, LENGTH, MOST_TERMINALS, STRETCH, Limit, Risks, Survival

_LIMIT = re.compile(r"(?i)\s*([\d.,]+(?:e[-+]?\d+)?)\s*([a-z×]*)\s*")


class LinkColumns(NamedTuple):
    """The attributes that the links came with."""

    place: str
    columns: dict[str, Any]
    rows: Array | None  # by link: its row, or -1. None: its own number.
    row_place: Place
    decimal: str = "point"

    def heading(self, name: str, flag: str) -> str:
        """Return the column that an option names."""
        if len(found := headings.closest(name, self.columns)) != 1:
            hint = suggest(name, self.columns) or "Leave the option out."
            raise InputError(f'{self.place}: the links have no column "{name}" for {flag}. {hint}')
        return found[0]

    def cells(self, heading: str) -> list[Any]:
        """Return a column by link."""
        cells = as_list(self.columns[heading])
        return (
            cells
            if self.rows is None
            else [None if row < 0 else cells[row] for row in self.rows.tolist()]
        )

    def link_place(self, link: int) -> str:
        """Return how messages name a link."""
        return self.row_place(link if self.rows is None else max(0, int(self.rows[link])))

    def flags(self, name: str, flag: str) -> Array:
        """Return a column of yes and no by link."""
        heading = self.heading(name, flag)
        return flags_of(self.cells(heading), self.link_place, heading)


def with_rules(
    instance: Instance,
    columns: LinkColumns,
    options: Options,
    hints: Hints,
    discs: Callable[[Instance, Survival, float], Risks] | None = None,
) -> Instance:
    """Each option replaces its own part of the rules that the instance has from its file."""
    place = columns.place
    hubs = np.unique(Directory(instance.nodes, loose=True).find(options.hub, lambda _: "--hub"))
    if len(hubs):
        instance = instance.without(Hubs).under(Hubs(hubs) if len(hubs) > 1 else None)
        instance = instance.presented(hubs=hubs)
    if instance.places:
        _refuse_with_places(instance, place, options)
        return instance
    instance, unit = _with_lengths(instance, columns, options)
    if options.require is not None:
        links = np.flatnonzero(columns.flags(options.require, "--require"))
        remark(f"{counted(len(links), 'link')} must be built.")
        instance = instance.without(Required).under(Required(links) if len(links) else None)
    rule = instance.rule(Survival) or Survival()
    rule = replace(
        rule,
        route=parse_limit(options.route_limit, "--route-limit", unit) or rule.route,
        backup=parse_limit(options.backup_limit, "--backup-limit", unit) or rule.backup,
    )
    if rule.route or rule.backup:
        rule = replace(rule, lengths=np.array(instance.lengths), hubs=instance.hubs)
    if options.risks is not None:
        rule = replace(rule, risks=_risks(instance, columns, options.risks, hints))
    if options.separation:
        if discs is None:
            raise InputError(f"{place}: --separation needs the streets of a map. Give --risks.")
        rule = replace(
            rule, risks=rule.risks.followed_by(discs(instance, rule, options.separation))
        )
    if rule.risks.names or rule.route or rule.backup:
        instance = instance.under(rule)
    return _checked(instance, place)


def parse_limit(given: Any, flag: str, unit: str | None = None) -> Limit | None:
    """Read a length, perhaps with a unit; or hops; or a stretch."""
    if given is None:
        return None
    found = _LIMIT.fullmatch(str(given))
    value = to_number(found[1]) if found else None
    ending = found[2].lower() if found else ""
    kind = {"": LENGTH, "hop": HOPS, "hops": HOPS, "x": STRETCH, "×": STRETCH}.get(ending)
    if value is None or not value <= limits.COST or (kind is None and ending not in METRES):
        raise InputError(
            f'{flag} cannot be "{given}". Give a length such as 1200, or 6hops, or 1.5x.'
        )
    if kind is None:
        if str(unit).casefold() not in METRES:
            raise InputError(f'{flag} is "{given}", but the lengths have no unit. Leave it out.')
        return Limit(value * METRES[ending] / METRES[str(unit).casefold()], LENGTH)
    return Limit(value, kind)


def _with_lengths(
    instance: Instance, columns: LinkColumns, options: Options
) -> tuple[Instance, str | None]:
    """Return the instance with the lengths of a column, unless a map or the costs give them."""
    reading = instance.presentation.reading
    assert reading
    has_limit = options.route_limit is not None or options.backup_limit is not None
    if options.length is not None:
        heading = columns.heading(options.length, "--length")
    elif instance.presentation.shapes:
        return instance, "km"
    else:
        ranks = {one: headings.length_rank(one) for one in columns.columns}
        best = [
            one
            for one, rank in ranks.items()
            if rank == min((r for r in ranks.values() if r is not None), default=-1)
        ]
        if len(best) > 1 and has_limit:
            raise InputError(
                f"{columns.place}: {' and '.join(best)} could each be the length. Give --length."
            )
        if len(best) != 1 or best[0] == reading.cost:
            return instance, reading.unit
        heading = best[0]
    try:
        lengths, unit = to_amounts(
            columns.cells(heading), columns.link_place, columns.decimal, "length"
        )
        check_costs(lengths, columns.link_place)
    except InputError:
        if has_limit or options.length is not None:
            raise
        return instance, None  # only the audit would have liked them
    if has_limit:
        remark(f'The lengths are "{heading}".')
    if has_limit or options.length is not None:
        reading.unused = [one for one in reading.unused if not one.endswith(f' "{heading}"')]
    return instance.presented(lengths=lengths), unit or headings.parse(heading).unit or heading


def _risks(instance: Instance, columns: LinkColumns, given: Any, hints: Hints) -> Risks:
    if isinstance(given, str) and headings.closest(given, columns.columns):
        risks = risk_tables.from_cells(columns.cells(columns.heading(given, "--risks")))
    elif hasattr(given, "items"):
        risks = risk_tables.from_mapping(given, instance)
    else:
        risks = risk_tables.from_file(given, instance, hints, list(columns.columns))
    if not risks.names:
        warn(f"{columns.place}: --risks names no group of links, so it changes nothing.")
    remark(f"{counted(len(risks.names), 'group')} of links can fail together.")
    return risks


def _refuse_with_places(instance: Instance, place: str, options: Options) -> None:
    given = [key for key in options.RULES if getattr(options, key) is not None]
    if given or instance.rule(Hubs):
        what = f"--{given[0].replace('_', '-')}" if given else "a second --hub"
        raise InputError(
            f"{place}: {what} needs a list of links, and more than {limits.LISTED_PLACES:,} places "
            "have none. List the candidate links."
        )


def _checked(instance: Instance, place: str) -> Instance:
    """Refuse the combinations that the solver cannot honour."""
    rule = instance.rule(Survival)
    if not instance.has_planning_rules:
        return instance
    if instance.optional:
        raise InputError(
            f"{place}: with prizes, it is open who is served, so risks, limits, required links and "
            "several hubs are not supported. First find who is served without those."
        )
    if instance.drops:
        _check_drops(instance, rule, place)
    if rule:
        wanted = instance.requirements
        to_hubs = wanted.between(rule.hubs[:, None], np.setdiff1d(wanted.terminals, rule.hubs))
        if (to_hubs != to_hubs[:1]).any():
            raise InputError(
                f"{place}: a limit on the routes to several hubs is not supported where a terminal "
                "needs more paths to one of them than to another. Give levels alone."
            )
        if wanted.highest < 2 and (rule.backup or rule.risks.names):
            warn(
                f"{place}: no pair needs two paths, so none has to survive a failure, and risks "
                "and a backup limit change nothing. Raise the connectivity."
            )
        paths = wanted.most_paths(len(instance.nodes))
        has_ring_pairs = rule.risks.names or (rule.backup and not len(rule.hubs))
        least = 1 if rule.limits_all_pairs else 2 if has_ring_pairs else limits.PATHS + 1
        if (count := np.count_nonzero(paths >= least)) > MOST_TERMINALS:
            raise InputError(
                f"{place}: the pairs of {count:,} terminals are too many to watch; the limit is "
                f"{MOST_TERMINALS:,}. Give fewer two paths, or limit only the routes to a --hub."
            )
    return instance


def _check_drops(instance: Instance, rule: Survival | None, place: str) -> None:
    drops = instance.drops
    assert drops
    required = instance.rule(Required)
    counts = np.bincount(drops.sites, minlength=len(instance.nodes))
    degree = np.bincount(instance.ends.ravel(), minlength=len(counts))
    needs_more = instance.requirements.most_paths(len(counts)) > 1
    watched = (
        rule.hubs
        if rule and len(rule.hubs)
        else instance.hubs[: len(instance.hubs) * bool(instance.rule(Hubs))]
    )
    cause = ""
    if required and np.isin(required.links, drops.links).any():
        cause = "one of them is required"
    elif np.isin(watched, drops.sites).any():
        cause = "one of those sites is a hub"
    elif rule and ((counts > 0) & ((counts < degree) | needs_more)).any():
        cause = "direct links let paths pass through those sites"
    elif rule and rule.limits_all_pairs:
        cause = "the routes between all pairs are limited, and not those to a --hub"
    if cause:
        raise InputError(
            f"{place}: sites that choose one of several drops are not supported where {cause}. "
            "Give --drops 1."
        )
