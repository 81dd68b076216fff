"""Seeded requests that mix money, site limits and suppliers, and their optima by an integer program.

The distances are worked out here, so that nothing of geoweber goes into an optimum.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import eye, hstack, kron
from scipy.spatial.distance import cdist

import geoweber

QUESTIONS = ("total", "cheapest", "total", "cheapest", "coverage", "total", "cheapest", "fewest", "evaluate")
RATE = 0.5


@dataclass
class Case:
    """Each array of sites has the `old` existing ones first."""

    question: str
    customers: pd.DataFrame
    request: dict
    table: np.ndarray
    inbound: np.ndarray
    old: int
    sites: pd.DataFrame  # rent, holds, needs and address

    @property
    def weights(self):
        return self.customers["w"].to_numpy()

    @property
    def has_capacities(self):
        return bool(np.isfinite(self.sites["holds"]).any())

    @property
    def target(self):
        return self.request.get("service_distance", np.inf), self.request.get("service_share", 0.0)


def _points(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*xy.T))


def _sites(rng, old, width, k, demand, wanted):
    size, new = demand / (k + old) * rng.uniform(0.7, 1.7, old + width), np.arange(old + width) >= old
    address = np.arange(old + width)
    if wanted["addresses"]:
        address[-3:] = address[-6:-3]
    holds = size * 1.1 if rng.random() < 0.7 else np.full(len(size), demand / (k + old) * 1.2)
    return pd.DataFrame(
        {
            "name": [f"s{number}" for number in range(old + width)],
            "rent": new * wanted["rent"] * size * rng.uniform(2, 9, old + width),
            "holds": holds if wanted["holds"] else np.inf,
            "needs": new * wanted["needs"] * np.minimum(size, holds) * rng.uniform(0.5, 0.9),
            "address": address,
        }
    )


def seeded(seed, count=30, width=10):
    rng, question = np.random.default_rng(seed), QUESTIONS[seed % len(QUESTIONS)]
    is_money, on_matrix = question not in ("coverage", "fewest"), rng.random() < 0.3
    old, k = (
        (3, 0)
        if question == "evaluate"
        else (int(rng.integers(4)) // 2 * int(rng.integers(1, 3)), int(rng.integers(2, 5)))
    )
    wanted = dict(zip(("rent", "holds", "needs", "addresses", "ports", "target"), rng.random(6) < 0.5, strict=True))
    wanted["rent"] = question == "cheapest" or (question == "total" and wanted["rent"])
    wanted["addresses"] &= k > 0 and (wanted["rent"] or wanted["needs"])
    weights = rng.integers(1, 20, count) * 1.0 if seed % 2 else rng.lognormal(sigma=0.7, size=count)
    sites = _sites(rng, old, width if k else 0, k, weights.sum(), wanted)
    xy, site_xy = rng.uniform(0, 100, (count, 2)), rng.uniform(0, 100, (len(sites), 2))[sites["address"]]
    table, inbound, layer = cdist(xy, site_xy), np.zeros(len(sites)), _points(site_xy, **sites)
    request = {"weight": "w", "k": k if question in ("total", "coverage", "evaluate") else "auto"}
    request |= {"existing": layer[:old]} if old else {}
    request |= {"candidates": layer[old:]} if k else {}
    request |= {"transport_cost": RATE} if is_money else {}
    terms = {"facility_cost": "rent", "capacity": "holds", "min_load": "needs"}
    request |= {option: column for option, column in terms.items() if wanted[column] and k}
    request |= {"existing_capacity": "holds"} if old and wanted["holds"] else {}
    if on_matrix:
        table *= rng.uniform(1, 1.5, table.shape)
        table[rng.random(table.shape) < 0.15] = np.inf
        request["matrix"] = pd.DataFrame(table, columns=sites["name"])
    elif is_money and (wanted["ports"] or not k):
        ports, shares, factor = rng.uniform(-20, 120, (2, 2)), rng.dirichlet([2, 2]), rng.uniform(0.2, 1)
        request |= {"suppliers": _points(ports, share=shares), "inbound": factor}
        request |= {"supply": "share"} if rng.random() < 0.5 else {}
        inbound = factor * (
            shares @ cdist(ports, site_xy) if "supply" in request else cdist(ports, site_xy).min(axis=0)
        )
    if question == "coverage":
        request |= {"objective": "coverage", "service_distance": rng.uniform(20, 40)}
    elif (wanted["target"] and k) or question == "fewest":
        share = rng.choice([1, 0.9, 0.75])
        distance = np.quantile(np.minimum(table.min(axis=1), 99), share) + rng.uniform(3, 20)
        request |= {"service_distance": distance, "service_share": share}
    return Case(question, _points(xy, w=weights), request, table, inbound, old, sites)


class _Program:
    """Its variables are each pair of a customer and a site, and then each site."""

    def __init__(self, case):
        (count, width), weights, sites = case.table.shape, case.weights, case.sites
        self.shape, (distance, share) = case.table.shape, case.target
        usable = case.table < np.inf
        if case.question == "coverage" and case.has_capacities:
            usable &= case.table <= distance
        each, loads = kron(eye(count), np.ones((1, width))), kron(weights[None], eye(width))
        self.new = self.sums(sites=np.arange(width) >= case.old)
        self.served = self.sums(weights[:, None] * usable)
        self.within = self.sums(weights[:, None] * (case.table <= distance))
        self.money = self.sums(RATE * weights[:, None] * np.where(usable, case.table + case.inbound, 0), sites["rent"])
        self.bounds = Bounds(self.sums(sites=np.arange(width) < case.old), self.sums(usable, np.ones(width)))
        serves_all = case.question == "cheapest" or (case.question == "fewest" and case.has_capacities)
        at_address = 1.0 * (sites["address"].to_numpy() == np.arange(width)[:, None])
        self.rules = [
            LinearConstraint(hstack([each, np.zeros((count, width))]), serves_all * usable.any(axis=1), 1),
            LinearConstraint(hstack([eye(count * width), -kron(np.ones((count, 1)), eye(width))]), ub=0),
            LinearConstraint(hstack([loads, -np.diag(np.minimum(sites["holds"], 2 * weights.sum()))]), ub=0),
            LinearConstraint(hstack([loads, -np.diag(sites["needs"])]), lb=0),
            LinearConstraint(np.hstack([np.zeros((width, count * width)), at_address]), ub=1),
            LinearConstraint(self.within, lb=(share - 1e-9) * weights.sum()),
        ]
        if (k := case.request["k"]) != "auto":
            self.rules.append(LinearConstraint(self.new, k, k))

    def sums(self, pairs=0.0, sites=0.0):
        """Coefficients of all the variables."""
        return np.append(np.broadcast_to(pairs, self.shape), np.broadcast_to(sites, self.shape[1])).astype(float)

    def least(self, costs):
        found = milp(costs, integrality=1, bounds=self.bounds, constraints=self.rules, options={"mip_rel_gap": 1e-8})
        return found.fun


def optimum(case):
    """The figure that is optimised, or None if there is no plan."""
    program, demand = _Program(case), case.weights.sum()
    if case.question == "fewest":
        return program.least(program.new)
    if case.question == "coverage":
        least = program.least(-program.within)
        return None if least is None else -least / demand
    if (least := program.least(-program.served)) is None:
        return None
    program.rules.append(LinearConstraint(program.served, lb=-least - 1e-6))
    return program.least(program.money)


def planned(case, **options):
    request = case.request | options
    if request["k"] != 0:
        return geoweber.locate(case.customers, **request)
    request = {name.removeprefix("existing_"): value for name, value in request.items() if name != "k"}
    return geoweber.evaluate(case.customers, request.pop("existing"), **request)


def checked_figure(case, plan):
    """The figure that is optimised, worked out from the layers. It fails on any limit that the plan breaks."""
    opened = pd.Index(case.sites["name"]).get_indexer(plan.facilities["site"])
    served = plan.customers["facility"].notna().to_numpy()
    slots = pd.Index(plan.facilities["facility"]).get_indexer(plan.customers["facility"][served])
    sites, weights, distances = case.sites.iloc[opened], case.weights[served], case.table[served, opened[slots]]
    loads, (distance, share) = np.bincount(slots, weights, len(sites)), case.target
    within, new = weights[distances <= distance].sum() / case.weights.sum(), np.count_nonzero(opened >= case.old)
    assert np.allclose(plan.customers["distance"][served], distances, rtol=1e-6)
    assert (loads <= sites["holds"] * (1 + 1e-9)).all()
    assert (loads >= sites["needs"] * (1 - 1e-9)).all()
    assert sites["address"].is_unique
    assert len(sites) - new == case.old
    assert case.request["k"] in (new, "auto")
    assert within >= share - 1e-9
    total = RATE * weights @ (distances + case.inbound[opened[slots]]) + sites["rent"].sum()
    return {"coverage": within, "fewest": new}.get(case.question, total)


def compared(case, best, **options):
    """By what share the plan is worse than the `best`, and by what share its bound is better. None if refused."""
    try:
        plan = planned(case, **options)
    except geoweber.InfeasibleError:
        return None
    figure, sign = checked_figure(case, plan), -1 if case.question == "coverage" else 1
    bound = best if case.question == "evaluate" else plan.bound
    return sign * (figure - best) / (best or 1), sign * (best - bound) / (best or 1)
