"""Which options go together. Every refusal of a combination, and the manual's table of them, comes from `RULES`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .errors import InputError

# What says only which rows count, how long to search, or what to draw. No rule refuses these.
NEUTRAL = frozenset({"customers", "weight", "boundary", "effort", "time_limit", "seed", "strict", "units", "progress"})

_WORDS = {
    "existing": "existing facilities",
    "allowed": "allowed or excluded land",
    "excluded": "allowed or excluded land",
    "region": "a region",
    "cost": "a cost function",
    "shared_capacity": "capacities of existing facilities that all groups share",
    "partial_share": "a service_share below 1",
    "matrix": "a matrix",
    "site_terms": "A cost or limit for each site",
}
_NAMED_WITH_VALUE = ("k", "objective", "metric", "power", "method")


@dataclass(frozen=True)
class Rule:
    """While `option` is asked for (as `value`, if that is given), it limits what else may be.

    A rule lists either all that it `serves`, and then refuses every option that is added later, or what it `refuses`.
    It may also name options of which it `needs` one.
    """

    option: str
    value: str | None = None
    serves: tuple[str, ...] | None = None
    refuses: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    message: str = "{subject} cannot serve {what}."
    advice: str = ""
    advice_for: Mapping[str, str] = field(default_factory=dict)

    def applies_to(self, asked: Mapping[str, object]) -> bool:
        return self.option in asked and self.value in (None, asked[self.option])

    def permits(self, name: str) -> bool:
        if self.serves is None:
            return name not in self.refuses
        return name == self.option or name in NEUTRAL or name in self.serves

    def refusal(self, name: str, asked: Mapping[str, object]) -> InputError:
        message = self.message.format(subject=_in_words(self.option, asked), what=_in_words(name, asked))
        return InputError(f"{message} {self.advice_for.get(name, self.advice)}".strip())


def _method(name: str, *serves: str) -> Rule:
    return Rule(
        "method",
        name,
        ("crs", "by", "prove", "detour", "transport_cost", "facility_cost", "service_distance", *serves),
        advice="Use method='auto'.",
    )


_ON_A_SAMPLE = "It needs all rows at once. Evaluate the facilities on a sample of the rows, and use that plan."

RULES = (
    Rule(
        "partitioned",
        serves=(
            "k",
            "allowed",
            "excluded",
            "existing",
            "candidates",
            "metric",
            "power",
            "crs",
            "service_distance",
            "transport_cost",
            "facility_cost",
        ),
        message="{what} cannot be used with partitioned customers (a folder of Parquet files, or a Dask frame).",
        advice="Read the rows into memory with .compute(), or merge nearby ones first.",
        advice_for={
            "by": "Filter the frame, and solve each group alone.",
            "method": "Use method='auto'.",
            "prove": "A proof needs all rows at once. Read them into memory with .compute().",
            "compare": "Subtract the two plans' costs instead.",
            "baseline": "Evaluate the baseline on its own, and subtract the two costs.",
            "diagnose": _ON_A_SAMPLE,
            "cost_contours": _ON_A_SAMPLE,
        },
    ),
    Rule("cost", refuses=("metric", "power", "region"), message="No method can serve {subject} together with {what}."),
    Rule("metric", refuses=("power",), message="{what} needs metric='euclidean'; {subject} works with power=1 only."),
    Rule(
        "by",
        refuses=("shared_capacity",),
        advice="Each existing facility must belong to one group, or its capacity would be used once for each. "
        "Give the facilities the same group column as the customers.",
    ),
    Rule("service_share", needs=("service_distance",), advice="The share of demand within what distance?"),
    Rule(
        "k",
        "auto",
        refuses=("objective", "method", "partitioned"),
        needs=("service_distance", "facility_cost"),
        advice="It finds the fewest facilities that meet a service target, or the cheapest number of them.",
    ),
    Rule("objective", refuses=("facility_cost", "suppliers"), advice="A cost can only be added to objective='total'."),
    Rule("power", refuses=("transport_cost", "suppliers"), advice="Money is paid in proportion to distance."),
    Rule("supply", needs=("suppliers",)),
    Rule("inbound", needs=("suppliers",)),
    Rule("objective", "coverage", needs=("service_distance",), advice="It is the most demand within that distance."),
    Rule(
        "objective",
        "worst",
        refuses=("capacity", "existing_capacity", "min_load", "partial_share"),
        advice="Use objective='total' with service_distance and service_share instead.",
    ),
    Rule(
        "matrix",
        refuses=("metric", "crs", "detour", "suppliers", "diagnose", "cost_contours", "contours"),
        message="{what} cannot be used with {subject}, which gives distances only for its own sites.",
    ),
    Rule(
        "roads",
        refuses=("matrix", "metric", "crs", "detour", "diagnose", "cost_contours", "contours"),
        message="{what} cannot be used with {subject}, along which all distances are then measured.",
    ),
    _method("weiszfeld", "power", "cost"),
    _method("bracketing", "metric", "power"),
    _method("hybrid", "power"),
    _method("projection", "metric", "allowed", "excluded", "region"),
    _method("probabilistic", "k", "existing", "power"),
    _method("cooper", "k", "existing", "allowed", "excluded", "metric", "power"),
)


def check_combination(asked: Mapping[str, object]) -> None:
    """Refuse what is not served. `asked` holds every option that is not at its default, under its name."""
    for rule in RULES:
        if rule.applies_to(asked):
            for name in asked:
                if not rule.permits(name):
                    raise rule.refusal(name, asked)
            if rule.needs and asked.keys().isdisjoint(rule.needs):
                raise InputError(
                    f"{_in_words(rule.option, asked)} needs {' or '.join(rule.needs)}. {rule.advice}".strip()
                )


def _in_words(name: str, asked: Mapping[str, object]) -> str:
    if name in _NAMED_WITH_VALUE:
        value = asked[name]
        return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value!r}"
    return _WORDS.get(name, name)
