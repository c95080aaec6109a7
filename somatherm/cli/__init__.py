"""The command line. Commands reach their work through lazy doors, so that help and errors come quickly."""

import atexit
import gc
import os
import sys
import traceback
from typing import Annotated

import typer

import somatherm

from .. import reporting
from ..errors import InputError, RunError
from ..progress import launcher_rank
from .commands import budget, bundled, compact, fit, inspect, report, run, screen, sweep, three_omega

FAILED, BAD_INPUT = 1, 2


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"somatherm {somatherm.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How hot does a medical device get, is that allowed, and how much power can it take?

    Exit status: 0 done; 1 the solve failed; 2 bad input; 3 a limit does not pass (with --check).
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for command in (run.run, budget.budget, sweep.sweep, report.report, inspect.inspect):
        app.command()(command)
    # An option takes a fixed number of values, so further names after --for arrive as extra arguments.
    app.command(context_settings={"allow_extra_args": True})(fit.fit)
    for other in (compact.compact, bundled.init, bundled.study, screen.screen):
        app.command()(other)
    family = typer.Typer(
        no_args_is_help=True, rich_markup_mode=None, help="What does this layer conduct? The 3ω method."
    )
    family.command()(three_omega.model)
    family.command()(three_omega.fit)
    app.add_typer(family, name="three-omega")
    return app


def main(arguments: list[str] | None = None) -> None:
    # Short commands spend most of their time importing, and a tenth of that in the garbage collector.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # PETSc would answer a closed pipe, as in `somatherm run ... | head`, with a crash report.
    if "-no_signal_handler" not in (petsc_options := os.environ.get("PETSC_OPTIONS", "")):
        os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {petsc_options}"
    if launcher_rank() is not None:
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")
    try:
        build_app()(arguments, prog_name="somatherm")
    except (InputError, RunError, MemoryError) as error:
        message = (
            "out of memory; coarsen the mesh, or use more ranks" if isinstance(error, MemoryError) else error
        )
        reporting.say(f"error: {message}", "red", stderr=True)
        if isinstance(error, MemoryError):
            _stop_other_ranks()
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except Exception:
        traceback.print_exc()
        _stop_other_ranks()
        sys.exit(FAILED)


def _stop_other_ranks() -> None:
    """An error on one rank alone would leave the others waiting for ever."""
    if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        mpi.COMM_WORLD.Abort(FAILED)
