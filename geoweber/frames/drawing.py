"""A plan's maps and figures. folium and matplotlib are loaded only when one is asked for."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
from geopandas.array import GeometryArray
from numpy.typing import NDArray

from ..combinations import check_combination
from ..errors import InputError, warnings_to
from ..io import atomic_path, check_output, find_column
from ..io.columns import folded, quoted
from ..maps.card import MOST_SKETCHED, summary_card
from ..maps.scene import Scene, check_sites_placed
from ..maps.web import DEFAULT_TILES, web_map, web_page
from ..planning.contours import DEFAULT_LEVELS, Contours, cost_contours
from ..planning.inputs import CheckedInputs
from ..planning.options import Options
from ..planning.result import PlanResult
from .arguments import UserFrames, read_arguments
from .columns import without_places
from .comparison import Comparison, baseline_of

MAP_SUFFIXES = (".html", ".htm")


class Drawing:
    _result: PlanResult
    _frames: UserFrames
    _figure_names: list[str]  # of our columns in `facilities`
    facilities: gpd.GeoDataFrame

    def compare(self, baseline: Any) -> Comparison:
        raise NotImplementedError

    def to_html(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        tiles: Any = DEFAULT_TILES,
        columns: Hashable | Iterable[Hashable] = (),
        offline: bool = False,
        leaflet: str | os.PathLike[str] | None = None,
        baseline: Self | None = None,
    ) -> None:
        """Write the web map, as one file. An earlier map is replaced, but never an input file.

        Parameters
        ----------
        title : by default, the numbers of facilities and customers.
        tiles : the basemap: an xyzservices provider or its name, a URL with {z}, {x} and {y}, or None. The default
            is OpenStreetMap, or none if the map is `offline`.
        columns : of the customers, the existing facilities or the candidates, to show in tooltips. No other column
            goes into the page.
        offline : embed Leaflet, so that the page needs no network. It is downloaded now, unless `leaflet` is given.
        leaflet : a folder with leaflet.js and leaflet.css to embed.
        baseline : another plan for the same customers. The map shows the saving, its sites, and who moves.
        """
        check_output(path, overwrite=True, inputs=self._frames.files, suffixes=MAP_SUFFIXES)
        scene = self._beside(baseline, columns)
        write_page(path, web_page(scene, title=title, tiles=tiles, offline=offline, leaflet=leaflet))

    def explore(
        self,
        m: Any = None,
        *,
        title: str | None = None,
        tiles: Any = DEFAULT_TILES,
        columns: Hashable | Iterable[Hashable] = (),
        offline: bool = False,
        leaflet: str | os.PathLike[str] | None = None,
        baseline: Self | None = None,
    ) -> Any:
        """The web map as a `folium.Map`, with the options of `to_html`.

        Given a map `m`, the plan is drawn onto it. That keeps its own basemap, and its view if it has one.
        """
        return web_map(self._beside(baseline, columns), m, title=title, tiles=tiles, offline=offline, leaflet=leaflet)

    def plot(
        self,
        ax: Any = None,
        *,
        contours: str | None = None,
        levels: Iterable[float] | None = None,
        facility: int | None = None,
        links: bool = False,
        title: str | None = None,
        legend: bool = True,
        backdrop: bool = True,
        baseline: Self | None = None,
    ) -> Any:
        """Draw the plan with matplotlib, and return the axes.

        Parameters
        ----------
        contours : "cost" for `cost_contours`, or "joint_distance" or "uncertainty" of a customer at each place.
        levels : where to draw the contours: shares of extra cost, metres, or values from 0 to 1.
        facility : the number of one to zoom in on.
        links : draw a line from each customer to its facility. Routes along roads are always drawn.
        backdrop : draw coasts, borders and towns.
        baseline : as for `to_html`.
        """
        from ..maps.figures import PlotOptions, draw_plan

        options = PlotOptions(contours, levels, facility, links, title, legend, backdrop)
        if contours not in (None, "cost"):
            check_combination({**self._result.kind(), "contours": True})
        costs = self._cost_contours(DEFAULT_LEVELS if levels is None else levels) if contours == "cost" else None
        return draw_plan(self._beside(baseline), options, costs, ax)

    def cost_contours(self, levels: float | Iterable[float] = DEFAULT_LEVELS) -> gpd.GeoDataFrame:
        """Where each facility could stand and serve its own customers for at most 1, 2 and 5 % more.

        There is a polygon for each `facility` and `level`, the widest first, with the `cost` of that facility on its
        outline. Land that is not permitted is cut away.
        """
        found = self._cost_contours(levels)
        columns = {"facility": found.facilities.astype(np.int64) + 1, "level": found.levels, "cost": found.costs}
        return gpd.GeoDataFrame(columns, geometry=GeometryArray(found.polygons, crs=self._result.crs))

    def _repr_html_(self) -> str | None:
        # With more sites there is no sketch, and their territories take long. A notebook then shows the plain text.
        return (
            summary_card(self._scene())
            if self._result.sites_are_placed and len(self._result.facilities) <= MOST_SKETCHED
            else None
        )

    def _cost_contours(self, levels: Any) -> Contours:
        check_combination({**self._result.kind(), "cost_contours": True})
        return cost_contours(self._result, levels)

    def _beside(self, baseline: Self | None, columns: Any = ()) -> Scene:
        if baseline is None:
            return self._scene(_listed(columns))
        gain, ours = self.compare(baseline), (self._result, self._frames.customers)
        theirs = baseline._result, baseline._frames.customers  # noqa: SLF001
        return self._scene(_listed(columns)).against(baseline_of(*ours, *theirs, gain))

    def _scene(self, columns: Sequence[Hashable] = ()) -> Scene:
        sites = without_places(self.facilities).drop(columns=self._figure_names, errors="ignore")
        frames = self._frames
        of_customers, of_sites = _chosen(
            columns, [frames.customers, sites.reindex(range(len(self._result.facilities)))]
        )
        return Scene.of(
            self._result,
            columns=of_customers,
            site_columns=of_sites,
            weight_name=frames.name_of("weight"),
            by_name=frames.name_of("by"),
        )


def scenes_of(plans: Iterable[Drawing], columns: Any) -> Iterator[Scene]:
    names = _listed(columns)
    return (plan._scene(names) for plan in plans)  # noqa: SLF001


def write_page(path: str | os.PathLike[str], page: str) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(page.encode())


def check_drawable(given: Mapping[str, Any], chooses: bool) -> None:
    """Raise now what a map would raise after a solve on a matrix. `given` are the arguments of `locate`."""
    with warnings_to(lambda _: None):  # the solve reads them again
        names = ("customers", "weight", "matrix", "existing", "candidates")
        inputs = CheckedInputs.check(read_arguments({name: given.get(name) for name in names}, Options())[0], False)
    check_sites_placed(inputs, chooses)


def check_columns(names: Sequence[Hashable], frames: Iterable[pd.DataFrame]) -> None:
    """Raise now what a map with these columns would raise after the solve."""
    _chosen(names, [frame.head(0) for frame in frames])


def _chosen(names: Sequence[Hashable], frames: list[pd.DataFrame]) -> list[dict[str, NDArray[Any]]]:
    """The named columns of each frame. Every name must be in at least one."""
    chosen: list[dict[str, NDArray[Any]]] = [{} for _ in frames]
    for name in names:
        if not isinstance(name, Hashable):
            raise InputError(f"columns must be names of columns, not {name!r:.60}.")
        holders = [number for number, frame in enumerate(frames) if folded(name) in map(folded, _labels(frame))]
        if not holders:
            known = dict.fromkeys(label for frame in frames for label in _labels(frame))
            raise InputError(f"There is no column {name!r} to show on the map. The columns are {quoted(known)}.")
        for number in holders:
            label = find_column(_labels(frames[number]), name, "map")
            chosen[number][str(label)] = _objects(frames[number], label)
    return chosen


def _listed(columns: Any) -> list[Hashable]:
    if columns is None:
        return []
    return list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]


def _labels(frame: pd.DataFrame) -> list[Hashable]:
    """Its columns, and the named levels of its index."""
    return [*frame.columns, *(name for name in frame.index.names if name is not None and name not in frame.columns)]


def _objects(frame: pd.DataFrame, label: Hashable) -> NDArray[Any]:
    column = frame[label] if label in frame.columns else frame.index.get_level_values(label)
    values: NDArray[Any] = column.to_numpy(dtype=str if column.dtype == np.float32 else object).astype(object)
    values[np.asarray(column.isna())] = None
    return values
