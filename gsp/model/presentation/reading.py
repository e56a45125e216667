"""What was taken from an input, and what was left."""

from dataclasses import dataclass, field
from typing import Any

from gsp.errors import Remarks, counted, listing
from gsp.model.requirements import Requirements
from gsp.model.rules.prizes import Prizes


@dataclass
class Reading:
    """The account of one input."""

    source: str
    format: str
    # The headings of the two columns, where the format leaves a choice.
    ends: list[str] | None = None
    # A heading, "distance" or "hops"; None where the format says what a link costs.
    cost: str | None = None
    unit: str | None = None
    unused: list[str] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)
    # All that the links had; with `merged`, it tells how to read a design.
    columns: tuple[str, ...] = ()
    merged: bool = False

    def lines(self, links: int, problem: str = "") -> list[str]:
        """Return a line on what was taken and, if there is more to say, a second one."""
        between = ' from "{}" to "{}"'.format(*self.ends) if self.ends else ""
        taken = [counted(links, "link") + between]
        if self.cost:
            name = f'"{self.cost}"' if self.cost in self.columns else self.cost
            taken.append(f"cost {name}" + (f" in {self.unit}" if self.unit else ""))
        first = (
            f"Read {self.source} as {self.format}: {', '.join(taken)}{problem and '; '}{problem}."
        )
        rest = self.remarks.notes + [f"Not used: {listing(self.unused, 12)}."] * bool(self.unused)
        return [first, " ".join(rest)] if rest else [first]

    def to_dict(self) -> dict[str, Any]:
        """Return the account as JSON holds it."""
        taken = {key: getattr(self, key) for key in ("format", "ends", "cost", "unit", "unused")}
        return taken | {"notes": self.remarks.notes, "warnings": self.remarks.warnings}


def prize_text(wanted: Requirements, optional: Prizes) -> str:
    """Return the terminals of an instance with prizes in a few words."""
    prized = (
        f"{counted(len(optional.nodes), 'optional terminal')} "
        f"with prizes of {optional.values.sum():.10g} in all"
    )
    if not len(wanted.terminals):
        return f"{prized}, for one tree anywhere"
    required = counted(len(wanted.terminals), "required terminal")
    if len(wanted.terminals) > 1:
        required += f", {requirement_text(wanted)}"
    return f"{required}; {prized}"


def requirement_text(wanted: Requirements) -> str:
    """Return the requirements in a few words."""
    most = wanted.highest
    kind = "node" if wanted.node_disjoint else "edge"
    if not most:
        return "no pair needs a path"
    paths = f"{most} {kind}-disjoint paths" if most > 1 else "1 path"
    if not wanted.levels.any():
        return (
            f"{'up to ' * bool(wanted.pairs[:, 2].min() < most)}{paths} for "
            f"{counted(len(wanted.pairs), 'pair')}"
        )
    if wanted.levels.min() == most and not len(wanted.pairs):
        return f"{paths} for each pair"
    listed = f" and for {counted(len(wanted.pairs), 'listed pair')}" if len(wanted.pairs) else ""
    return f"up to {paths}, by level{listed}"
