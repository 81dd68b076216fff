"""What programs can rely on, as a list of facts. A release's list is kept, and every later one must contain it.

To record a release: `python -m tests.promises.surface > tests/promises/release-VERSION.txt`.
"""

import dataclasses
import inspect
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import openpyxl
import typer

import geoweber
from geoweber.cli.commands import app


def _signature(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}: argument {position} is {parameter.name}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}: takes {parameter.name}{default}"


def _names():
    for module in (geoweber, geoweber.core):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(value):
                yield from _signature(path, value)
            elif inspect.isclass(value) and issubclass(value, Exception):
                yield from (f"{path}: is a {base.__name__}" for base in value.__mro__[1:])
            elif inspect.isclass(value):
                yield from _members(path, value, built_by_users=module is geoweber.core)


def _members(path, kind, built_by_users):
    if built_by_users and not kind.__name__.endswith(("Result", "Diagnosis")):
        yield from _signature(path, kind)
        return
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in (member for member in (*dir(kind), *fields) if not member.startswith("_")):
        yield f"{path}.{member}"
        if inspect.isfunction(method := getattr(kind, member, None)):
            yield from _signature(f"{path}.{member}", method)


def _flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in (parameter for parameter in command.params if parameter.opts[0].startswith("-")):
            yield from (f"geoweber {name} {flag}{'' if parameter.is_flag else ' VALUE'}" for flag in parameter.opts)


def _results():
    towns = gpd.GeoDataFrame(geometry=gpd.points_from_xy([8, 9, 12, 13], [50, 51, 52, 50]), crs=4326)
    plan = geoweber.locate(towns, 2)
    swept = geoweber.sweep(towns, [1, 2, 3], facility_cost=2e5, service_distance=2e5)
    tables = {name: getattr(plan, name) for name in ("facilities", "territories", "customers", "links")}
    tables |= {"cost_contours": plan.cost_contours(), "changed": plan.compare(swept.plans[1]).changed}
    tables |= {"sweep": swept.table, "diagnosis": plan.diagnose().sites}
    summary = plan.summary()
    keys = {"summary": summary, "options": summary["options"], "site": summary["facilities"][0]}
    for name, labels in (tables | keys | {"sweep summary": swept.summary()}).items():
        yield from (f"{name} has {label}" for label in labels)
    with tempfile.TemporaryDirectory() as folder:
        for name, result in (("plan", plan), ("sweep", swept)):
            result.to_file(path := Path(folder, f"{name}.xlsx"))
            book = openpyxl.load_workbook(path)
            yield f"{name} workbook: the first sheet is {book.sheetnames[0]}"
            yield from (f"{name} workbook: {sheet.title} has {cell.value}" for sheet in book for cell in sheet[1])


def facts():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", geoweber.GeoweberWarning)
        return [*_names(), *_flags(), *_results()]


def toolbox_facts(algorithms):
    """From `describe` of a QGIS session."""
    for name, algorithm in algorithms.items():
        yield from (f"{name} gives {output}: {kind}" for output, kind in algorithm["outputs"].items())
        for key, parameter in algorithm["inputs"].items():
            yield f"{name} takes {key} = {parameter['default']!r}"
            yield from (f"{name} {key}: choice {n} is {choice}" for n, choice in enumerate(parameter["options"] or ()))


if __name__ == "__main__":
    print(*facts(), sep="\n")
