"""Write STP."""

import json
from collections.abc import Iterator

import numpy as np

from gsp.arrays import Array
from gsp.formats.meaning.numbers import number_text
from gsp.formats.text.stp_rules import rule_lines
from gsp.model.attributes import plain_name
from gsp.model.instance import Instance
from gsp.model.requirements import Requirements

# Up to this many terminals, levels are spelled out as R lines, which more programs can read.
MOST_SPELLED = 200


def stp_text(instance: Instance, links: Array, whole: bool, spell_levels: bool = True) -> str:
    """Return the file for some links. All nodes stay, so that their numbers do.

    A whole instance of places may be given no links, and then gets the section Places.
    """
    rows = zip((instance.ends[links] + 1).tolist(), instance.costs[links].tolist(), strict=True)
    count = len(instance.nodes)
    sections = {
        "Comment": [f"Name {json.dumps(instance.name)}"],
        "Graph": [
            f"Nodes {count}",
            f"Edges {len(links)}",
            *(f"E {u} {v} {number_text(cost)}" for (u, v), cost in rows),
        ],
        "Terminals": _terminal_lines(instance),
        "Requirements": [
            f"Disjoint {instance.disjoint}",
            *_requirement_lines(instance.requirements, spell_levels and not instance.optional),
        ],
    }
    if instance.optional:
        sections["Comment"].append('Problem "Prize-Collecting Steiner Problem in Graphs"')
    if instance.presentation.credit:
        sections["Comment"].append(
            f"Remark {json.dumps(instance.presentation.credit, ensure_ascii=False)}"
        )
    if (drops := instance.drops) and whole:
        rows = zip(drops.sites.tolist(), drops.links.tolist(), strict=True)
        sections["Choices"] = [f"C {site + 1} {link + 1}" for site, link in rows]
    if whole and (rules := list(rule_lines(instance))):
        sections["Rules"] = rules
    if instance.coordinates is not None:
        points = [
            (i, x, y)
            for i, (x, y) in enumerate(instance.coordinates.tolist(), 1)
            if np.isfinite(x + y)
        ]
        placed = [f"DD {i} {number_text(x)} {number_text(y)}" for i, x, y in points]
        sections["Coordinates"] = ["Geographic yes"] * instance.presentation.geographic + placed
    if instance.places and whole and not len(links):
        sections["Places"] = [f"Rule {instance.places.rule}"]
        for node, point in enumerate(instance.places.points.tolist(), 1):
            x, y, z = map(number_text, [*point, 0.0][:3])
            sections["Places"].append(f"PP {node} {x} {y} {z}")
    if instance.nodes != tuple(range(1, count + 1)):
        quoted = [json.dumps(plain_name(name)) for name in instance.nodes]
        sections["Names"] = [f"N {i} {name}" for i, name in enumerate(quoted, 1)]
    body = ["\n".join([f"SECTION {title}", *lines, "END"]) for title, lines in sections.items()]
    return "\n\n".join(["33D32945 STP File, STP Format Version 1.0", *body, "EOF\n"])


def stored_text(instance: Instance) -> str:
    """Return the file of a whole instance, without spelling out its levels or unlisted links."""
    links = np.arange(0 if instance.places else len(instance.costs))
    return stp_text(instance, links, True, spell_levels=False)


def pace_text(instance: Instance) -> str:
    """Return the file for another solver.

    A Steiner tree has just the two sections that PACE 2018 has.
    """
    text = stp_text(instance.presented(coordinates=None), instance.all_links(), True)
    wanted = instance.requirements
    is_tree = (
        (wanted.levels == 1).all()
        and not len(wanted.pairs)
        and not (instance.drops or any(rule_lines(instance)))
    )
    if not instance.optional:  # else the comment tells TP lines from a forest's
        text = text[text.index("\nSECTION Graph") + 1 :]
    return text[: text.index("SECTION Requirements")] + "EOF\n" if is_tree else text


def _terminal_lines(instance: Instance) -> list[str]:
    """Beside prizes, a single required terminal is written as the DIMACS files have their root."""
    required = (instance.requirements.terminals + 1).tolist()
    key = "RootP" if instance.optional and len(required) == 1 else "T"
    lines = [f"{key} {node}" for node in required]
    if instance.optional:
        nodes = (instance.optional.nodes + 1).tolist()
        prizes = map(number_text, instance.optional.values.tolist())
        lines += [f"TP {node} {prize}" for node, prize in zip(nodes, prizes, strict=True)]
    return [f"Terminals {len(lines)}", *lines]


def _requirement_lines(wanted: Requirements, spell_levels: bool) -> Iterator[str]:
    default = int(wanted.levels.min()) if len(wanted.levels) else 1
    pairs = wanted.pairs
    yield f"Default {default}"
    higher = wanted.levels > default
    if spell_levels and higher.any() and len(higher) <= MOST_SPELLED:
        a, b = wanted.terminals[np.array(np.triu_indices(len(higher), 1))]
        pairs = np.column_stack([a, b, wanted.between(a, b)])
        pairs = pairs[pairs[:, 2] != default]
    else:
        for node, level in zip(wanted.terminals[higher], wanted.levels[higher], strict=True):
            yield f"L {node + 1} {level}"
    yield from (f"R {a + 1} {b + 1} {need}" for a, b, need in pairs.tolist())
