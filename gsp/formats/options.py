"""What the user says about an input."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from typing import Any, ClassVar

from gsp.errors import InputError, suggest
from gsp.formats.meaning.headings import ROLES
from gsp.formats.meaning.hints import PRIZE, Hints
from gsp.model import limits
from gsp.model.limits import checked_number

_ROLES = {
    "columns": ("from", "to", *ROLES),
    "sheets": ("links", "nodes", "requirements", "terminals"),
}
_REPEATED = {
    "hub": object,
    "sites": object,
    "built": object,
    "sites_layer": str,
    "where": str,
    "sites_where": str,
}
_NUMBERS = {
    "connectivity": (int, 0, limits.PATHS),
    "drops": (int, 1, limits.DROPS),
    "direct": (float, 0, 10**7),
    "snap": (float, 0, limits.SNAP),
    "prize_scale": (float, 0, limits.COST),
    "separation": (float, 0, 10**6),
}


@dataclass(frozen=True)
class Options:
    """The keywords of `gsp.read`, which `docs/formats.md` explains."""

    connectivity: int | None = None
    requirements: str | PathLike[str] | Mapping[Any, int] | None = None
    terminals: str | PathLike[str] | Iterable[Any] | None = None
    disjoint: str | None = None
    cost: str | None = None
    relax: bool = False
    merge_mirrored: bool = False
    nodes: str | PathLike[str] | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    name: str | None = None
    hub: Sequence[Any] = ()
    sites: Sequence[Any] = ()  # paths or frames
    layer: str | None = None
    sites_layer: Sequence[str] = ()
    where: Sequence[str] = ()
    sites_where: Sequence[str] = ()
    built: Sequence[Any] = ()  # layers, paths or frames
    drops: int | None = None
    direct: float | None = None
    snap: float | None = None
    join_crossings: bool = False
    prizes: str | Mapping[Any, float] | None = None
    prize_scale: float | None = None
    risks: Any = None  # a column, a path, or links by name
    separation: float | None = None
    route_limit: str | float | None = None
    backup_limit: str | float | None = None
    length: str | None = None
    require: str | None = None
    forbid: str | None = None

    RULES: ClassVar = ("risks", "separation", "route_limit", "backup_limit", "require", "forbid")

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "Options":
        """Check keywords."""
        known = [spec.name for spec in fields(cls)]
        for key in given.keys() - known:
            raise InputError(f'There is no instance option "{key}". {suggest(key, known)}')
        checked: dict[str, Any] = {key: _roles(key, given.get(key) or {}) for key in _ROLES}
        checked |= {key: _several(key, given.get(key), kind) for key, kind in _REPEATED.items()}
        checked |= {
            key: checked_number(key, given[key], *rule)
            for key, rule in _NUMBERS.items()
            if given.get(key) is not None
        }
        if isinstance(given.get("hub"), tuple):  # the name of one node, as in a grid of NetworkX
            checked["hub"] = (given["hub"],)
        checked["prizes"] = _prizes(given.get("prizes"))
        for key in ("length", "require", "forbid"):
            if not isinstance(given.get(key), str | None):
                raise InputError(f"{key} must name a column, not {given[key]!r:.60}.")
        options = cls(**{**given, **checked})
        for key, choices in (("disjoint", ("edge", "node")), ("decimal", ("point", "comma"))):
            if (value := given.get(key)) is not None:
                if str(value).lower() not in choices:
                    raise InputError(f"{key} must be {' or '.join(choices)}, not {value!r}.")
                options = replace(options, **{key: value.lower()})
        if options.encoding is not None:
            options = replace(options, encoding=_encoding(options.encoding))
        return options

    @property
    def need_map(self) -> str:
        """An option that is given and that only a map can follow, or ""."""
        return self._first_given("layer", "where") or self.need_streets

    @property
    def need_streets(self) -> str:
        """Likewise, one that takes a map's lines as streets, even if they name their ends."""
        return self._first_given(
            "sites",
            "sites_layer",
            "sites_where",
            "built",
            "drops",
            "direct",
            "snap",
            "join_crossings",
            "separation",
        )

    def _first_given(self, *keys: str) -> str:
        values = {key: getattr(self, key) for key in keys}
        return next(
            (key for key, one in values.items() if one not in (None, ()) and one is not False), ""
        )

    @property
    def link_columns(self) -> list[str]:
        """The names of columns of the links that these options may give."""
        named = self.risks, self.length, self.require, self.forbid
        return [one for one in named if isinstance(one, str)]

    def hints(self) -> Hints:
        """Return what the readers need, for one input."""
        prize = {PRIZE: self.prizes} if isinstance(self.prizes, str) else {}
        return Hints(self.encoding, self.decimal, {**self.columns, **prize}, dict(self.sheets))


def _prizes(given: Any) -> str | Mapping[Any, float] | None:
    if hasattr(given, "items"):  # a Series too
        return dict(given.items())
    if given is not None and not (isinstance(given, str) and given.strip()):
        raise InputError(f"prizes must name a column, or be {{node: prize}}, not {given!r:.60}.")
    return given


def _several(key: str, given: Any, kind: type) -> tuple[Any, ...]:
    """Return one value, or a list of them, as a tuple."""
    values = tuple(given) if isinstance(given, list | tuple) else () if given is None else (given,)
    if not all(isinstance(value, kind) for value in values):
        raise InputError(f"{key} must be text, or a list of texts, not {given!r:.60}.")
    return values


def _encoding(name: Any) -> str:
    """Return Python's own spelling."""
    try:
        "a".encode(str(name))
    except (LookupError, ValueError):
        raise InputError(f'There is no encoding "{name}". Try utf-8 or cp1252.') from None
    return codecs.lookup(str(name)).name


def _roles(key: str, given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f'{key} must map roles to names, as in {{"{_ROLES[key][0]}": "…"}}.')
    roles = {
        {"level": "paths"}.get(str(role).lower(), str(role).lower()): str(name)
        for role, name in given.items()
    }
    if len(roles) < len(given):
        raise InputError(f"{key} names one role twice. Keep one.")
    for role in roles.keys() - _ROLES[key]:
        hint = f"Choose from: {', '.join(_ROLES[key])}."
        if role == "cost":
            hint = "For the cost, give --cost."
        if role in ("prize", "prizes"):
            hint = "For prizes, give --prizes."
        raise InputError(f'There is no role "{role}" for {key}. {hint}')
    if key == "columns" and len(roles.keys() & {"from", "to"}) == 1:
        raise InputError("Name the columns of both ends: --column from=NAME --column to=NAME.")
    return roles
