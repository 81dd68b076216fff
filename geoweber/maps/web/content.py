"""Everything that the page's scripts are told, ready for JSON. Nothing else of the user's data is in the page."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely

from ...core.arrays import Floats
from ...errors import listing, warn
from ...geo.shapes import Geometries
from .. import wording
from ..backdrop import LAND, PROVINCE, SEA, SHORE
from ..colours import ink_on
from ..layout import Layout, rings_of
from ..sheet import round_down

_BACKDROP_MARGIN = 1.0  # of the plan's size: enough to fill a wide window
_MERCATOR_LIMIT = 85.05  # degrees of latitude


def content_of(layout: Layout, title: str | None) -> dict[str, Any]:
    grid = Grid.of(layout)
    return plan_content(layout, title, grid) | ground_content(layout, grid)


def plan_content(layout: Layout, title: str | None, grid: Grid) -> dict[str, Any]:
    """What differs from one plan of a sweep to the next."""
    scene, sheet = layout.scene, layout.sheet
    notes = wording.aggregation(layout) + wording.cautions(scene)
    if sheet.kind == "degrees" and np.abs(np.vstack([layout.sites, layout.dots.xy])[:, 1]).max() > _MERCATOR_LIMIT:
        notes.append("Places beyond 85° of latitude are drawn at the edge of the map.")
    within, beyond = wording.limit_labels(scene)
    return {
        "title": title or wording.headline(scene),
        "subtitle": wording.headline(scene) if title else "",
        "totals": wording.totals(scene),
        "findings": wording.findings(scene),
        "notes": notes,
        "measurement": wording.measurement(scene),
        "labels": {
            "demand": wording.demand_label(scene),
            "trip": wording.trip(scene),
            "within": within,
            "beyond": beyond,
        },
        "sites": _sites(layout) | {"path": grid.path(layout.sites)},
        "territories": grid.polygons(layout.territories),
        "reach": grid.polygons(layout.reach),
        "unchosen": grid.path(layout.unchosen),
        "roads": _roads(layout, grid),
        "supply": _supply(layout, grid),
        "baseline": _baseline(layout, grid),
        "customers": _customers(layout) | {"path": grid.path(layout.dots.xy)},
    }


def ground_content(layout: Layout, grid: Grid) -> dict[str, Any]:
    """What all plans of a sweep share."""
    scene, sheet = layout.scene, layout.sheet
    land = {"allowed": layout.land(scene.allowed), "excluded": layout.land(scene.excluded)}
    graticule = sheet.polar_graticule(float(np.abs(layout.bounds).max())) if sheet.kind == "polar" else []
    return {
        "units": {"distance": scene.unit, "ground": scene.ground_unit},
        "sheet": {"kind": sheet.kind, "metres": sheet.metres, "middle": sheet.middle},
        "origin": grid.origin.tolist(),
        "step": grid.step,
        "bounds": grid.path(layout.bounds),
        "graticule": [[name, grid.path(line)] for name, line in graticule],
        "geodesic": sheet.kind == "degrees" and scene.on_ground,
        "grouped": scene.site_groups is not None,
        "backdrop": _backdrop(layout, grid),
        **{name: None if shape is None else grid.polygon(shape) for name, shape in land.items()},
    }


class Grid(NamedTuple):
    """Coordinates as whole steps from the point before, which takes a third of the digits."""

    origin: Floats
    step: float

    @classmethod
    def of(cls, layout: Layout) -> Grid:
        metre = 1 / layout.sheet.metres if layout.sheet.metres else np.inf
        step = float(10 ** np.floor(np.log10(min(1.2 * metre, layout.span / 1e5))))
        return cls(np.round(layout.bounds[0] / step) * step, step)

    def path(self, points: Floats) -> list[int]:
        steps = np.rint((points - self.origin) / self.step).clip(-(2.0**51), 2.0**51).astype(np.int64)
        return list(np.diff(steps, axis=0, prepend=0).ravel().tolist())

    def polygon(self, shape: Any) -> list[list[int]]:
        return [self.path(ring[:-1]) for ring in rings_of(shape)]

    def polygons(self, shapes: Geometries | None) -> list[list[list[int]]] | None:
        return None if shapes is None else list(map(self.polygon, shapes))


def _backdrop(layout: Layout, grid: Grid) -> dict[str, Any] | None:
    if (backdrop := layout.backdrop(layout.bounds, _BACKDROP_MARGIN)) is None:
        return None
    grid, paths = Grid(grid.origin, round_down(layout.span / 8000)), None
    if (outlines := backdrop.outlines) is not None:
        land = {"home": outlines.land[outlines.is_home], "abroad": outlines.land[~outlines.is_home]}
        lines = {"provinces": outlines.provinces, "disputed": outlines.disputed}
        paths = {name: grid.polygon(shapes) for name, shapes in land.items()}
        paths |= {name: [grid.path(shapely.get_coordinates(line)) for line in some] for name, some in lines.items()}
    return {
        "step": grid.step,
        "window": grid.path(backdrop.window),
        "outlines": paths,
        "colours": {"sea": SEA, "land": LAND, "shore": SHORE, "province": PROVINCE},
        "towns": {"names": backdrop.town_names, "path": grid.path(backdrop.town_xy)},
        "credit": backdrop.credit,
    }


def _supply(layout: Layout, grid: Grid) -> dict[str, Any] | None:
    if (supply := layout.supply) is None:
        return None
    flows = zip(supply.suppliers.tolist(), supply.sites.tolist(), supply.widths.round(1).tolist(), strict=True)
    return {
        "path": grid.path(supply.xy),
        "names": [wording.cell_text(name) for name in supply.names],
        "totals": _rounded(supply.totals, 6),
        "flows": list(flows),
    }


def _baseline(layout: Layout, grid: Grid) -> dict[str, Any] | None:
    baseline, rows = layout.scene.baseline, layout.dots.rows
    if baseline is None:
        return None
    drawn = baseline.closed & np.isfinite(layout.old_sites).all(axis=1)
    return {
        "names": list(baseline.names),
        "closed": np.flatnonzero(drawn).tolist(),
        "path": grid.path(layout.old_sites[drawn]),
        "compared": baseline.stays is not None,
        "labels": None if rows is None or baseline.labels is None else baseline.labels[rows].tolist(),
        "distances": None if rows is None or baseline.distances is None else _rounded(baseline.distances[rows], 5),
    }


def _roads(layout: Layout, grid: Grid) -> dict[str, Any] | None:
    if (roads := layout.scene.roads) is None:
        return None
    bundles = [bundle for bundle in layout.routes if bundle.paths]
    return {
        "routes": [[site, width, list(map(len, paths)), grid.path(np.vstack(paths))] for site, width, paths in bundles],
        "credited": roads.credit is not None,
    }


def _sites(layout: Layout) -> dict[str, Any]:
    scene = layout.scene
    if layout.sheet.kind == "own":
        places = ("x, y", [f"{x:.8g}, {y:.8g}" for x, y in layout.sites])
    else:
        places = ("Latitude, longitude", [f"{y:.5f}, {x:.5f}" for x, y in layout.sheet.degrees(scene.sites)])
    return {
        "names": [wording.cell_text(name) for name in scene.numbers],
        "colours": scene.colours,
        "inks": {colour: ink_on(colour) for colour in sorted(set(scene.colours))},
        "existing": scene.existing.astype(int).tolist(),
        "figures": wording.site_table(scene),
        "details": wording.site_details(scene),
        "titles": wording.site_titles(scene),
        "places": [*wording.site_places(scene), places],
    }


def _customers(layout: Layout) -> dict[str, Any]:
    dots, customers = layout.dots, layout.scene.customers
    columns = {} if customers is None else customers.columns
    details = []
    if dots.rows is not None:
        for name, values in columns.items():
            listed = values if isinstance(values, np.ndarray) else list(values)
            details.append((str(name), [wording.cell_text(listed[row]) for row in dots.rows.tolist()]))
    elif columns:
        names = listing(repr(str(name)) for name in columns)
        warn(f"This map aggregates its many customers, so it cannot show their columns ({names}).")
    return {
        "labels": dots.labels.tolist(),
        "marks": dots.marks.tolist() if dots.marks.any() else None,
        "weights": _rounded(dots.weights, 6),
        "weighted": customers is not None and customers.weights is not None,
        "distances": _rounded(dots.distances, 5),
        "minutes": _rounded(dots.minutes, 3),
        "uncertainty": None if layout.uncertainty is None else _rounded(layout.uncertainty.round(2), 2),
        "counts": None if dots.counts is None else dots.counts.tolist(),
        "details": details,
    }


def _rounded(values: Floats | None, digits: int) -> list[float | None] | None:
    """To whole numbers or to this many digits, whichever keeps more. JSON has no NaN, so that becomes None."""
    if values is None:
        return None
    whole = ((np.abs(values) >= 10 ** (digits - 1)) | (values == np.round(values))) & (np.abs(values) < 1e15)
    return [
        round(value) if is_whole else float(f"{value:.{digits}g}") if is_real else None
        for value, is_whole, is_real in zip(values.tolist(), whole.tolist(), np.isfinite(values).tolist(), strict=True)
    ]
