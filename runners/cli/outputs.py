"""The files and the lines of a result, for ``gsp solve`` and ``gsp prove``."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import gsp
from gsp.errors import InputError, counted, warn
from gsp.files import Inputs, check_not_input, writable_target, write_output
from runners.cli.instances import prize_line

if TYPE_CHECKING:
    from gsp.model.instance import Instance
    from gsp.model.result import Result

LISTED_LINKS = 40
DesignOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Write the design: .csv, .json, .graphml, .stp, .geojson or .gpkg."
    ),
]
CertificateOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write a proof of the bound, which anyone can check."),
]


class Outputs(NamedTuple):
    """What the user has asked for."""

    as_json: bool
    design: Path | None
    certificate: Path | None
    plot: Path | None = None

    def check(
        self, instance: "Instance", inputs: Inputs, starts: Inputs, others: Iterable[Path] = ()
    ) -> None:
        """Refuse files that cannot be written, or that would overwrite an input or another file.

        A better design may replace the start.
        """
        if self.design:
            from gsp.formats.writing import check_output

            check_not_input(self.design, inputs)
            check_output(instance, self.design)
        if self.plot:
            from gsp.drawing import saving

            saving.check_ending(self.plot)
        for path in filter(None, (self.plot, self.certificate)):
            check_not_input(path, inputs + starts)
        taken = {path.resolve(): path for path in others}
        for path in filter(None, (self.design, self.plot, self.certificate)):
            if (other := taken.setdefault(writable_target(path).resolve(), path)) is not path:
                raise InputError(f"{path} and {other} are one file. Choose another name.")

    def report(self, result: "Result", line: str = "", **fields: Any) -> None:
        """Write and print a result, with a further line or further fields of the JSON."""
        if result.cost is not None and result.message:
            warn(result.message)
        is_written = False
        try:
            self._write(result)
            is_written = bool(self.design)
        finally:  # printing comes last, since a closed pipe ends the command
            if self.as_json:
                print(json.dumps(result.to_dict() | fields))
            else:
                print("\n".join(filter(None, [_describe(result, listed=not is_written), line])))
        if result.cost is None:
            typer.echo(result.message, err=True)
            raise typer.Exit(1)

    def _write(self, result: "Result") -> None:
        if self.design and result.cost is not None:
            gsp.write(result, self.design)
        if self.plot and result.cost is not None:
            from gsp.drawing import saving

            saving.save_design(result, self.plot)
        if self.certificate and result.certificate:
            write_output(writable_target(self.certificate), result.certificate)
        elif self.certificate:
            warn(f"{self.certificate} is not written, since there is no certificate.")


def _describe(result: "Result", listed: bool) -> str:
    import numpy as np

    from gsp.verification.failures.audit import audit_line

    stopped = ", stopped by Ctrl-C" if result.interrupted else ""
    run = f"{result.algorithm}, seed {result.seed}, {result.seconds:.2f} s{stopped}"
    lines = [f"{result.instance.name}: {result.status} ({run})"]
    if result.cost is None:
        return f"{lines[0]}\n{result.instance.summary}"
    lines.append(f"Cost {result.cost:.12g} with {counted(len(result.links), 'link')}, verified.")
    if result.instance.optional:
        lines.append(prize_line(result.instance, result))
    if result.status == "optimal":
        lines.append("No design is cheaper.")
    elif result.gap is not None:
        lines.append(
            f"No design costs less than {result.lower_bound:.12g}: "
            f"this is at most {result.gap:.3g} % above optimal."
        )
    if result.certified_bound is not None:
        from gsp.verification.certificates import describe

        lines.append(describe(result.cost, result.certified_bound))
    lines += filter(None, [audit_line(result.instance, np.array(result.links, int))])
    if result.stats:
        lines.append(", ".join(f"{name} = {value}" for name, value in result.stats.items()))
    lines.append(result.instance.summary)
    if listed:
        lines += [f"  {u} – {v}  {cost:.12g}" for u, v, cost in result.edges[:LISTED_LINKS]]
        if len(result.links) > LISTED_LINKS:
            lines.append(
                f"  … and {len(result.links) - LISTED_LINKS:,} more. "
                "--output or --json gives them all."
            )
    return "\n".join(lines)
