"""STP's section Rules, in both directions."""

import json
from collections.abc import Iterator

import numpy as np

from gsp.errors import InputError
from gsp.formats.meaning.numbers import check_costs, number_text, to_node_ids, to_number
from gsp.formats.network import Network
from gsp.formats.text.stp_scan import Scan
from gsp.model.instance import Instance
from gsp.model.rules.decided import Hubs, Required
from gsp.model.rules.rule import Rule
from gsp.model.rules.survival import HOPS, LENGTH, STRETCH, Limit, Risks, Survival


def rule_lines(instance: Instance) -> Iterator[str]:
    """Yield the lines of the section, which may be none."""
    rule = instance.rule(Survival) or Survival()
    for key, limit in (("Route", rule.route), ("Backup", rule.backup)):
        yield from [f"{key} {limit}"] if limit else ()
    hubs = instance.rule(Hubs)
    yield from (f"H {node + 1}" for node in (hubs.nodes if hubs else rule.hubs))
    if required := instance.rule(Required):
        yield from (f"B {link + 1}" for link in required.links)
    if len(rule.lengths):
        for link in np.flatnonzero(rule.lengths != instance.costs).tolist():
            yield f"W {link + 1} {number_text(rule.lengths[link])}"
    for group, name in enumerate(rule.risks.names):
        yield f"G {' '.join(map(str, (rule.risks.of(group) + 1).tolist()))} {json.dumps(name)}"


def read_rules(scan: Scan, network: Network) -> tuple[Rule, ...]:
    """Return the rules of the section."""
    if "rules" not in scan.sections:
        return ()
    wanted = network.requirements
    assert wanted
    rows, place = scan.records("rules", "h")
    hubs = to_node_ids(rows[:, 0], len(network.nodes), place)
    if len(strays := np.flatnonzero(~np.isin(hubs, wanted.terminals))):
        raise InputError(f"{place(int(strays[0]))}: a hub must be a terminal. Add a T line for it.")
    hubs = np.unique(hubs).astype(np.int64)
    rules: list[Rule] = [Hubs(hubs)] if len(hubs) > 1 else []
    if len(required := _links(scan, "b", network)):
        rules.append(Required(np.unique(required)))
    risks = _risks(scan, len(network.ends))
    route, backup = (_limit(scan, key) for key in ("route", "backup"))
    if route or backup:
        lengths = np.array(network.columns["cost"], float)
        rows, place = scan.records("rules", "w")
        check_costs(rows[:, 1], place)
        lengths[_links(scan, "w", network)] = rows[:, 1]
        rules.append(Survival(risks, route, backup, lengths, hubs))
    elif risks.names:
        rules.append(Survival(risks))
    return tuple(rules)


def _links(scan: Scan, key: str, network: Network) -> np.ndarray:
    rows, place = scan.records("rules", key)
    numbers = rows[:, 0]
    if len(
        bad := np.flatnonzero((numbers % 1 != 0) | (numbers < 1) | (numbers > len(network.ends)))
    ):
        raise InputError(f"{place(int(bad[0]))}: expected the number of an E line, from 1.")
    return numbers.astype(np.int64) - 1


def _limit(scan: Scan, key: str) -> Limit | None:
    if key not in scan.values:
        return None
    text, line = scan.values[key]
    kind = next(one for one in (HOPS, STRETCH, LENGTH) if text.lower().endswith(one))
    value = to_number(text.lower().removesuffix(kind))
    if value is None or not 0 <= value < np.inf:
        raise scan.source.error(line, f'"{text}" is no limit. Write one as 1200, 6hops or 1.5x.')
    return Limit(value, kind)


def _risks(scan: Scan, link_count: int) -> Risks:
    names: list[str] = []
    members = []
    for content, line in scan.groups:
        numbers, quote, rest = content.partition('"')
        try:
            name = json.loads(quote + rest) if quote else str(len(names) + 1)
            links = [int(word) - 1 for word in numbers.partition("#")[0].split()[1:]]
            if not links or min(links) < 0 or max(links) >= link_count:
                raise ValueError
        except ValueError:
            cause = 'expected G, the numbers of some E lines from 1, and perhaps a "name".'
            raise scan.source.error(line, cause) from None
        names.append(name)
        members.append(links)
    groups = np.arange(len(names)).repeat(list(map(len, members))) if names else np.zeros(0, int)
    return Risks.build(names, groups, np.array([link for links in members for link in links], int))
