"""Rewrite the reference's tables from those in the code. `make docs` runs it, and a test holds the pages to it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from geoweber.combinations import NEUTRAL, RULES, Rule
from geoweber.kinds import OneOf
from geoweber.parameters import ALL_JOBS, PARAMETERS

REFERENCE = Path(__file__).parent / "reference"
MARK = "<!-- `make docs` writes the rest. -->\n"

_SUBJECTS = {
    "partitioned": "Partitioned customers",
    "cost": "A cost function, in `core.weber`",
    "objective": "An `objective` other than total",
    "metric": "A `metric` other than euclidean",
}
_OBJECTS = {
    "shared_capacity": "capacities of existing facilities that have no group",
    "k": "`k` above 1",
    "partial_share": "a `service_share` below 1",
}


def parameters() -> Iterator[str]:
    for topic in dict.fromkeys(parameter.topic for parameter in PARAMETERS):
        yield from (
            "",
            f"## {topic or 'The request'}",
            "",
            "| Argument | In | Default | Meaning |",
            "|---|---|---|---|",
        )
        for one in (parameter for parameter in PARAMETERS if parameter.topic == topic):
            jobs = "all" if one.jobs == ALL_JOBS else ", ".join(one.jobs)
            default = "required" if one.required else "" if one.default is None else f"`{one.default!r}`"
            listed = not isinstance(one.kind, OneOf) or all(choice in one.help for choice in one.kind.choices)
            choices = "" if listed else f" One of {_names(one.kind.choices)}."
            yield f"| `{one.name}` | {jobs} | {default} | {one.help}{choices} |"


def combinations() -> Iterator[str]:
    yield from ("", f"These go with everything: {_names(sorted(NEUTRAL - {'customers'}))}.", "")
    yield from ("| With | Needed | Served | Refused |", "|---|---|---|---|")
    for rule in RULES:
        served, refused = (
            ("All else", _names(rule.refuses)) if rule.serves is None else (_names(rule.serves), "All else")
        )
        yield f"| {_subject(rule)} | {_names(rule.needs).replace(',', ' or')} | {served} | {refused} |"


def _subject(rule: Rule) -> str:
    return _SUBJECTS.get(rule.option, f"`{rule.option}`") if rule.value is None else f'`{rule.option}="{rule.value}"`'


def _names(names: Iterable[str]) -> str:
    return ", ".join(_OBJECTS.get(name, f"`{name}`") for name in names)


TABLES = {"parameters.md": parameters, "combinations.md": combinations}


def regenerated(name: str) -> str:
    introduction = (REFERENCE / name).read_text().partition(MARK)[0]
    return introduction + MARK + "\n".join(TABLES[name]()) + "\n"


if __name__ == "__main__":
    for page in TABLES:
        (REFERENCE / page).write_text(regenerated(page))
