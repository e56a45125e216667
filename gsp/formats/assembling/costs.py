"""Which number a link costs. A cost is never invented."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing, remark, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.numbers import as_list, check_costs, is_blank, is_number
from gsp.formats.meaning.units import METRES, is_currency, split_amount, to_amounts
from gsp.formats.network import Network
from gsp.model.distances import RULES


class Costs(NamedTuple):
    """What the links cost, and where that came from."""

    values: Array
    name: str | None
    unit: str | None = None
    columns: tuple[str, ...] = ()


def link_costs(network: Network, choice: str | None) -> Costs:
    """Return the costs by an attribute's name, by "distance" or "hops", or by the usual one."""
    found = headings.closest(choice, network.columns) if choice else []
    if not found and network.cost_column and headings.key_of(choice or "") == "cost":
        found = [network.cost_column]
    if len(found) == 1:
        costs = _column(network, found[0])
    elif not len(network.ends) or (not found and str(choice).lower() == "hops"):
        costs = Costs(np.ones(len(network.ends)), "hops" if len(network.ends) else None)
    elif not found and (choice or ("distance" if network.sites_only else "")).lower() == "distance":
        costs = _distances(network)
    elif choice:
        raise _choose(network, found, f'the links have no attribute "{choice}"')
    else:
        costs = _usual(network)
    check_costs(costs.values, network.link_place)
    if len(costs.columns) == 1:
        heading = costs.columns[0]
        question_cost(network.place, heading)
        if headings.may_be_rate(heading) and (lengths := _best(network, headings.length_rank)):
            warn(
                f'{network.place}: "{heading}" looks like a rate, but is taken as the cost of a '
                f'whole link. To have it multiplied by "{lengths[0]}", head it "cost per km".'
            )
    return costs


def question_cost(place: str, heading: str) -> None:
    """Warn of a cost of which more is better."""
    if headings.is_merit(heading):
        warn(
            f'{place}: "{heading}" looks like a score or a confidence, where high is good, but the '
            "links with the lowest are chosen. Add a column such as 1 − score or −log(score), and "
            "name that with --cost."
        )


def _column(network: Network, heading: str) -> Costs:
    values, unit = to_amounts(network.columns[heading], network.link_place, network.decimal)
    return Costs(values, heading, unit or headings.parse(heading).unit or None, (heading,))


def _best(network: Network, rank: Callable[[str], int | None]) -> list[str]:
    """Return the headings of the lowest rank.

    One that fits only loosely must have numbers under it.
    """
    ranks = {one: rank(one) for one in network.columns}
    fitting = {
        one: found
        for one, found in ranks.items()
        if found == 0 or (found and _is_numeric(network, one))
    }
    return [one for one, found in fitting.items() if found == min(fitting.values())]


def usual_headings(network: Network) -> list[str]:
    """Return the columns that could be the cost: money, or else a length."""
    if network.cost_column in network.columns:
        return [str(network.cost_column)]
    money = _best(network, headings.money_rank)
    lengths = _best(network, headings.length_rank)

    def holds_money(heading: str) -> bool:
        first_cell = next(iter(as_list(network.columns[heading], 1)), None)
        return is_currency(split_amount(first_cell)[1]) and not headings.parse(heading).per

    money = money or list(filter(holds_money, network.columns))
    is_plain = money and headings.money_rank(money[0]) == 0
    if is_plain or (len(money) == 1 and _is_numeric(network, money[0])):
        return money
    return lengths or money


def _usual(network: Network) -> Costs:
    found = usual_headings(network)
    rates = [one for one in network.columns if headings.is_rate(one) and _is_numeric(network, one)]
    is_one_without_money = len(found) == 1 and headings.money_rank(found[0]) is None
    is_length = is_one_without_money and headings.length_rank(found[0]) is not None
    if len(rates) == 1 and is_length and headings.key_of(found[0]) not in ("weight", "w"):
        return _product(network, found[0], rates[0])
    if len(rates) == 1 and not found:
        cause = f'"{rates[0]}" is a rate, but is taken as the cost, since no column has the length'
        warn(
            f"{network.place}: {cause}. "
            f'Add one headed length, or confirm it with --cost "{rates[0]}".'
        )
        return _column(network, rates[0])
    if len(found) != 1:
        raise _choose(network, found, "the links have no cost")
    if headings.money_rank(found[0]) == 2 and (lengths := _best(network, headings.length_rank)):
        warn(
            f'{network.place}: the cost is "{found[0]}", and not "{lengths[0]}". '
            f'To choose, give --cost "{found[0]}".'
        )
    return _column(network, found[0])


def _product(network: Network, length: str, rate: str) -> Costs:
    lengths = _column(network, length)
    rates = _column(network, rate)
    per = headings.parse(rate).per
    scale = METRES.get(str(lengths.unit).casefold(), METRES[per]) / METRES[per]
    assumed = "" if str(lengths.unit).casefold() in METRES else f", which is taken to be in {per}"
    cause = f'"{rate}" is a rate, so the cost is that times "{length}"{assumed}'
    warn(f'{network.place}: {cause}. To take one column as it stands, give --cost "{rate}".')
    products = lengths.values * scale * rates.values
    return Costs(products, f'"{rate}" × "{length}"', rates.unit, (length, rate))


def _choose(network: Network, found: list[str], missing: str) -> InputError:
    cause = f"{' and '.join(found)} could each be the cost" if found else missing
    merits = [one for one in _choices(network) if headings.is_merit(one)]
    choices = listing((one for one in _choices(network) if one not in merits), 12)
    caution = ""
    if merits:
        caution = (
            f' "{merits[0]}" looks like a score, where high is good: '
            "turn it into a cost first, such as 1 − score or −log(score)."
        )
    return InputError(f"{network.place}: {cause}. Choose one with --cost: {choices}.{caution}")


def _is_numeric(network: Network, heading: str) -> bool:
    cells = as_list(network.columns[heading], 1000)
    return all(not is_blank(cell) and is_number(split_amount(cell)[0]) for cell in cells)


def _choices(network: Network) -> list[str]:
    no_ids = [one for one in network.columns if one not in ("key", "id")]
    numeric = [one for one in no_ids if _is_numeric(network, one)]
    return list(dict.fromkeys(numeric + ["distance"] * (not len(_unplaced(network))) + ["hops"]))


def _unplaced(network: Network) -> Array:
    linked = np.flatnonzero(np.bincount(network.ends.ravel()))
    if network.coordinates is None:
        return linked
    return linked[~np.isfinite(network.coordinates[linked]).all(axis=1)]


def _distances(network: Network) -> Costs:
    """Return straight-line distances, or great-circle kilometres for longitude and latitude."""
    if len(unplaced := _unplaced(network)) or network.coordinates is None:
        cause = (
            "a distance needs coordinates, and "
            f"{listing(network.nodes[node] for node in unplaced)} have none"
        )
        cure = "Add them" if network.sites_only else "Give them with --nodes"
        raise InputError(
            f"{network.place}: {cause}. "
            f"{cure}, or choose another --cost: {listing(_choices(network))}."
        )
    a = network.coordinates[network.ends[:, 0]]
    b = network.coordinates[network.ends[:, 1]]
    if not network.geographic:
        _warn_of_degrees(network.place, np.concatenate([a[:5000], b[:5000]]))
        return Costs(RULES["PLANE"].cost(a, b), "distance")
    return Costs(RULES["SPHERE"].cost(a, b), "distance", "km")


def _warn_of_degrees(place: str, points: Array) -> None:
    """Planar coordinates start near 0, or are large.

    Degrees are small fractions, far from 0 for their spread.
    """
    is_off_centre = np.abs(points).min(axis=0).max() > 2 * np.ptp(points, axis=0).max()
    if (np.abs(points) <= (180, 90)).all() and is_off_centre and (points != np.round(points)).any():
        cure = "If they are, give --column lon=x --column lat=y, for kilometres."
        warn(f"{place}: x and y are taken as planar, but look like degrees. {cure}")
    else:
        remark("Distances are straight lines in the plane.")
