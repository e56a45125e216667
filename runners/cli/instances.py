"""``gsp info``, ``convert`` and ``generate``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import gsp
from gsp.errors import counted, listing, note
from gsp.files import check_not_input, recording_inputs
from gsp.model.places import in_batches
from runners.cli.options import InstanceArgument, JsonFlag, reads_instance


def prize_line(instance: "gsp.Instance", priced: "gsp.Result | gsp.Verdict") -> str:
    """Return a line on what a design builds, and whom it serves."""
    assert instance.optional
    served = priced.served
    names = f": {listing(served, 8)}" if served else ""
    return (
        f"Its links cost {priced.link_cost:.12g}, and it misses prizes of "
        f"{priced.missed_prizes:.12g}. It serves {len(served):,} of "
        f"{counted(len(instance.optional.nodes), 'optional terminal')}{names}."
    )


@reads_instance
def info(source: InstanceArgument, options: dict[str, Any], as_json: JsonFlag = False) -> None:
    """Describe an instance, and say whether it has a design."""
    from gsp.solvers.feasibility import obstacle
    from gsp.solvers.problem import Problem

    instance = gsp.read(source, **options)
    facts = {
        "name": instance.name,
        "nodes": len(instance.nodes),
        "links": len(instance.costs),
        "terminals": len(instance.requirements.terminals),
        "disjoint": instance.disjoint,
        "max_requirement": int(Problem.without_links(instance).least_degree.max()),
        "total_cost": float(f"{sum(part.sum() for part in in_batches(instance.costs)):.15g}"),
        "coordinates": instance.coordinates is not None,
        "feasible": not obstacle(instance),
    }
    if instance.optional:
        facts["optional_terminals"] = len(instance.optional.nodes)
        facts["total_prizes"] = float(f"{instance.optional.values.sum():.15g}")
    if as_json:
        print(json.dumps(facts | {"message": obstacle(instance), "input": instance.account()}))
        return
    for key, value in facts.items():
        print(
            f"{key.replace('_', ' '):16} "
            f"{('no', 'yes')[value] if isinstance(value, bool) else value}"
        )
    if obstacle(instance):
        print(obstacle(instance))
    print(instance.summary)


@reads_instance
def convert(
    source: InstanceArgument,
    file: Annotated[
        Path,
        typer.Argument(
            help="The file to write: .stp, .json, .graphml, .geojson, .gpkg or .csv; "
            "or .mps or .lp for the flow model."
        ),
    ],
    options: dict[str, Any],
) -> None:
    """Write an instance in another format, with the options applied."""
    with recording_inputs() as inputs:
        instance = gsp.read(source, **options)
    check_not_input(file, inputs)
    gsp.write(instance, file)
    note(instance.summary)


def generate(
    family: Annotated[
        str, typer.Argument(help="grid, ship, matrix, validation, geometric or complete.")
    ],
    seed: Annotated[
        int, typer.Option(metavar="S", min=0, help="The same seed gives the same instance.")
    ] = 0,
    nodes: Annotated[
        int | None, typer.Option(metavar="N", min=4, help="For validation, geometric and complete.")
    ] = None,
    terminals: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For geometric and complete.")
    ] = None,
    connectivity: Annotated[
        int | None, typer.Option(metavar="K", min=1, max=100, help="The paths of every pair.")
    ] = None,
    mixed: Annotated[
        bool, typer.Option("--mixed", help="Give each terminal a level from 1 to 3.")
    ] = False,
    marking: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            min=0,
            max=1,
            help="How far cheap links mark a good design, from 0 to 1.",
        ),
    ] = 0.0,
    disjoint: Annotated[
        str, typer.Option(metavar="edge|node", help="What the paths of a pair may not share.")
    ] = "edge",
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: STP on standard output.")
    ] = None,
) -> None:
    """Make a seeded, feasible instance."""
    import numpy as np

    from gsp.formats.text.stp_writer import stp_text

    sizes = {"nodes": nodes, "terminals": terminals, "connectivity": connectivity, "mixed": mixed}
    instance = gsp.generate(family, seed, disjoint=disjoint, marking=marking, **sizes)
    if output:
        gsp.write(instance, output)
    else:
        print(stp_text(instance, np.arange(len(instance.costs)), True), end="")
