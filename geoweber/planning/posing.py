"""One group of customers as the core's `Problem`. That knows no money and no detour, only its own distances."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.assignment.feasibility import amount, check_capacity
from ..core.kernels import Kernels, choose_kernels
from ..core.objectives import Coverage, Objective, TotalCost, WorstDistance
from ..core.problem import Capacities, Problem
from ..core.space import Space
from ..core.suppliers import Suppliers
from ..errors import InfeasibleError, InputError
from ..geo.land.in_space import LandSolver
from ..units import counted
from .candidates import open_candidates
from .inputs import CheckedInputs
from .measures import measure_for, with_demand
from .options import Options
from .sites import NO_SITES, SiteRows

_MANY_GROUPS = 30


class PosedGroup:
    """Its `problem` has only the customers with demand."""

    def __init__(self, inputs: CheckedInputs, group: int, options: Options, land: LandSolver | None) -> None:
        self.inputs, self.group, self.options, self.rows = inputs, group, options, inputs.rows_of(group)
        self.weights = inputs.weights if len(self.rows) == len(inputs.weights) else inputs.weights[self.rows]
        self.with_demand = with_demand(self.weights)
        self.measure = measure_for(inputs, self.rows, options, land)
        self.existing = (inputs.existing or NO_SITES).of_group(group)
        if options.k == 0 == len(self.existing):
            raise InputError(f"There is no facility to serve the {counted(len(self.rows), 'customer', 'customers')}.")
        if options.counts_sites and options.service_share == 0 == len(self.existing):
            raise InputError("With k='auto', a service_share of 0 needs no facility at all. Give a share above 0.")
        self.suppliers = None if inputs.suppliers is None else inputs.suppliers.of_group(group)
        self.candidates, self._addresses = self._candidates()
        self.money_for_cost = options.rate(inputs.unit) * options.detour**options.power  # for the problem's own cost
        target = options.target(inputs.unit)
        self.target = None if target is None else replace(target, distance=self._before_detour(target.distance))
        self.problem = self._problem()
        self._check_loads()

    def _candidates(self) -> tuple[SiteRows | None, Ints | None]:
        listed = self.inputs.candidates
        given = (
            None
            if self.options.k == 0
            else self.measure.own_candidates()
            if listed is None
            else listed.of_group(self.group)
        )
        return (
            (None, None) if given is None else open_candidates(self.inputs, given, self.existing, self.options.k or 0)
        )

    def _before_detour(self, limit: float) -> float:
        """The greatest distance that the detour leaves within the limit."""
        detour = self.options.detour
        nearby = np.nextafter(limit / detour, [0, limit / detour, np.inf])
        return float(nearby[nearby * detour <= limit].max())

    def _problem(self) -> Problem:
        goal, min_loads = self._objective(), self.term("min_load", 0.0)
        return Problem(
            weights=self.weights[self.with_demand],
            k=self.options.k,
            existing=self.measure.locate(self.existing),
            candidates=None if self.candidates is None else self.measure.locate(self.candidates),
            addresses=self._addresses,
            distances=self.measure.source(self.with_demand),
            objective=goal,
            opening_costs=self._opening_costs(),
            suppliers=self._suppliers(),
            capacities=self._capacities(),
            min_loads=min_loads if np.any(min_loads) and self.options.k != 0 else None,
            preferred_kernels=self._kernels_of_all_groups(),
            # The other objectives come as near to the target as any plan can.
            service=self.target if isinstance(goal, TotalCost) else None,
        )

    def _kernels_of_all_groups(self) -> Kernels | None:
        """Many small searches together are worth the compiled kernels, though none is alone."""
        many = len(self.inputs.group_names) >= _MANY_GROUPS and self.options.k not in (0, 1)
        return choose_kernels(np.inf) if many else None

    def _objective(self) -> Objective:
        options = self.options
        if options.objective == "coverage":
            return Coverage(self._before_detour(options.service_limit(self.inputs.unit) or 0.0), options.power)
        return WorstDistance(options.power) if options.objective == "worst" else TotalCost(options.power)

    def term(self, name: str, default: float) -> float | Floats:
        """One of the `SITE_TERMS` of the new sites: a number for all, or one for each candidate."""
        if self.candidates is not None and name in self.candidates.terms:
            return self.candidates.term(name, default)
        common = self.options.common(name)
        return default if common is None else common

    def _opening_costs(self) -> float | Floats | None:
        """None where they are the same for every plan."""
        costs = self.term("facility_cost", 0.0)
        matter = isinstance(costs, np.ndarray) or (self.options.k is None and self.options.facility_cost is not None)
        if matter and self.options.k is None and self.candidates is None and not costs:
            raise InputError(
                "With k='auto' and a facility_cost of 0, every customer would get a site. Give a cost above 0."
            )
        return costs / self.money_for_cost if matter else None

    def _suppliers(self) -> Suppliers | None:
        if self.suppliers is None:
            return None
        shares = self.suppliers.terms.get("supply")
        if len(self.suppliers) == 0 or (shares is not None and not shares.any()):
            raise InputError("There is no usable supplier" + ("." if shares is None else ": every supply is 0."))
        shares = None if shares is None else shares / shares.sum()
        return Suppliers(self.measure.from_suppliers(self.suppliers), shares, self.options.inbound)

    def _capacities(self) -> Capacities | None:
        common = self.options.common("capacity")
        existing, new = (
            self.existing.term("capacity", np.inf if common is None else common),
            self.term("capacity", np.inf),
        )
        limited = (existing < np.inf).any() or (np.any(new < np.inf) and self.options.k != 0)
        return Capacities(existing, new) if limited else None

    def _check_loads(self) -> None:
        """Refuse at once what counting shows to be impossible."""
        problem = self.problem
        if problem.min_loads is not None:
            self._check_min_loads(problem.min_loads, self.term("capacity", np.inf))
        if problem.k is None or problem.capacities is None or isinstance(problem.objective, Coverage):
            return
        weights, new = problem.weights, problem.capacities.new
        largest = np.sort(new)[::-1][: problem.k] if isinstance(new, np.ndarray) else np.full(problem.k, new)
        capacities = np.append(problem.capacities.existing, largest)
        if not isinstance(problem.distances, Space):  # customers that no site reaches need no room
            offered = [problem.existing] if problem.candidates is None else [problem.existing, problem.candidates]
            weights = np.where(np.isfinite(problem.to_nearest(np.concatenate(offered))), weights, 0.0)
        oversized = weights.max() > capacities.max()
        if weights.any():
            check_capacity(weights, capacities, self.row_names(np.arange(len(weights))) if oversized else None)

    def _check_min_loads(self, least: float | Floats, most: float | Floats) -> None:
        if np.any(least > most):
            raise InputError(f"min_load is above the capacity{'' if np.all(least > most) else ' of some candidates'}.")
        k, demand = self.options.k or 0, float(self.problem.weights.sum())
        needed = float(np.sort(least)[:k].sum()) if isinstance(least, np.ndarray) else k * least
        if needed > demand * (1 + 1e-12):
            raise InfeasibleError(
                f"The demand is {amount(demand)}, but {counted(k, 'new facility needs', 'new facilities need')} at "
                f"least {amount(needed)}. Lower min_load or k."
            )

    def row_names(self, positions: Ints) -> list[Any]:
        """Of the problem's customers. It takes long, so it is only for a message that names some."""
        names, rows = self.inputs.row_names, self.rows[self.with_demand][positions].tolist()
        return [row if names is None else names[row] for row in rows]
