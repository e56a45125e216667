"""What do the designs look like?"""

from gsp.drawing.maps import map_figure
from gsp.drawing.pictures import design_figure, printable
from gsp.errors import InputError
from gsp.verification.verdict import match_links
from runners.reporting.content import Block, Gallery, Picture, Section, Text, file_stem
from runners.reporting.study import Study
from runners.store import shapes, snapshots

MOST_DRAWN = 400
MAP_WIDTH = 5.4  # inches, with room for the legend
PAGE_BYTES = 4_500_000  # what the drawings may add to the page, before Base64


def section(study: Study) -> Section:
    """Draw the cheapest design of each instance."""
    best = study.cheapest_runs()
    legend = (
        "Candidate links are faint and the design is bold; "
        "terminals are hollow and Steiner nodes solid."
    )
    if any(entry.optional_terminals for entry in study.entries):
        legend += " Optional terminals are green if they are served, and otherwise red."
    lead = f"The cheapest design of each instance. {legend}"
    blocks: list[Block] = [Text(lead if len(best) else "There is no design yet.")]
    if len(best) > MOST_DRAWN:
        limit = f"Only the first {MOST_DRAWN} of {len(best):,} instances are drawn."
        blocks.append(Text(limit, "warning"))
    pictures = {}
    wanted = best.index.to_numpy()[:MOST_DRAWN]
    for rows, designs in study.column("edges", wanted):
        for row, edges in zip(rows, designs, strict=True):
            try:
                pictures[row] = _picture(
                    study,
                    row,
                    [tuple(edge.values()) for edge in edges.as_py()],
                    PAGE_BYTES // len(wanted),
                )
            except InputError as error:
                blocks.append(Text(str(error), "warning"))
    return Section(
        "designs",
        "What do the designs look like?",
        [*blocks, Gallery([pictures[row] for row in sorted(pictures)])],
    )


def _picture(study: Study, row: int, edges: list[tuple[str, str, float]], room: int) -> Picture:
    run = study.runs.loc[row]
    entry = study.entries[run.instance]
    instance = snapshots.decode(
        snapshots.content_of(study.homes[run.instance], entry.digest), entry.digest, entry.name
    )
    link_ids, _ = match_links(instance, edges)
    instance = shapes.with_shapes(instance, study.homes[run.instance])
    title = printable(entry.name, 40)
    if instance.presentation.shapes:
        figure = map_figure(instance, link_ids, title, MAP_WIDTH)
    else:
        figure = design_figure(instance, link_ids, title, 3.6, annotated=False)
    name = f"design-{run.instance + 1}-{file_stem(entry.name)}"
    proven = ", optimal" * (run.status == "optimal")
    return Picture.of(
        name,
        f"{entry.name}: cost {run.cost:.10g}{proven}, by {study.labels[run.setting]}, "
        f"seed {run.seed}",
        figure,
        room,
    )
