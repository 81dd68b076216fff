"""What each command does: check the outputs, read, solve, write, and report."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from .. import frames
from ..errors import InputError
from ..frames.api import is_partitioned
from ..frames.drawing import check_columns
from ..frames.text import describe
from ..geo.options import method_with
from ..geo.sweep import parse_ks
from ..io import read_customers
from .flags import Measure, PlanWriting, Reading, Siting, Writing
from .outputs import Outputs, map_columns, map_options

_MOST_ROWS = 200  # in the printed table


@dataclass(frozen=True)
class Job:
    file: str
    reading: Reading
    measure: Measure
    writing: Writing

    @property
    def partitioned(self) -> bool:
        return is_partitioned(self.file)

    def outputs(self, extras: PlanWriting | None, *other_inputs: str | None) -> Outputs:
        inputs = [self.file, self.measure.boundary, extras and extras.baseline, *other_inputs]
        return Outputs(self.writing, extras, [path for path in inputs if path], self.partitioned)

    @contextmanager
    def customers(self) -> Iterator[Any]:
        options = asdict(self.reading)
        address = options.pop("scheduler")
        if not self.partitioned:
            if address is not None:
                raise InputError(f"--scheduler needs a folder of Parquet files, and '{self.file}' is not a folder.")
            yield read_customers(self.file, weight=self.measure.weight, **options)
            return
        from ..frames.partitioned import open_folder, scheduler

        for name in ("layer", "encoding", "delimiter", "decimal"):
            if options.pop(name) is not None:
                raise InputError(f"--{name} does not apply to a folder of Parquet files.")
        with scheduler(address):
            yield open_folder(self.file, weight=self.measure.weight, **options)


def locate(job: Job, k: int, siting: Siting, extras: PlanWriting) -> None:
    arguments = _siting_arguments(siting)
    outputs = job.outputs(extras, *_siting_files(siting))
    with job.customers() as customers:
        if not (job.partitioned or siting.existing or siting.candidates or siting.capacity):  # which add columns
            check_columns(map_columns(extras, customers), customers)
        baseline = _baseline(job, customers, extras)
        plan = frames.locate(customers, k, progress=True, **asdict(job.measure), **arguments)
        _deliver(job, plan, baseline, extras, outputs)


def evaluate(job: Job, facilities: str, capacity: str | None, extras: PlanWriting) -> None:
    outputs = job.outputs(extras, facilities)
    with job.customers() as customers:
        baseline = _baseline(job, customers, extras)
        plan = frames.evaluate(customers, facilities, capacity=_number_or_name(capacity), **asdict(job.measure))
        _deliver(job, plan, baseline, extras, outputs)


def sweep(job: Job, ks: str, goal: dict[str, Any], siting: Siting) -> None:
    values, arguments = parse_ks(ks), _siting_arguments(siting)
    outputs = job.outputs(None, *_siting_files(siting))
    with job.customers() as customers:
        result = frames.sweep(customers, values, progress=True, **goal, **asdict(job.measure), **arguments)
    outputs.write(job.writing.output, result.to_file)
    outputs.write_figure(result.plot)
    _report(job, result.summary(), repr(result), outputs)


def _siting_files(siting: Siting) -> list[str | None]:
    return [siting.allowed, siting.excluded, siting.existing, siting.candidates]


def _siting_arguments(siting: Siting) -> dict[str, Any]:
    arguments = asdict(siting)
    parameters = {}
    for option in arguments.pop("method_option") or ():
        name, equals, text = option.partition("=")
        if not equals:
            raise InputError(f"--method-option takes NAME=VALUE, such as alpha=0.5, not {option!r}.")
        try:
            parameters[name.strip().replace("-", "_")] = json.loads(text.lower())
        except ValueError:
            parameters[name.strip().replace("-", "_")] = _number_or_name(text)
    return arguments | {"method": method_with(siting.method, parameters)}


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _baseline(job: Job, customers: Any, extras: PlanWriting) -> frames.Plan | None:
    return None if extras.baseline is None else frames.evaluate(customers, extras.baseline, **asdict(job.measure))


def _deliver(job: Job, plan: frames.Plan, baseline: frames.Plan | None, extras: PlanWriting, outputs: Outputs) -> None:
    summary = plan.summary()
    text = describe(summary, _MOST_ROWS)
    # The map goes first: a fault in its options then leaves no output, and the command can be run again as it is.
    outputs.write(extras.map, lambda path: plan.to_html(path, **map_options(extras, plan.customers)))
    outputs.write(job.writing.output, plan.to_file)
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
    outputs.write_figure(lambda: plan.plot(contours=extras.contours, title=extras.title))
    _report(job, summary, text, outputs)


def _report(job: Job, summary: dict[str, Any], text: str, outputs: Outputs) -> None:
    print(json.dumps(summary, indent=2) if job.writing.json else text, flush=True)
    if outputs.written:
        print(f"Wrote {', '.join(map(str, outputs.written))}.", file=sys.stderr)
