"""Solve a request, and hand the result back as plain values."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import shapely

from geoweber.core.checks import facility_count
from geoweber.core.clock import Clock
from geoweber.geo.crs import in_degrees
from geoweber.geo.layers import Geometries, Layer
from geoweber.geo.network import Network
from geoweber.geo.options import Options
from geoweber.geo.pipeline import plan_network
from geoweber.geo.study import Study
from geoweber.geo.sweep import Goal, parse_ks, sweep_networks
from geoweber.maps.colours import facility_colours

from ..exchange import Cancelled, Progress, Request, Solved, Swept
from .inputs import inputs_of


def plan(request: Request, layers: Collection[str], progress: Progress) -> Solved:
    """`layers` names the outputs to prepare beside the facilities."""
    settings = dict(request.options)
    k = facility_count(settings.pop("k")) if "k" in settings else 0  # without one, it is an evaluation
    options, inputs = Options(k, **settings), inputs_of(request)
    clock = Clock(options.time_limit, progress)
    network = plan_network(Study.check(inputs, options.strict), options, clock)
    if clock.cancelled:
        raise Cancelled
    territories = network.territories if "TERRITORIES" in layers else None
    served = np.flatnonzero(network.labels >= 0)
    labels, weights, distances = network.served
    link_columns = {"facility": labels + 1, "demand": weights, "distance": distances} if "LINKS" in layers else {}
    first_members = served[np.unique(network.site_groups[labels], return_index=True)[1]]
    return Solved(
        totals={
            "COST": float(network.cost),
            "MEAN_DISTANCE": float(network.mean_distance),
            "GAP": None if network.gap is None else float(network.gap),
            "CONVERGED": bool(network.converged),
        },
        unit=network.unit,
        figures={name: values.tolist() for name, values in network.figures.items()},
        sites=_encoded(shapely.points(network.sites)),
        sources=network.sources.tolist(),
        group_members=first_members[network.site_groups].tolist(),
        colours=facility_colours(network.sites, territories, network.crs),
        territories=[] if territories is None else _encoded(territories),
        assignment=_assignment(network) if "CUSTOMERS" in layers else {},
        turns=_turns(inputs.customers) if "CUSTOMERS" in layers else {},
        link_columns={name: values.tolist() for name, values in link_columns.items()},
        links=_encoded(network.links(served)) if "LINKS" in layers else [],
    )


def sweep(request: Request, ks: str, goal: dict[str, Any], progress: Progress) -> Swept:
    values, aim = parse_ks(ks), Goal(**goal)
    options = Options(values[-1], **request.options)
    study = Study.check(inputs_of(request), options.strict)
    result = sweep_networks(study, options, values, aim, Clock(options.time_limit, progress))
    networks = list(result.networks.values())
    table = {name: column.tolist() for name, column in result.table.items()}
    return Swept(table, result.suggested, result.rule, networks[0].unit, all(one.converged for one in networks))


def _encoded(geometries: Geometries) -> list[bytes | None]:
    return list(shapely.to_wkb(np.where(shapely.is_empty(geometries), np.array(None), geometries), output_dimension=2))


def _assignment(network: Network) -> dict[str, list[Any]]:
    columns = {"facility": network.labels + 1, "distance": network.distances}
    return {name: np.where(network.labels < 0, np.array(None), values).tolist() for name, values in columns.items()}


def _turns(customers: Layer) -> dict[int, float]:
    """The other layers have longitudes from -180 to 180, and the customers must overlie them."""
    if not in_degrees(customers.crs):
        return {}
    west, _, east, _ = shapely.bounds(customers.geometries).T
    return {row: 360.0 if east[row] < 0 else -360.0 for row in np.flatnonzero((west > 180) | (east < -180)).tolist()}
