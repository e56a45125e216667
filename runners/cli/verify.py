"""``gsp verify``."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import gsp
from gsp.errors import InputError, SolverError, counted, note, warn
from runners.cli.instances import prize_line
from runners.cli.options import JsonFlag, reads_instance

MOST_FAULTS = 50  # that are printed of a folder


@reads_instance
def verify(
    source: Annotated[
        str, typer.Argument(metavar="INSTANCE|FOLDER", help="An instance, or a campaign's folder.")
    ],
    options: dict[str, Any],
    design: Annotated[
        Path | None, typer.Argument(help="The links of the design, in any known format.")
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also check this proof of a bound.")
    ] = None,
    paths: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="U V", help="Print the disjoint paths of a pair."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check and audit a design, a certificate, or all that a campaign has stored."""
    if design is not None:
        holds = _verify_design(source, design, options, certificate, paths, as_json)
    elif not Path(source).is_dir():
        raise InputError(f"{source} is no folder. Name a campaign's, or an instance and a design.")
    elif certificate or paths or any(options.values()):
        raise InputError(f"{source} is checked as it is stored. Leave out all options but --json.")
    else:
        holds = _verify_folder(Path(source), as_json)
    raise typer.Exit(0 if holds else 1)


def _verify_folder(folder: Path, as_json: bool) -> bool:
    from runners.checking import check_folder

    findings = check_folder(folder)
    if as_json:
        print(json.dumps({"valid": not findings.faults, **findings._asdict()}))
    else:
        print(findings, *(f"  {fault}" for fault in findings.faults[:MOST_FAULTS]), sep="\n")
        if len(findings.faults) > MOST_FAULTS:
            print("  … --json gives them all.")
    return not findings.faults


def _verify_design(
    source: str,
    design: Path,
    options: dict[str, Any],
    certificate: Path | None,
    paths: tuple[str, str] | None,
    as_json: bool,
) -> bool:
    from gsp.formats.designs import read_design
    from gsp.formats.meaning.names import Directory
    from gsp.formats.options import Options
    from gsp.model.attributes import plain_name
    from gsp.model.result import PRIZE_FIELDS
    from gsp.verification.certificates import describe
    from gsp.verification.doubts import doubts_about
    from gsp.verification.failures.audit import audit, path_lengths
    from gsp.verification.failures.survival import doubt_about
    from gsp.verification.verdict import MOST_UNMET, check_links, match_links

    instance = gsp.read(source, **options)
    edges, reading = read_design(instance, design, Options.parse(options))
    assert reading
    links, foreign = match_links(instance, edges)
    verdict = check_links(instance, links, foreign=foreign)
    for doubt in filter(None, (doubts_about(instance, links), doubt_about(verdict.unavoidable))):
        warn(doubt)
    findings = audit(instance, links)
    pair = Directory(instance.nodes, loose=True).find(paths or (), lambda _: "--paths")
    routes = verdict.paths(*(instance.nodes[node] for node in pair)) if paths else []
    lengths = path_lengths(instance, links, routes) if routes else []
    bound = _certified_bound(instance, verdict, certificate) if certificate else None
    if as_json:
        faults = {"unmet": [asdict(pair) for pair in verdict.unmet], "foreign": verdict.foreign}
        inputs = {"input": instance.account(), "design_input": reading.to_dict()}
        answer = {"valid": verdict.valid, "cost": verdict.cost, **faults, "paths": routes}
        answer |= {"path_lengths": lengths, "breaches": verdict.breaches}
        answer |= {"unavoidable": list(map(vars, verdict.unavoidable)), "audit": asdict(findings)}
        if instance.optional:
            answer |= {key: getattr(verdict, key) for key in PRIZE_FIELDS}
        if certificate:
            answer["certified_bound"] = bound
        print(json.dumps(answer | inputs, default=plain_name))
    else:
        size = f"It has {counted(len(edges), 'link')} and costs {verdict.cost:.12g}."
        print(f"The design is {'valid' if verdict else 'not valid'}. {size}")
        if instance.optional:
            print(prize_line(instance, verdict))
        sentences = list(verdict.faults)
        if len(verdict.unmet) == MOST_UNMET:
            sentences.append(f"Only the first {MOST_UNMET:,} unmet pairs are listed.")
        for fault in sentences:
            print(f"  {fault}")
        if bound is not None:
            alone = f"Certified: no valid design costs less than {bound:.12g}."
            print(describe(verdict.cost, bound) if verdict else alone)
        elif certificate:
            print("The certificate is refused.")
        if paths:
            print(f"{paths[0]}–{paths[1]} has {counted(len(routes), 'disjoint path')}.")
            for number, (route, length) in enumerate(zip(routes, lengths, strict=True), 1):
                size = f"length {length:.10g}, {counted(len(route) - 1, 'hop')}"
                print(f"  {number}: {' – '.join(map(str, route))}  ({size})")
        print(*findings.lines(), instance.summary, *reading.lines(len(edges)), sep="\n")
    return verdict.valid and (bound is not None or not certificate)


def _certified_bound(instance: "gsp.Instance", verdict: "gsp.Verdict", path: Path) -> float | None:
    """Return None if the checker refuses the certificate, and say why."""
    from gsp.formats.text.stp_writer import stored_text
    from gsp.verification import checker
    from gsp.verification.certificates import certified_bound, read_certificate

    content = read_certificate(path)
    try:
        proven = checker.check(checker.Instance(stored_text(instance)), content)
    except checker.Refusal as refusal:
        note(f"{path} is refused: {refusal}.")
        return None
    bound = certified_bound(proven, verdict.cost)
    if verdict.valid and bound > verdict.cost * (1 + 1e-12):
        raise SolverError(f"{path} is accepted with the bound {bound}, above this valid design.")
    return bound
