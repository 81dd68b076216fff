"""The flags that the commands share, in groups. Each is named as the library's argument is."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def flag(panel: str | None, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as flags, and hand them to the command packed again."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)}

    @functools.wraps(command)
    def packed(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    spread = [
        part.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for part in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]
    vars(packed).update(__signature__=inspect.Signature(spread))
    packed.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    del packed.__wrapped__
    return packed


_READING, _MEASURE, _SITES, _SEARCH, _OUTPUT, _MAP = "Reading", "Cost", "Sites", "Search", "Output", "Web map"

Customers = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Customers: CSV, XLSX, GeoPackage, GeoJSON, Shapefile, FlatGeobuf, GeoParquet, or a Parquet folder.",
        show_default=False,
    ),
]


@dataclass(frozen=True)
class Reading:
    layer: Annotated[str | None, flag(_READING, "The layer or sheet, where several fit.", "NAME")] = None
    x: Annotated[str | None, flag(_READING, "The column of longitude or easting.", "COLUMN", "--x")] = None
    y: Annotated[str | None, flag(_READING, "The column of latitude or northing.", "COLUMN", "--y")] = None
    input_crs: Annotated[str | None, flag(_READING, "The CRS of the coordinates, such as EPSG:25832.", "CRS")] = None
    encoding: Annotated[str | None, flag(_READING, "Of a text file, such as cp1250.", "NAME")] = None
    delimiter: Annotated[str | None, flag(_READING, "One character, or 'tab'.", "CHAR")] = None
    decimal: Annotated[str | None, flag(_READING, "The decimal mark: '.' or ','.", "CHAR")] = None
    scheduler: Annotated[str | None, flag(_READING, "A Dask scheduler, for a folder of Parquet.", "ADDRESS")] = None


@dataclass(frozen=True)
class Measure:
    weight: Annotated[
        str | None,
        flag(None, "The column of demand. Without it, each customer counts once.", "COLUMN", "--weight", "-w"),
    ] = None
    by: Annotated[str | None, flag(_MEASURE, "Make one plan for each value in this column.", "COLUMN")] = None
    metric: Annotated[str, flag(_MEASURE, "euclidean (default), manhattan or chebyshev.", "NAME")] = "euclidean"
    power: Annotated[float, flag(_MEASURE, "Cost is weight x distance ** power: 1 (default) to 2.", "NUMBER")] = 1.0
    crs: Annotated[str | None, flag(_MEASURE, "Measure in this plane, not on the ground.", "CRS", "--crs")] = None
    boundary: Annotated[str | None, flag(_OUTPUT, "Polygons to clip the territories to.", "FILE")] = None
    strict: Annotated[bool, flag(_READING, "Refuse rows with no geometry or weight.", None, "--strict")] = False


@dataclass(frozen=True)
class Siting:
    allowed: Annotated[str | None, flag(_SITES, "Polygons that new sites must lie in.", "FILE")] = None
    excluded: Annotated[str | None, flag(_SITES, "Polygons that new sites must not lie in.", "FILE")] = None
    existing: Annotated[str | None, flag(_SITES, "Facilities that stay open.", "FILE")] = None
    candidates: Annotated[str | None, flag(_SITES, "Points to choose the new sites among.", "FILE")] = None
    capacity: Annotated[float | None, flag(_SITES, "The most demand that one facility may serve.", "NUMBER")] = None
    existing_capacity: Annotated[str | None, flag(_SITES, "The existing facilities' own capacities.", "COLUMN")] = None
    method: Annotated[
        str,
        flag(_SEARCH, "auto (default), weiszfeld, bracketing, hybrid, projection, probabilistic or cooper.", "NAME"),
    ] = "auto"
    method_option: Annotated[list[str] | None, flag(_SEARCH, "A parameter of the method.", "NAME=VALUE")] = None
    effort: Annotated[str, flag(_SEARCH, "quick, normal (default) or thorough.", "NAME")] = "normal"
    time_limit: Annotated[float | None, flag(_SEARCH, "Then return the best plan so far.", "SECONDS")] = None
    seed: Annotated[int, flag(_SEARCH, "The same input and seed give the same plan.", "NUMBER")] = 0


@dataclass(frozen=True)
class Writing:
    output: Annotated[
        Path | None, flag(None, "Write .gpkg, .geojson, .shp, .parquet, .csv or .xlsx.", "FILE", "--output", "-o")
    ] = None
    plot: Annotated[Path | None, flag(_OUTPUT, "Write a figure, as .png or .svg.", "FILE")] = None
    json: Annotated[bool, flag(_OUTPUT, "Print the summary as JSON, and nothing else.", None, "--json")] = False
    overwrite: Annotated[bool, flag(_OUTPUT, "Replace outputs that exist.", None, "--overwrite")] = False


@dataclass(frozen=True)
class PlanWriting:
    map: Annotated[Path | None, flag(None, "Write a web map, as .html.", "FILE")] = None
    contours: Annotated[
        str | None, flag(_OUTPUT, "Draw these in the figure: cost, joint_distance or uncertainty.", "NAME")
    ] = None
    cost_contours: Annotated[
        Path | None, flag(_OUTPUT, "Write where each site could be for 1, 2 and 5 % more.", "FILE")
    ] = None
    baseline: Annotated[str | None, flag(_OUTPUT, "Compare with these facilities.", "FILE")] = None
    changed: Annotated[Path | None, flag(_OUTPUT, "Write the customers that change facility.", "FILE")] = None
    title: Annotated[str | None, flag(_MAP, "The title of the map and the figure.", "TEXT")] = None
    tiles: Annotated[str | None, flag(_MAP, "The basemap: a provider, a URL or 'none'.", "NAME")] = None
    columns: Annotated[list[str] | None, flag(_MAP, "Customers' columns to show. None is by default.", "A,B")] = None
    offline: Annotated[bool, flag(_MAP, "Embed Leaflet, to open with no network.", None, "--offline")] = False
    leaflet: Annotated[Path | None, flag(_MAP, "Embed Leaflet from here, with no download.", "FOLDER")] = None
