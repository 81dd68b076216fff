"""The commands and their help. The work is imported only when one runs, so that help is instant."""

from typing import Annotated, Any

import typer

from .. import __version__
from .flags import (
    Command,
    CustomerFile,
    MapFlags,
    MatrixFlags,
    MethodOptions,
    PlanFlags,
    ReadingFlags,
    WritingFlags,
    with_flags,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"geoweber {__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Where should the depots go? Facility sites and territories from weighted customer points."""


@app.command(
    cls=Command, epilog="Example: geoweber locate customers.csv -k 5 --weight tonnes -o plan.gpkg --map plan.html"
)
@with_flags
def locate(
    file: CustomerFile,
    *,
    options: dict[str, Any],
    method_option: MethodOptions = None,
    writing: WritingFlags,
    extras: PlanFlags,
    reading: ReadingFlags,
    matrix_flags: MatrixFlags,
) -> None:
    """Find the sites with the least total distance, or those that meet a service goal."""
    from . import jobs

    jobs.locate(jobs.Job(file, jobs.with_method(options, method_option), reading, matrix_flags, writing), extras)


@app.command(cls=Command, epilog="Example: geoweber evaluate customers.csv --facilities depots.csv --weight tonnes")
@with_flags
def evaluate(
    file: CustomerFile,
    *,
    options: dict[str, Any],
    writing: WritingFlags,
    extras: PlanFlags,
    reading: ReadingFlags,
    matrix_flags: MatrixFlags,
) -> None:
    """Assign customers to given facilities, and total the cost."""
    from . import jobs

    jobs.evaluate(jobs.Job(file, options, reading, matrix_flags, writing), extras)


@app.command(cls=Command, epilog="Example: geoweber sweep customers.csv -k 1:12 --weight tonnes --map sweep.html")
@with_flags
def sweep(
    file: CustomerFile,
    *,
    options: dict[str, Any],
    method_option: MethodOptions = None,
    writing: WritingFlags,
    extras: MapFlags,
    reading: ReadingFlags,
    matrix_flags: MatrixFlags,
) -> None:
    """Try several numbers of facilities, and suggest one."""
    from . import jobs

    jobs.sweep(jobs.Job(file, jobs.with_method(options, method_option), reading, matrix_flags, writing), extras)
