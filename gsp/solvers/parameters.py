"""Parameter classes that check themselves.

Flags, job keys and result columns all derive from them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from gsp.errors import InputError, suggest
from gsp.model.limits import checked_number


def parameter(
    default: Any, low: float = 0, high: float = 2**31 - 1, choices: tuple[str, ...] = ()
) -> Any:
    """Declare a parameter with its allowed range or choices."""
    return field(default=default, metadata={"low": low, "high": high, "choices": choices})


@dataclass(frozen=True)
class Parameters:
    """The base of every algorithm's parameters.

    Fields are bool, int, float or str, and may be given as text.
    """

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = getattr(self, spec.name)
            rules = spec.metadata
            if spec.type is bool or spec.type is str:
                choices = rules["choices"] or ("true", "false")
                word = str(value).strip().lower()
                if word not in choices:
                    raise InputError(f"{spec.name} must be {' or '.join(choices)}, not {value!r}.")
                value = word == "true" if spec.type is bool else word
            else:
                value = checked_number(
                    spec.name,
                    value,
                    int if spec.type is int else float,
                    rules["low"],
                    rules["high"],
                )
            object.__setattr__(self, spec.name, value)

    @classmethod
    def parse(cls, algorithm: str, values: Mapping[str, Any]) -> Self:
        """Build the parameters. Names may be in any letter case, like the article's MAX_ITER."""
        names = [spec.name for spec in fields(cls)]
        given: dict[str, Any] = {}
        for key, value in values.items():
            if key.lower() not in names:
                hint = suggest(key, [*names, "time_limit", "iterations", "threads", "without"])
                raise InputError(f'{algorithm} has no parameter "{key}". {hint}')
            if key.lower() in given:
                raise InputError(f'The parameter "{key}" is given twice. Keep one.')
            given[key.lower()] = value
        return cls(**given)
