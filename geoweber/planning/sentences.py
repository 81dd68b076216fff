"""What a plan achieves, in words, from its summary. The terminal, the maps and QGIS all say it so."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..units import counted, length_text, number_text, proof_text, round_length_text, share_text
from .figures import figures_of, measure_unit

TRAVEL = {"car": "by car", "bike": "by bike", "walk": "on foot"}


def cost_sentence(summary: Mapping[str, Any]) -> str:
    mean, cost = map(figures_of(summary).__getitem__, ("mean_dist", "cost"))
    return f"{mean.label} {mean.text(summary['mean_distance'])}, cost {cost.in_full(summary['cost'])}."


def outcome_sentences(summary: Mapping[str, Any]) -> list[str]:
    """All that there is to say after the `cost_sentence`."""
    return road_sentences(summary) + service_sentences(summary) + money_sentences(summary) + proof_sentences(summary)


def service_sentences(summary: Mapping[str, Any]) -> list[str]:
    options, unit, sentences = summary["options"], measure_unit(summary), []
    if summary["within"] is not None:
        limit = round_length_text(options["service_distance"], unit)
        # Never 100.0 % while a customer is beyond the limit.
        share = "All" if summary["within"] == 1 else f"{share_text(min(summary['within'], 0.999))} of"
        sentences.append(f"{share} demand is within {limit}.")
    if summary["within"] is not None or options["objective"] == "worst":
        sentences.append(
            f"The worst {'time' if unit == 'min' else 'distance'} is {length_text(summary['worst'], unit)}."
        )
    if summary["unserved"]:
        customers = counted(summary["unserved"], "customer", "customers")
        verb = "is" if summary["unserved"] == 1 else "are"
        sentences.append(f"{customers}, with a demand of {number_text(summary['unserved_demand'])}, {verb} not served.")
    return sentences


def road_sentences(summary: Mapping[str, Any]) -> list[str]:
    if summary["roads"] is None or summary["mean_minutes"] is None:
        return []
    mean, most = (length_text(summary[name], "min") for name in ("mean_minutes", "max_minutes"))
    return [f"Trips {TRAVEL[summary['roads']['mode']]} take {mean} on average, and {most} at most."]


def money_sentences(summary: Mapping[str, Any]) -> list[str]:
    if "total_cost" not in summary["facilities"][0]:
        return []
    named = {"outbound": "outbound_cost", "inbound": "inbound_cost", "for the facilities": "facility_cost"}
    money = figures_of(summary)["total_cost"]
    parts = [f"{money.text(summary[key])} {name}" for name, key in named.items() if summary[key]]
    return [
        f"The total cost is {money.in_full(summary['total_cost'])}" + (f": {', '.join(parts)}." if parts[1:] else ".")
    ]


def proof_sentences(summary: Mapping[str, Any]) -> list[str]:
    if summary["gap"] is None:
        return []
    if summary["gap"] > 0.99 and summary["optimised"] != "new_sites":  # which would be rounded up to 100 %
        return ["Nothing is proven about how near this is to the best possible."]
    unlisted = any(site["site"] is None and not site["existing"] for site in summary["facilities"])
    on_junctions = summary["roads"] is not None and (unlisted or summary["options"]["k"] == 0)
    return [_proof_sentence(summary), *["That holds for sites on the roads' junctions."] * on_junctions]


def _proof_sentence(summary: Mapping[str, Any]) -> str:
    bound, gap, figure = summary["bound"], summary["gap"], summary["optimised"]
    if figure == "new_sites":
        # Where routes are missing, fewer may meet the target alone, by leaving customers out.
        limited = any(terms["capacity"] is not None for terms in (summary["options"], *summary["facilities"]))
        goal = "meet the target" + " and serve everyone who can reach a site" * limited
        if gap == 0:
            return f"Proven: no fewer new facilities {goal}."
        return f"Proven: it takes at least {counted(math.ceil(bound), 'new facility', 'new facilities')} to {goal}."
    if figure in ("cost", "total_cost"):
        return proof_text(gap, sites_given=summary["options"]["k"] == 0) + "."
    return f"{proof_text(gap)} {'coverage' if figure == 'within' else figures_of(summary)['worst'].label.lower()}."


def saving_sentence(share: float, amount: str, moves: int | None) -> str:
    """`share` is negative for a loss, and `amount` is the size of either."""
    verb = "Saves" if share >= 0 else "Costs an extra"
    changes = "" if moves is None else f"; {counted(moves, 'customer changes', 'customers change')} facility"
    return f"{verb} {amount} ({share_text(abs(share))}){changes}."


def site_name(site: Mapping[str, Any]) -> str | None:
    """A bare number would be taken for the facility's."""
    name = site["site"]
    return name if name is None or isinstance(name, str) else f"site {name}".removesuffix(".0")


def site_sentences(summary: Mapping[str, Any], most: int = 20) -> list[str]:
    """Where the facilities are, for a log that has no room for a table."""
    sites = [site for site in summary["facilities"] if site["site"] is not None or site["near"] is not None]
    lines = [
        f"Facility {site['facility']}: " + ", ".join(filter(None, (site_name(site), site["near"])))
        for site in sites[:most]
    ]
    return lines + [f"... and {len(sites) - most:,} more"] * (len(sites) > most)
