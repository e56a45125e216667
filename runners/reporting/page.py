"""Put the sections together, and write the page with its files."""

import base64
from collections.abc import Sequence
from pathlib import Path

import jinja2

from gsp.drawing.pictures import house_style
from gsp.errors import InputError, counted, warn
from gsp.files import writable_target, write_output
from runners.reporting import single_runs
from runners.reporting.comparison import families_of
from runners.reporting.content import Block, Gallery, Picture, Section, Table, is_missing
from runners.reporting.export import to_csv, to_markdown
from runners.reporting.latex import to_latex
from runners.reporting.scores import Ranking, complete_part, score_table
from runners.reporting.sections import (
    baseline,
    designs,
    effects,
    limits,
    measures,
    prizes,
    proofs,
    quality,
    repeating,
    soundness,
    speed,
)
from runners.reporting.study import Study
from runners.store.suspects import describe_suspects

PAGE_FILE = "report.html"
# What the last report wrote, so that the next one removes just those it outdates.
LIST_FILE = ".report-files"
MOST_ROWS = 2000


def write_report(
    folders: list[Path],
    baseline_name: str | None = None,
    only: Sequence[str] = (),
    group: str | None = None,
    output: Path | None = None,
) -> Path:
    """Write the report into `output` or the first folder, and return the path of its page."""
    folder = output or folders[0]
    writable_target(folder / PAGE_FILE)
    study = Study(folders, [*only, baseline_name] if only and baseline_name else only)
    rival = None if baseline_name is None else baseline.setting_named(study, baseline_name)
    families = None if group is None else families_of(study.names, group)
    given = {"--baseline": baseline_name, "--group": group, "--output": output}
    flags = [word for flag, value in given.items() if value for word in (flag, str(value))]
    flags += ["--only", *only] if only else []
    for campaign in study.campaigns:
        if campaign.suspects:
            warn(describe_suspects(campaign.folder, campaign.suspects))
    scores = score_table(study)
    ranking = Ranking.of(study, scores)
    tuning = study.tuning
    best = tuning.get("winner") if tuning else int(ranking.settings[0]) if ranking else None
    with house_style():
        sections = [
            soundness.section(study),
            quality.section(study, ranking, families, rival),
            *([] if rival is None else [baseline.section(study, scores, rival)]),
            *proofs.sections(study),
            speed.section(study, ranking and Ranking.of(study, complete_part(scores))),
            measures.section(study),
            effects.section(study, scores, None if best is None else study.labels[best]),
            *prizes.sections(study),
            *limits.sections(study),
            designs.section(study),
            repeating.section(study, flags),
        ]
    files = _files(sections, folder.resolve().name) | single_runs.files(study)
    if best is not None:
        files[effects.BEST_JOB] = repeating.best_job(study, best, folder).encode()
    files[PAGE_FILE] = _page(study, sections).encode(errors="replace")
    _replace_report(folder, files)
    return folder / PAGE_FILE


def _replace_report(folder: Path, files: dict[str, bytes]) -> None:
    """Write a report's files, and remove those of the last one.

    A file that no report made is never touched.
    """
    listed = folder / LIST_FILE
    ours = set(listed.read_text(errors="replace").split("\n")) if listed.exists() else set()
    is_copied = not listed.exists() and _is_our_page(folder / PAGE_FILE)  # without its hidden files
    for name in files:
        if name not in ours and not is_copied and (folder / name).exists():
            raise InputError(
                f"{folder / name} was not made by a report, and would be overwritten. "
                "Move or rename it."
            )
    # First, in case we are killed.
    write_output(listed, "\n".join(sorted(ours | files.keys())).encode())
    for name, content in files.items():
        write_output(folder / name, content)
    for path in (*folder.glob("tables/*"), *folder.glob("figures/*")):
        if path.relative_to(folder).as_posix() in ours - files.keys():
            path.unlink()
    write_output(listed, "\n".join(files).encode())


def _is_our_page(path: Path) -> bool:
    return path.is_file() and b"The command of this report, with gsp-solver" in path.read_bytes()


def _files(sections: list[Section], name: str) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Table):
            texts = {"csv": to_csv(block), "md": to_markdown(block), "tex": to_latex(block, name)}
            files |= {f"tables/{block.name}.{end}": text.encode() for end, text in texts.items()}
        for picture in _pictures(block):
            files |= {
                f"figures/{picture.name}.svg": picture.svg,
                f"figures/{picture.name}.pdf": picture.pdf,
            }
    return files


def _source(picture: Picture) -> str:
    kind, content = ("png", picture.png) if picture.png else ("svg+xml", picture.svg)
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _shown(table: Table) -> Sequence[int]:
    return (range(len(table.rows)) if table.shown is None else table.shown)[:MOST_ROWS]


def _sort_key(value: float) -> str:
    return "" if is_missing(value) else f"{value:.15g}".replace("inf", "Infinity")


def _contents(blocks: list[Block]) -> str:
    """Return the line that a fold shows."""
    tables = sum(isinstance(block, Table) for block in blocks)
    figures = sum(len(_pictures(block)) for block in blocks)
    counts = [counted(*one) for one in ((tables, "table"), (figures, "figure")) if one[0]]
    return " and ".join(counts) or "More"


def _pictures(block: Block) -> list[Picture]:
    if isinstance(block, Gallery):
        return block.pictures
    return [block] if isinstance(block, Picture) else []


def _page(study: Study, sections: list[Section]) -> str:
    loader = jinja2.PackageLoader("runners.reporting")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        source=_source, shown=_shown, sort_key=_sort_key, kind=lambda block: type(block).__name__
    )
    environment.filters["contents"] = _contents
    sizes = [
        counted(len(study.entries), "instance"),
        counted(len(study.chosen), "setting"),
        counted(len(study.runs), "run"),
    ]
    title = " + ".join(dict.fromkeys(campaign.plan.name for campaign in study.campaigns))
    template = environment.get_template("page.html")
    return template.render(title=title, sizes=", ".join(sizes), sections=sections)
