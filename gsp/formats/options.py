"""What the user says about an input."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from typing import Any

from gsp.errors import InputError, suggest
from gsp.formats.meaning.headings import ROLES, Hints
from gsp.model import limits
from gsp.model.limits import checked_number

_ROLES = {
    "columns": ("from", "to", *ROLES),
    "sheets": ("links", "nodes", "requirements", "terminals"),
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
    sites: Any = None  # a path or a frame
    layer: str | None = None
    sites_layer: str | None = None
    snap: float | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "Options":
        """Check keywords."""
        known = [spec.name for spec in fields(cls)]
        for key in given.keys() - known:
            raise InputError(f'There is no instance option "{key}". {suggest(key, known)}')
        checked = {key: _roles(key, given.get(key) or {}) for key in _ROLES}
        options = cls(**{**given, **checked})
        for key, choices in (("disjoint", ("edge", "node")), ("decimal", ("point", "comma"))):
            if (value := given.get(key)) is not None:
                if str(value).lower() not in choices:
                    raise InputError(f"{key} must be {' or '.join(choices)}, not {value!r}.")
                options = replace(options, **{key: value.lower()})
        if options.encoding is not None:
            options = replace(options, encoding=_encoding(options.encoding))
        if options.snap is not None:
            options = replace(
                options, snap=checked_number("snap", options.snap, float, 0, limits.SNAP)
            )
        if options.connectivity is not None:
            paths = checked_number("connectivity", options.connectivity, int, 0, limits.PATHS)
            return replace(options, connectivity=paths)
        return options

    @property
    def need_map(self) -> bool:
        """Whether an option is given that only a map can follow."""
        return any(
            value is not None for value in (self.sites, self.layer, self.sites_layer, self.snap)
        )

    def hints(self) -> Hints:
        """Return what the readers need, for one input."""
        return Hints(self.encoding, self.decimal, dict(self.columns), dict(self.sheets))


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
    for role in roles.keys() - _ROLES[key]:
        hint = f"Choose from: {', '.join(_ROLES[key])}."
        if role == "cost":
            hint = "For the cost, give --cost."
        raise InputError(f'There is no role "{role}" for {key}. {hint}')
    if key == "columns" and len(roles.keys() & {"from", "to"}) == 1:
        raise InputError("Name the columns of both ends: --column from=NAME --column to=NAME.")
    return roles
