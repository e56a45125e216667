"""What a heading or an attribute's name means. All formats guess here, and nowhere else.

A heading is split into words, units and a rate. Each rule gives it a rank, where 0 is the usual
spelling and a higher rank a looser one. The lowest rank wins, so a looser rule never changes how a
plainly headed file is read.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from gsp.formats.meaning.names import without_accents
from gsp.formats.meaning.units import CURRENCIES, METRES


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(pair.split()[0], pair.split()[1]) for pair in text.split(",")]


_PLAIN = _pairs(
    "from to, source target, src dst, source destination, origin destination, start end, u v, "
    "i j, a b"
)
_USUAL_ENDS = [
    *_PLAIN,
    ("tail", "head"),
    *(
        (word + a, word + b)
        for word in ("node", "site", "city", "end")
        for a, b in _pairs("1 2, a b")
    ),
    *((a + word, b + word) for word in ("node", "id", "site") for a, b in _PLAIN[:2]),
]
_SIDES = _PLAIN + _pairs(
    "tail head, src dest, src tgt, source dest, source sink, origin dest, orig dest, begin end, "
    "first second, "
    "parent child, left right, local remote, upstream downstream, von nach, origen destino, "
    "hv lv, a z, f t, 0 1, 1 2"
)
_NODE_WORDS = (
    "node|site|city|town|bus|end|vertex|point|station|location|place|junction|building|router"
    "|terminal"
)
_NAME_WORDS = "id|name|label|code|number|no"
_MONEY = r"\w*(?:costs?|prices?|kosten|preis)|capex|cout|prix|cost[eo]|custo|precio"
_LENGTH = r"\w*(?:length|distance|lange|laenge)|weight|dist|len|leng|longueur|distancia|entfernung"
_PLACE = r"[xyz]|lon|lng|long|longitude|lat|latitude|easting|northing"
_MERIT = (
    r"\w*score|confidence|conf|probability|prob|likelihood|similarity|reliability|affinity|trust"
)
_RATE = (
    r"unit|rate|per|pro|specific|linear|unitaire|unitario|lfm|(?:einheits|meter)(?:preis|kosten)"
)
# In the common languages of Europe, without accents.
_LON = (
    "longitude|lon|long|lng|longitud|longitudine|lange|laenge|langengrad|laengengrad|lengtegraad|"
    "lengdegrad|længdegrad|langd|pituusaste|d[lł]ugosc|delka|hosszusag|долгота"
)
_LAT = (
    "latitude|lat|latitud|latitudine|breite|breitengrad|breedtegraad|breddegrad|breddgrad|bredd|"
    "leveysaste|szerokosc|sirka|szelesseg|широта"
)
_TIME = r"date|time|year|month|day"
_IDLE = {
    "total",
    "in",
    "of",
    "the",
    "k",
    "mio",
    "net",
    "is",
    "a",
    "link",
    "edge",
    "node",
    "site",
    "flag",
}
_COUNTING = {"number", "num", "no", "n", "min", "minimum", "required", "needed", "disjoint"}
_DRAWING = {
    "coord",
    "coords",
    "coordinate",
    "koordinate",
    "pos",
    "position",
    "point",
    "utm",
    "gps",
    "dd",
    "deg",
    "wgs",
}
_DRAWING |= {"coordenada", "coordonnee", "coordinata", "koordinat", "coordinaat", "geo", "geogr"}
_DRAWING |= {"geografische", "geographische", "geograficzna", "zemepisna", "foldrajzi"}

SHAPEFILE_LETTERS = 10
_CUT_WORDS = """connectivity requirement required disjoint paths level terminal flag longitude
latitude easting northing coordinate position deg km kilometre kilometer metre meter mile cost
price capex kosten preis length distance weight longueur distancia entfernung source target origin
destination upstream downstream node site vertex point station location junction building router
name label number existing installed mandatory steiner redundancy resilience
protection""".split()  # noqa: SIM905
LOOSE = 100  # the rank of a heading that fits a role by its words
# For each role of a column: the usual headings in their order, and the words of which a looser one
# consists.
ROLES: dict[str, tuple[tuple[str, ...], str]] = {
    "name": (
        ("node", "name", "id", "nodeid", "nodename", "site", "city", "label"),
        rf"{_NODE_WORDS}|\w*id|name|code",
    ),
    "x": (("x",), "x|easting|rechtswert|ostwert|este"),
    "y": (("y",), "y|northing|hochwert|nordwert|norte"),
    "lon": (("longitude", "lon", "long", "lng"), _LON),
    "lat": (("latitude", "lat"), _LAT),
    "terminal": (("terminal", "isterminal"), "terminals?"),
    "paths": (
        ("connectivity", "requirement", "level", "paths", "r", "k"),
        "connectivity|requirements?|level|paths",
    ),
}
_RESEMBLANCE = {
    "built": r"existing|exists|built|installed",
    "terminal": r"terminals?|mandatory|must|steiner",
    "paths": (
        r"connectivity|requirements?|required|req|rij|paths|disjoint"
        r"|redundan\w+|resilien\w+|protect\w+|level"
    ),
    "cost": rf"{_MONEY}|prizes?|opex",
}
RULE = "rule"  # what a heading resembles if it asks for another problem than ours
# By the letters of a heading: what it seems to say, and the cure.
_LINK_RULES = {
    r"srlgs?(id)?|srg|(shared)?risks?(groups?)?|sharedrisklinkgroups?": (
        "which links fail together. It is not used: name it with --risks."
    ),
    r"(is)?(forbid(den)?|banned|prohibited|excluded|disallowed|notallowed|donotbuild)": (
        "which links may not be built. It is not used: name it with --forbid."
    ),
    r"(is)?(must(be)?(build(ing)?|built|used?)?|mandatory|forced|compulsory)": (
        "which links must be built. It is not used: name it with --require."
    ),
}
_NODE_RULES = {
    r"max(imum)?(ports|degree|links)|ports": "how many links a node may have. It is not used.",
}


class Heading(NamedTuple):
    """ "Total cost (EUR/km)" has the words total and cost, the unit EUR, and is per km."""

    words: tuple[str, ...]
    unit: str
    per: str
    is_money: bool


@lru_cache(maxsize=4096)
def uncut(heading: str) -> str:
    """Return a heading with the end that a Shapefile may have cut off, as in "connectivi".

    Most of a word is taken for that word. Its first letters are enough only where they complete a
    usual heading.
    """
    may_be_cut = len(heading) == SHAPEFILE_LETTERS
    last = re.search(r"([A-Z]?[a-z]+|[A-Z]+)$", heading) if may_be_cut else None
    if not last or (fragment := last[0].lower()) in (*_CUT_WORDS, *METRES):
        return heading
    for word in _CUT_WORDS:
        whole = heading + word[len(fragment) :]
        is_most = len(fragment) >= min(4, max(3, len(word) - 1))
        if word.startswith(fragment) and (is_most or _is_usual(whole)):
            return whole
    for word in _CUT_WORDS:  # without a break between the words, as in TOTALLENGT
        for kept in range(5, len(word)):
            if fragment.endswith(word[:kept]):
                return heading + word[kept:]
    return heading


def _is_usual(heading: str) -> bool:
    has_role = any(role_rank(heading, role) is not None for role in ROLES if role != "name")
    is_in_metres = parse(heading).unit in METRES and _is_about(heading, _LENGTH)
    is_length = length_rank(heading) == 0 or is_in_metres
    return has_role or is_length or is_rate(heading) or money_rank(heading) in (0, 1)


@lru_cache(maxsize=4096)
def key_of(heading: str) -> str:
    """Return a heading without case, bracketed units or punctuation: "Length (km)" is "length"."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", uncut(heading).casefold())


@lru_cache(maxsize=4096)
def parse(heading: str) -> Heading:
    """Split a heading."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_accents(uncut(heading[:200])))
    rate = re.search(
        rf"(?i)(?:/|(?<![a-z])(?:per|pro|par|por))[\W_]*({'|'.join(METRES)})(?![a-z])", text
    )
    text = text.replace(rate[0], " ") if rate else text
    inside = " ".join(re.findall(r"[(\[](.*?)[)\]]", text)).strip()
    words = _words(re.sub(r"[(\[].*?[)\]]", " ", text))
    bracketed = _words(inside)
    money = [
        word
        for word in (*words, *bracketed)
        if word in CURRENCIES or unicodedata.category(word[0]) == "Sc"
    ]
    lengths = [word for word in (*words, *bracketed) if word in METRES]
    rest = tuple(word for word in words if word not in money + lengths and not word.isdecimal())
    per = rate[1].casefold() if rate else ""
    if not per and "km" in words and (money or any(re.fullmatch(_MONEY, word) for word in rest)):
        per = "km"  # as in cost_km
        lengths = []
    if len(inside) <= 12 and {*bracketed} & {*money, *lengths}:
        return Heading(rest, re.sub(r"\b([kM]) ", r"\1", inside), per, bool(money))
    # Thousands or millions, which only the heading can tell.
    scaled = money and {*words} & {"k", "m", "mio"}
    return Heading(
        rest,
        "" if scaled else money[0].upper() if money else "".join(lengths[:1]),
        per,
        bool(money),
    )


def _words(text: str) -> list[str]:
    found = re.findall(r"[^\W\d_]+|\d+|[^\w\s]", text.casefold())
    return [word for word in found if word.isalnum() or unicodedata.category(word[0]) == "Sc"]


def _is_about(heading: str, pattern: str) -> bool:
    """Return whether the noun is one of these: a route length is a length, a cost centre none."""
    words = parse(heading).words
    words = words[: words.index("of")] if "of" in words else words
    nouns = [word for word in words if word not in _IDLE]
    return bool(nouns and re.fullmatch(pattern, nouns[-1]))


def money_rank(heading: str) -> int | None:
    """Return 0 for "Cost", 1 for "total cost" or "EUR", 2 for "Building cost", and else None."""
    words, _, per, is_money = parse(heading)
    if per or "unit" in words:
        return None
    if key_of(heading) in ("cost", "costs", "price"):
        return 0
    others = [word for word in words if word not in _IDLE]
    if _is_about(heading, _MONEY):
        return 1 if len(others) == 1 else 2
    return (2 if others else 1) if is_money else None


def is_rate(heading: str) -> bool:
    """Return whether this is money for a unit of length."""
    return bool(parse(heading).per) and resemblance(heading) == "cost"


def may_be_rate(heading: str) -> bool:
    """Return whether this may be money for some length that it does not name: "unit_cost"."""
    words, _, per, is_money = parse(heading)
    says_rate = any(re.fullmatch(rf"{_RATE}|unit(?:cost|price)", word) for word in words)
    ends_in_length = re.search(r"(?i)[\W_](m|ft|meter|metre)$", heading)
    is_priced = is_money or resemblance(heading) == "cost"
    return not per and bool(says_rate or (is_priced and ends_in_length))


def is_merit(heading: str) -> bool:
    """Return whether more of this is better, as of a score."""
    is_cost = resemblance(heading) == "cost" or "log" in parse(heading).words
    return not is_cost and any(re.fullmatch(_MERIT, word) for word in parse(heading).words)


def length_rank(heading: str) -> int | None:
    """Return 0 for "length" or "weight", 1 for "Route length" or "miles"."""
    words, unit, per, is_money = parse(heading)
    plain = ("weight", "length", "distance", "dist", "km", "lengthkm", "distancekm", "w")
    if key_of(heading) in plain:
        return 0
    is_length = _is_about(heading, _LENGTH) or (unit in METRES and (len(unit) > 1 and unit != "ft"))
    is_place = any(re.fullmatch(_PLACE, word) for word in words)
    return 1 if is_length and not (per or is_money or is_place) else None


def role_rank(heading: str, role: str) -> int | None:
    """Return how well a heading fits a role: its place among the usual ones, or LOOSE, or None."""
    usual, loose = ROLES[role]
    if (key := key_of(heading)) in usual:
        return usual.index(key)
    words = [word for word in parse(heading).words if word not in _IDLE]
    if role == "name":
        fits = _is_about(heading, loose) and role_rank(heading, "terminal") is None
    else:
        words = [word for word in words if word not in (_COUNTING if role == "paths" else _DRAWING)]
        fits = bool(words) and all(re.fullmatch(loose, word) for word in words)
    return LOOSE if fits else None


def resemblance(heading: str) -> str | None:
    """Return what an unused heading seems to state: "built", "terminal", "paths" or "cost"."""
    words, _, _, is_money = parse(heading)
    like = (
        kind
        for kind, pattern in _RESEMBLANCE.items()
        if any(re.fullmatch(pattern, word) for word in words)
    )
    return next(like, "cost" if is_money else None)


def link_rule(heading: str) -> str | None:
    """Return the rest of a warning, if a column of links seems to state a rule that we lack."""
    return _rule(heading, _LINK_RULES)


def node_rule(heading: str) -> str | None:
    """Return the same for a column of nodes."""
    return _rule(heading, _NODE_RULES)


def _rule(heading: str, rules: dict[str, str]) -> str | None:
    return next((text for one, text in rules.items() if re.fullmatch(one, key_of(heading))), None)


class Ends(NamedTuple):
    """Two headings for the ends of a link. The rank is -1 if the user named them."""

    rank: int
    first: str
    second: str


def end_pairs(headings: Sequence[str]) -> list[Ends]:
    """Return the pairs of headings that can be the ends, best first.

    They are alike but for a word that tells the sides apart: From Bus and To Bus, A-End and Z-End,
    protein1 and protein2. Rank 1 is for what they share being a word for a node, and rank 2 for any
    other that is no measure.
    """
    by_key = {key_of(heading): heading for heading in reversed(headings)}
    found = {(a, b): 0 for a, b in _USUAL_ENDS if a in by_key and b in by_key}
    for a, b in _SIDES:
        for key in [key for key in by_key if a in key and len(key) < 100]:
            for at in (place.start() for place in re.finditer(a, key)):
                stem = key[:at] + key[at + len(a) :]
                other = key[:at] + b + key[at + len(a) :]
                if other not in by_key or re.fullmatch(r"\d*" if len(a) == 1 else r"\d+", stem):
                    continue
                if re.fullmatch(rf"({_NODE_WORDS})?({_NAME_WORDS})?", stem):
                    found.setdefault((key, other), 1)
                elif not _is_measure(stem, by_key[key]):
                    found.setdefault((key, other), 2)
    return sorted(
        (Ends(rank, by_key[a], by_key[b]) for (a, b), rank in found.items()),
        key=lambda ends: ends.rank,
    )


def _is_measure(stem: str, heading: str) -> bool:
    words = [stem, *(word for word in parse(heading).words if len(word) > 1)]
    measures = rf"{_MONEY}|{_LENGTH}|{_PLACE}|{_TIME}|column|col|unnamed"
    return bool(parse(heading).unit) or any(re.fullmatch(measures, word) for word in words)


def same_ends(one: Ends, other: Ends) -> bool:
    """Return whether two pairs speak of the same things, as from_id and from_name do."""
    return len({re.sub(rf"({_NAME_WORDS})$", "", key_of(ends.first)) for ends in (one, other)}) == 1


def closest(wanted: str, headings: Iterable[str]) -> list[str]:
    """Return the headings that a user's word means: exactly, or but for case, units and signs."""
    listed = list(headings)
    same = [one for one in listed if one == wanted]
    same = same or [one for one in listed if one.casefold() == wanted.casefold()]
    same = same or [one for one in listed if key_of(one) == key_of(wanted)]
    cut_off = wanted[:SHAPEFILE_LETTERS].casefold()
    return same or [one for one in listed if one.casefold() == cut_off]
