"""The ``gsp`` command.

Each subcommand imports what it needs when it runs, so ``--help`` is instant.
"""

import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

import gsp
from gsp.errors import InputError, InputWarning, SolverError, note
from runners.cli import campaigns, instances, prove, solve, verify
from runners.cli.options import OnceEach

OUT_OF_MEMORY = (
    "Error: out of memory. What was saved is whole. "
    "Allow more memory, or use a smaller instance or job."
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (solve.solve, prove.prove, instances.info, verify.verify, instances.convert):
    app.command(cls=OnceEach, context_settings={"allow_extra_args": True})(_command)
for _command in (
    instances.generate,
    campaigns.run,
    campaigns.tune,
    campaigns.submit,
    campaigns.status,
    campaigns.replay,
    campaigns.report,
    campaigns.best,
    campaigns.withdraw,
):
    app.command(cls=OnceEach)(_command)
for _command in (campaigns.slurm_task, campaigns.slurm_gather):
    app.command(hidden=True)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gsp-solver {gsp.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find the cheapest network with enough disjoint paths between its terminals."""


def _show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    note(f"Warning: {message}" if category is InputWarning else f"{category.__name__}: {message}")


def main() -> None:
    """Run the command.

    Exit status: 0 success, 1 no design or a failed check or run, 2 bad input or usage.
    """
    gc.set_threshold(200_000)  # importing Numba and SciPy makes many objects and no garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", InputWarning)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="gsp")
    except (InputError, SolverError) as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        note(OUT_OF_MEMORY)
        sys.exit(1)
    finally:
        gc.freeze()  # spares the last collection at exit
