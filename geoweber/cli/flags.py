"""The commands' flags: one for each of the library's `parameters`, and those for reading and writing files."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..errors import warnings_kept
from ..kinds import FacilityCount, Number, NumberOrColumn, Switch, SwitchOrGap
from ..parameters import ROAD_PARAMETERS, Parameter, parameters_of

_PROOF_WORDS = {"true": True, "false": False}


class Command(TyperCommand):
    """Typer has no flag whose value may be left out, so `--prove` and `--no-prove` are given one first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelled = list(args)
        for position, (word, following) in enumerate(zip(args, [*args[1:], ""], strict=False)):
            if word == "--no-prove":
                spelled[position] = "--prove=false"
            elif word == "--prove" and isinstance(_proof_in(following), str) and not following.endswith("%"):
                spelled[position] = "--prove=true"
        return super().parse_args(ctx, spelled)


def _proof_in(text: str) -> bool | float | str:
    try:
        return float(text)
    except ValueError:
        return _PROOF_WORDS.get(text.lower(), text)


def flag(panel: str | None, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _flag_of(parameter: Parameter) -> inspect.Parameter:
    kind, text = parameter.kind, parameter.help
    value: Any = str
    if isinstance(kind, SwitchOrGap):
        text += " A share after it, such as 0.01, sets the aim. --no-prove spends nothing on a proof."
    elif isinstance(kind, Switch):
        value = bool
    elif isinstance(kind, Number) and not isinstance(kind, NumberOrColumn | FacilityCount):
        value = int if kind.whole else float
    if isinstance(kind, NumberOrColumn):
        text += " One number for all, or a column."
    if parameter.default is not None and value is not bool:
        text += f" Default: {parameter.default}."
    names = filter(None, ("--" + parameter.name.replace("_", "-"), parameter.short_flag))
    option = flag(parameter.topic, text, None if value is bool else kind.placeholder, *names)
    optional = parameter.default is None and not parameter.required
    return inspect.Parameter(
        parameter.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if parameter.required else parameter.default,
        annotation=Annotated[value | None if optional else value, option],
    )


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags of a command, and hand them to it packed again.

    Its argument `options` gets the `parameters` of the job that it is named after, and those of the roads.
    Each dataclass gets its fields.
    """
    signature, table = inspect.signature(command).parameters, parameters_of(command.__name__)
    table |= {parameter.name: parameter for parameter in ROAD_PARAMETERS}
    groups: dict[str, Any] = {name: p.annotation for name, p in signature.items() if is_dataclass(p.annotation)}

    @functools.wraps(command)
    def packed(**values: Any) -> None:
        values["options"] = {name: values.pop(name) for name in table}
        if (proof := values["options"].get("prove")) is not None:
            values["options"]["prove"] = _proof_in(proof)
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        with warnings_kept():  # so that a plan knows those of the files that were read before it
            command(**values)

    parts = {name: list(inspect.signature(group).parameters.values()) for name, group in groups.items()}
    parts["options"] = list(map(_flag_of, table.values()))
    spread = [
        part.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in signature.items()
        for part in parts.get(name, [parameter])
    ]
    vars(packed).update(__signature__=inspect.Signature(spread))
    packed.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    del packed.__wrapped__
    return packed


_READING, _MATRIX, _OUTPUT, _MAP = "Reading", "Reading a matrix", "Output", "Web map"

MethodOptions = Annotated[list[str] | None, flag("Search", "A parameter of the method.", "NAME=VALUE")]

CustomerFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Customers: CSV, XLSX, XLS, ODS, GeoPackage, GeoJSON, Shapefile, KML, GPX, Parquet, or a Parquet folder. "
        "Any other file takes reading options after its name: 'depots.csv|decimal=,'.",
        show_default=False,
    ),
]


@dataclass(frozen=True)
class ReadingFlags:
    layer: Annotated[str | None, flag(_READING, "The layer or sheet, where several fit.", "NAME")] = None
    x: Annotated[str | None, flag(_READING, "The column of longitude or easting.", "COLUMN", "--x")] = None
    y: Annotated[str | None, flag(_READING, "The column of latitude or northing.", "COLUMN", "--y")] = None
    input_crs: Annotated[str | None, flag(_READING, "The CRS of the coordinates, such as EPSG:25832.", "CRS")] = None
    encoding: Annotated[str | None, flag(_READING, "Of a text file, such as cp1250.", "NAME")] = None
    delimiter: Annotated[str | None, flag(_READING, "One character, or 'tab'.", "CHAR")] = None
    decimal: Annotated[str | None, flag(_READING, "The decimal mark: '.' or ','.", "CHAR")] = None
    locations: Annotated[
        str | None, flag(_READING, "For rows with ids or postcodes: the file or sheet that has their places.", "FILE")
    ] = None
    key: Annotated[str | None, flag(_READING, "The column to match the locations on, or ours=theirs.", "COLUMN")] = None
    scheduler: Annotated[str | None, flag(_READING, "A Dask scheduler, for a folder of Parquet.", "ADDRESS")] = None


@dataclass(frozen=True)
class MatrixFlags:
    """The arguments of `read_matrix`."""

    matrix_unit: Annotated[str | None, flag(_MATRIX, "Of its entries: m, km, mi, s, min or h.", "UNIT")] = None
    matrix_customer: Annotated[str | None, flag(_MATRIX, "Its column of customers' ids.", "COLUMN")] = None
    matrix_site: Annotated[str | None, flag(_MATRIX, "Its column of sites' ids, if it is long.", "COLUMN")] = None
    matrix_value: Annotated[str | None, flag(_MATRIX, "Its column of entries, if it is long.", "COLUMN")] = None


@dataclass(frozen=True)
class WritingFlags:
    output: Annotated[
        Path | None, flag(None, "Write .gpkg, .geojson, .shp, .parquet, .csv or .xlsx.", "FILE", "--output", "-o")
    ] = None
    plot: Annotated[Path | None, flag(_OUTPUT, "Write a figure, as .png or .svg.", "FILE")] = None
    json: Annotated[bool, flag(_OUTPUT, "Print the summary as JSON, and nothing else.", None, "--json")] = False
    overwrite: Annotated[bool, flag(_OUTPUT, "Replace outputs that exist.", None, "--overwrite")] = False


@dataclass(frozen=True)
class MapFlags:
    map: Annotated[Path | None, flag(None, "Write a web map, as .html.", "FILE")] = None
    title: Annotated[str | None, flag(_MAP, "The title of the map and the figure.", "TEXT")] = None
    tiles: Annotated[str | None, flag(_MAP, "The basemap: a provider, a URL or 'none'.", "NAME")] = None
    columns: Annotated[list[str] | None, flag(_MAP, "Customers' columns to show. None is by default.", "A,B")] = None
    offline: Annotated[bool, flag(_MAP, "Embed Leaflet, to open with no network.", None, "--offline")] = False
    leaflet: Annotated[Path | None, flag(_MAP, "Embed Leaflet from here, with no download.", "FOLDER")] = None


@dataclass(frozen=True)
class PlanFlags(MapFlags):
    contours: Annotated[
        str | None, flag(_OUTPUT, "Draw these in the figure: cost, joint_distance or uncertainty.", "NAME")
    ] = None
    cost_contours: Annotated[
        Path | None, flag(_OUTPUT, "Write where each site could be for 1, 2 and 5 % more.", "FILE")
    ] = None
    baseline: Annotated[str | None, flag(_OUTPUT, "Compare with these facilities.", "FILE")] = None
    changed: Annotated[Path | None, flag(_OUTPUT, "Write the customers that change facility.", "FILE")] = None
