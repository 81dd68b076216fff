"""The commands and their help. The work is imported only when one runs, so that help is instant."""

from typing import Annotated

import typer

from .. import __version__
from .flags import Customers, Measure, PlanWriting, Reading, Siting, Writing, flag, with_flag_groups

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


@app.command(epilog="Example: geoweber locate customers.csv -k 5 --weight tonnes -o plan.gpkg --map plan.html")
@with_flag_groups
def locate(
    file: Customers,
    *,
    k: Annotated[int, flag(None, "The number of new facilities. 1 by default.", "NUMBER", "-k", "--k")] = 1,
    measure: Measure,
    siting: Siting,
    writing: Writing,
    extras: PlanWriting,
    reading: Reading,
) -> None:
    """Find the sites with the least sum of weight x distance."""
    from . import jobs

    jobs.locate(jobs.Job(file, reading, measure, writing), k, siting, extras)


@app.command(epilog="Example: geoweber evaluate customers.csv --facilities depots.csv --weight tonnes")
@with_flag_groups
def evaluate(
    file: Customers,
    *,
    facilities: Annotated[str, flag(None, "The sites to assess.", "FILE")],
    capacity: Annotated[str | None, flag(None, "One number for all, or a column of the facilities.", "VALUE")] = None,
    measure: Measure,
    writing: Writing,
    extras: PlanWriting,
    reading: Reading,
) -> None:
    """Assign customers to given facilities, and total the cost."""
    from . import jobs

    jobs.evaluate(jobs.Job(file, reading, measure, writing), facilities, capacity, extras)


@app.command(epilog="Example: geoweber sweep customers.csv -k 1:12 --weight tonnes --plot sweep.png")
@with_flag_groups
def sweep(
    file: Customers,
    *,
    ks: Annotated[str, flag(None, "The numbers to try, such as 1:12, 2:20:2 or 1,2,5.", "RANGE", "-k", "--ks")],
    facility_cost: Annotated[float | None, flag(None, "Of each new facility, in weight x metres.", "NUMBER")] = None,
    service_distance: Annotated[float | None, flag(None, "Show the share of demand within this.", "METRES")] = None,
    service_share: Annotated[float | None, flag(None, "The target for that share, from 0 to 1.", "NUMBER")] = None,
    measure: Measure,
    siting: Siting,
    writing: Writing,
    reading: Reading,
) -> None:
    """Try several numbers of facilities, and suggest one."""
    from . import jobs

    goal = {"facility_cost": facility_cost, "service_distance": service_distance, "service_share": service_share}
    jobs.sweep(jobs.Job(file, reading, measure, writing), ks, goal, siting)
