"""What each command does: check the outputs, read, solve, write, and report."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

from .. import api
from ..combinations import check_combination
from ..core.methods import method_with
from ..errors import InputError, warnings_to
from ..frames.arguments import is_partitioned, sites_of_matrix
from ..frames.drawing import check_columns, check_drawable
from ..frames.matrices import read_matrix
from ..frames.plan import Plan
from ..frames.progress import running_clock
from ..frames.roads import roads_from
from ..frames.text import describe
from ..geo.roads.settings import speed_from_text
from ..io import all_or_none, is_workbook, placed_if_possible, read_customers, read_sites
from ..io.source import options_of
from ..maps.web import check_steps
from ..parameters import LAYER_PARAMETERS, ROAD_PARAMETERS, SITE_TERMS, parameters_of
from ..planning.sweep import parse_ks
from .flags import MapFlags, MatrixFlags, PlanFlags, ReadingFlags, WritingFlags
from .outputs import Outputs, map_columns, map_options

_MOST_ROWS = 200  # in the printed table


@dataclass(frozen=True)
class Job:
    file: str
    options: dict[str, Any]  # the library's arguments
    reading: ReadingFlags
    matrix_flags: MatrixFlags
    writing: WritingFlags

    @property
    def partitioned(self) -> bool:
        return is_partitioned(self.file)

    def outputs(self, extras: MapFlags) -> Outputs:
        layers = [self.options.get(name) for name in (*LAYER_PARAMETERS, "facilities", "matrix", "roads")]
        inputs = [self.file, self.reading.locations, getattr(extras, "baseline", None), *layers]
        if self.options["roads"] is not None or self.options["matrix"] is not None:
            drawn = {name: getattr(extras, name, None) for name in ("cost_contours", "contours")}
            asked = drawn | {
                "partitioned": self.partitioned,
                **{name: self.options[name] for name in ("roads", "matrix")},
            }
            check_combination({name: True for name, value in asked.items() if value})
        areas = self.options["roads"] is not None and self.options["service_distance"] is not None
        more = ["service_areas"] * areas + ["flows"] * (self.options["suppliers"] is not None)
        return Outputs(self.writing, extras, [path for path in inputs if path], self.partitioned, more)

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """The library's. The matrix and the roads are read once, here."""
        options = _typed(self.options)
        flags = {name.removeprefix("matrix_"): value for name, value in asdict(self.matrix_flags).items()}
        if self.options["matrix"] is not None:
            return options | {"matrix": read_matrix(self.options["matrix"], decimal=self.reading.decimal, **flags)}
        for name in (name for name, value in flags.items() if value is not None):
            raise InputError(f"--matrix-{name} needs --matrix.")
        return options

    def sites(self, name: str, customers: Any) -> Any:
        crs = getattr(customers, "crs", None)
        path, usual = self.options[name], options_of(customers)
        if self.options["matrix"] is None:
            return read_sites(path, crs, usual=usual)
        return sites_of_matrix(path, name, crs, usual=usual)

    def _read(self, options: dict[str, Any]) -> Any:
        read = partial(read_customers, self.file, weight=self.options["weight"], **options)
        if self.options["matrix"] is None or any(
            options.pop(name) for name in ("x", "y", "input_crs", "locations", "key")
        ):
            return read()
        return placed_if_possible(self.file, read, **options)

    @contextmanager
    def customers(self) -> Iterator[Any]:
        options = asdict(self.reading)
        address = options.pop("scheduler")
        if not self.partitioned:
            if address is not None:
                raise InputError(f"--scheduler needs a folder of Parquet files, and '{self.file}' is not a folder.")
            yield self._read(options)
            return
        from ..partitioned import open_folder, scheduler

        for name in ("layer", "encoding", "delimiter", "decimal", "locations", "key"):
            if options.pop(name) is not None:
                raise InputError(f"--{name} does not apply to a folder of Parquet files.")
        with scheduler(address):
            yield open_folder(self.file, weight=self.options["weight"], **options)


def locate(job: Job, extras: PlanFlags) -> None:
    outputs = job.outputs(extras)
    options = job.arguments
    with job.customers() as customers:
        _check_content(job, customers, extras, outputs)
        baseline = _baseline(job, customers, extras)
        _deliver(job, api.locate(customers, progress=True, **options), baseline, extras, outputs)


def evaluate(job: Job, extras: PlanFlags) -> None:
    outputs = job.outputs(extras)
    options = job.arguments
    with job.customers() as customers:
        _check_content(job, customers, extras, outputs)
        baseline = _baseline(job, customers, extras)
        _deliver(job, api.evaluate(customers, **options), baseline, extras, outputs)


def sweep(job: Job, extras: MapFlags) -> None:
    ks, outputs = parse_ks(job.options["ks"]), job.outputs(extras)
    if extras.map is not None:
        check_steps(len(ks))
    options: dict[str, Any] = job.arguments | {"ks": ks}
    with job.customers() as customers:
        _check_content(job, customers, extras, outputs)
        result = api.sweep(customers, progress=True, **options)
    with all_or_none():
        outputs.write(extras.map, lambda path: result.to_html(path, **map_options(extras, customers)))
        outputs.write(job.writing.output, result.to_file)
        outputs.write_figure(lambda: result.plot(title=extras.title))
    _report(job, result.summary(), repr(result), outputs)


def _typed(flags: dict[str, Any]) -> dict[str, Any]:
    """With numbers where text may also name a column, and with the roads read."""
    options: dict[str, Any] = flags | {
        name: _number_or_name(flags[name]) for name in ("k", *SITE_TERMS) if name in flags
    }
    given = {one.name: value for one in ROAD_PARAMETERS if (value := options.pop(one.name)) != one.default}
    if options["roads"] is None:
        for name in given:
            raise InputError(f"--{name.replace('_', '-')} needs --roads.")
        return options
    given["speed"] = speed_from_text(given.get("speed"))
    with running_clock(None, True, "Reading roads") as clock:
        return options | {"roads": roads_from(options["roads"], given, clock)}


def with_method(options: dict[str, Any], method_options: list[str] | None) -> dict[str, Any]:
    parameters = {}
    for option in method_options or ():
        name, equals, text = option.partition("=")
        if not equals:
            raise InputError(f"--method-option takes NAME=VALUE, such as alpha=0.5, not {option!r}.")
        try:
            parameters[name.strip().replace("-", "_")] = json.loads(text.lower())
        except ValueError:
            parameters[name.strip().replace("-", "_")] = _number_or_name(text)
    return options | {"method": method_with(options["method"], parameters)}


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else int(text) if text.strip().isdecimal() else float(text)
    except ValueError:
        return text


def _check_content(job: Job, customers: Any, extras: MapFlags, outputs: Outputs) -> None:
    """The faults of the outputs that show once the customers are read."""
    if not job.partitioned:
        outputs.check_customers(customers)
    draws_sites = extras.map or (job.writing.plot and isinstance(extras, PlanFlags))
    if job.options["matrix"] is not None and not job.partitioned and draws_sites:
        existing = job.arguments.get("facilities") or job.arguments.get("existing")
        check_drawable(job.arguments | {"customers": customers, "existing": existing}, "candidates" in job.options)
    if names := map_columns(extras, customers):
        with warnings_to(lambda _: None):  # the solve reads them again
            sites = [
                job.sites(name, customers) for name in ("existing", "candidates", "facilities") if job.options.get(name)
            ]
        if job.partitioned:
            from ..partitioned.plan import check_only_of_sites

            check_only_of_sites(names, customers, sites)
        check_columns(names, sites if job.partitioned else [customers, *sites])


def _baseline(job: Job, customers: Any, extras: PlanFlags) -> Plan | None:
    """Measured as the plan is, and free of its limits."""
    if extras.baseline is None:
        return None
    shared = {name: job.arguments[name] for name, one in parameters_of("evaluate").items() if "locate" in one.jobs}
    shared |= {"prove": False, "facility_cost": job.arguments["facility_cost"]}
    return api.evaluate(customers, extras.baseline, **shared)


def _deliver(job: Job, plan: Plan, baseline: Plan | None, extras: PlanFlags, outputs: Outputs) -> None:
    summary = plan.summary()
    text = describe(summary, _MOST_ROWS)
    with all_or_none():
        outputs.write(
            extras.map, lambda path: plan.to_html(path, baseline=baseline, **map_options(extras, plan.customers))
        )
        outputs.write(
            job.writing.output, lambda path: plan.to_file(path, baseline=baseline if is_workbook(path) else None)
        )
        if baseline is not None:
            comparison = plan.compare(baseline)
            changed = len(comparison.changed)
            summary["comparison"] = {
                "saving": comparison.saving,
                "saving_share": comparison.saving_share,
                "changed": changed,
            }
            text += f"\nAgainst the baseline: {comparison!r}"
            outputs.write_layer(extras.changed, "changed", lambda: comparison.changed)
        outputs.write_layer(extras.cost_contours, "cost_contours", plan.cost_contours)
        outputs.write_figure(lambda: plan.plot(contours=extras.contours, title=extras.title, baseline=baseline))
    _report(job, summary, text, outputs)


def _report(job: Job, summary: dict[str, Any], text: str, outputs: Outputs) -> None:
    print(json.dumps(summary, indent=2) if job.writing.json else text, flush=True)
    if outputs.written:
        print(f"Wrote {', '.join(map(str, outputs.written))}.", file=sys.stderr)
