"""What OpenStreetMap's tags mean for a car, a bike and a walker."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...core.arrays import Floats
from ...errors import InputError, listing
from ..geodesic import geodesics
from .columns import word_of
from .settings import RoadLayer, RoadSettings, Travel
from .speeds import kilometres_per_hour

CREDIT = "\N{COPYRIGHT SIGN} OpenStreetMap contributors"

Tags = Mapping[str, str]

_KEY = (
    r"access|vehicle|motor_vehicle|motorcar|bicycle|foot|oneway(?::\w+)?|junction|area|route|duration|maxspeed"
    r"|surface|tunnel|motorroad|cycleway(?::\w+)?|impassable|locked"
)
_TAG = re.compile(f'"({_KEY})"=>"([^"]*)"')
_PERMITTED = {"yes", "designated", "permissive", "destination", "delivery", "customers", "official", "dismount"}
_FORBIDDEN = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "military", "permit"}
_NO_ROAD = {"construction", "proposed", "planned", "abandoned", "disused", "razed", "raceway", "platform", "no"}
_YES = ("yes", "true", "1")
_SHARE_OF_LIMIT = 0.8  # bends, junctions and other traffic keep a car below the limit
_HIGHEST_LIMIT = 200  # km/h; more is a slip of the mapper
_FERRY = "ferry"
_AS_LINES = "To go by a layer's own columns instead, remove its 'other_tags'."

_STREETS = ("primary", "secondary", "tertiary")
_SHARED = (*_STREETS, *(f"{name}_link" for name in _STREETS), "unclassified", "residential", "road", "service")
_FOOTWAYS = ("footway", "pedestrian", "steps", "corridor")


@dataclass(frozen=True, kw_only=True)
class _Profile:
    speeds: Mapping[str, float]  # km/h on the classes that are open unless a tag closes them
    access: tuple[str, ...]  # the tags that open or close a way, the most specific first
    if_permitted: float  # km/h on any other class, where the mode's own tag opens it
    leg_speed: float
    surfaces: Mapping[str, float]  # the most km/h on each
    barriers: Callable[[str], bool]  # whether one of this kind stops it, unless a tag says otherwise


_OPENINGS = {"no", "gate", "lift_gate", "swing_gate", "sliding_gate", "entrance", "toll_booth", "border_control"}
_OPENINGS |= {"cattle_grid", "height_restrictor", "sally_port", "arch", "bump_gate", "kerb", "checkpoint"}
_WALLS = {"wall", "fence", "hedge"}
_ROUGH = ("unpaved", "gravel", "fine_gravel", "pebblestone", "dirt", "ground", "earth", "grass", "cobblestone")

_PROFILES = {
    "car": _Profile(
        speeds={"motorway": 95, "trunk": 80, "primary": 62, "secondary": 52, "tertiary": 40}
        | {"motorway_link": 45, "trunk_link": 40, "primary_link": 30, "secondary_link": 25, "tertiary_link": 20}
        | {"unclassified": 25, "residential": 25, "road": 20, "service": 15, "living_street": 10, _FERRY: 10},
        access=("motorcar", "motor_vehicle", "vehicle", "access"),
        if_permitted=10,
        leg_speed=15,
        surfaces=dict.fromkeys(_ROUGH, 35) | {"sand": 15, "mud": 10},
        barriers=lambda kind: kind not in _OPENINGS,
    ),
    "bike": _Profile(
        speeds=dict.fromkeys((*_SHARED, "trunk", "trunk_link", "cycleway"), 15)
        | {"living_street": 12, "track": 12, "path": 12, _FERRY: 10}
        | {"footway": 4, "pedestrian": 4, "steps": 2},  # pushing it
        access=("bicycle", "vehicle", "access"),
        if_permitted=12,
        leg_speed=5,
        surfaces=dict.fromkeys(_ROUGH, 10) | {"sand": 4, "mud": 4},
        barriers=lambda kind: kind in _WALLS or kind in ("stile", "turnstile", "full-height_turnstile"),
    ),
    "walk": _Profile(
        speeds=dict.fromkeys((*_SHARED, *_FOOTWAYS, "trunk", "trunk_link", "living_street"), 5)
        | dict.fromkeys(("track", "path", "cycleway", "bridleway"), 5)
        | {"steps": 2.5, _FERRY: 10},
        access=("foot", "access"),
        if_permitted=5,
        leg_speed=5,
        surfaces={},
        barriers=lambda kind: kind in _WALLS,
    ),
}
_CLASSES = {name for profile in _PROFILES.values() for name in profile.speeds} | {"busway"}


class _Way(NamedTuple):
    forward: bool = False
    backward: bool = False
    speed: float = 1.0
    stopping: bool = False
    hours: float = 0.0  # of a ferry's crossing, where that is given


def lines_filter(settings: RoadSettings) -> str:
    """An SQL condition for GDAL, which spares reading most of the lines that cannot be used."""
    profile = _with_speeds(settings)
    classes = ", ".join(f"'{name}'" for name in profile.speeds)
    opened = " OR ".join(f"other_tags LIKE '%\"{tag}\"=>%'" for tag in profile.access[:-1])
    return f'highway IN ({classes}) OR (highway IS NOT NULL AND ({opened})) OR other_tags LIKE \'%"route"=>"ferry"%\''


def osm_travel(layer: RoadLayer, settings: RoadSettings) -> Travel:
    profile = _with_speeds(settings)
    way = cache(lambda highway, tags: _way(highway, dict(tags), profile, settings))  # few ways differ in these tags
    rows = zip(layer.columns["highway"].tolist(), _all_tags(layer), strict=True)
    ways = np.array([way(highway if isinstance(highway, str) else "", _tags(tags)) for highway, tags in rows], float)
    forward, backward, speeds, stopping, hours = ways.reshape(-1, len(_Way._fields)).T
    for row in np.flatnonzero(hours):
        points = shapely.get_coordinates(layer.geometries[row])
        if layer.crs is not None and layer.crs.is_geographic and len(points) > 1:
            speeds[row] = max(geodesics(points[:-1], points[1:])[2].sum() / 1000 / hours[row], 0.001)
    return Travel(forward > 0, backward > 0, speeds, stopping > 0, profile.leg_speed, _blocked(layer.barriers, profile))


def _with_speeds(settings: RoadSettings) -> _Profile:
    profile, speed = _PROFILES[settings.mode], settings.speed
    if settings.oneway is not None:
        raise InputError(f"Leave oneway out: OpenStreetMap's own tags say which roads are one-way. {_AS_LINES}")
    if isinstance(speed, str):
        raise InputError(
            f"speed={speed!r} names a column of a line layer. For OpenStreetMap, give km/h as one number, "
            f"or by road class, such as motorway=110. {_AS_LINES}"
        )
    if isinstance(speed, Mapping):
        if unknown := [repr(name) for name in speed if name not in _CLASSES]:
            known = ", ".join(sorted(_CLASSES))
            raise InputError(f"speed names {listing(unknown)}, which is no road class. They are {known}.")
        return replace(profile, speeds={**profile.speeds, **speed})
    return profile if speed is None else replace(profile, leg_speed=speed)


def _all_tags(layer: RoadLayer) -> list[Any]:
    """`other_tags`, and after them the tags that were given columns of their own."""
    texts: list[Any] = layer.columns["other_tags"].tolist()
    for key in (name for name in layer.columns if re.fullmatch(_KEY, name)):
        for row, value in enumerate(map(word_of, layer.columns[key].tolist())):
            if value:
                texts[row] = f'{texts[row]},"{key}"=>"{value}"'
    return texts


def _tags(text: object) -> tuple[tuple[str, str], ...]:
    return tuple(_TAG.findall(text)) if isinstance(text, str) else ()


def _way(highway: str, tags: Tags, profile: _Profile, settings: RoadSettings) -> _Way:
    kind = _FERRY if not highway and tags.get("route") == _FERRY else highway
    if not _is_open(kind, tags, profile, settings.mode):
        return _Way()
    limited_access = kind.startswith("motorway") or tags.get("motorroad") == "yes"
    underground = tags.get("tunnel", "no") not in ("no", "building_passage")
    stopping = not (limited_access or underground or kind == _FERRY)
    directions = _directions(kind, tags, settings.mode)
    given = settings.speed.get(kind) if isinstance(settings.speed, Mapping) else settings.speed
    if given is not None and (kind != _FERRY or isinstance(settings.speed, Mapping)):
        return _Way(*directions, float(given), stopping)
    hours = _hours(tags.get("duration", "")) if kind == _FERRY else 0.0
    return _Way(*directions, _speed(kind, tags, profile, settings.mode), stopping, hours)


def _permission(tags: Tags, keys: tuple[str, ...]) -> bool | None:
    """What the most specific of these tags says, or None if none says anything."""
    for key in keys:
        values = {value.strip() for value in tags.get(key, "").split(";")}
        if values & (_PERMITTED | _FORBIDDEN):
            return bool(values & _PERMITTED)
    return None


def _is_open(kind: str, tags: Tags, profile: _Profile, mode: str) -> bool:
    if not kind or kind in _NO_ROAD or tags.get("impassable") == "yes" or profile.speeds.get(kind) == 0:
        return False
    if mode == "car" and (tags.get("area") == "yes" or kind == "steps"):  # the others may go round a square's edge
        return False
    if kind not in profile.speeds or (mode != "car" and tags.get("motorroad") == "yes"):
        return _permission(tags, profile.access[:-1]) is True
    return _permission(tags, profile.access) is not False


def _directions(kind: str, tags: Tags, mode: str) -> tuple[bool, bool]:
    if mode == "walk":
        oneway = tags.get("oneway:foot", "no")
    else:
        implied = "yes" if kind == "motorway" or tags.get("junction") in ("roundabout", "circular") else "no"
        oneway = tags.get("oneway", implied)
        if mode == "bike" and any(key.startswith("cycleway") and tags[key].startswith("opposite") for key in tags):
            oneway = "no"
        oneway = next((tags[key] for name in _PROFILES[mode].access if (key := f"oneway:{name}") in tags), oneway)
    # A reversible road is open each way only at some hours, so no plan can count on it.
    return oneway not in ("-1", "reverse", "reversible"), oneway not in (*_YES, "reversible")


def _speed(kind: str, tags: Tags, profile: _Profile, mode: str) -> float:
    speed = profile.speeds.get(kind, profile.if_permitted)
    limit = kilometres_per_hour(tags.get("maxspeed", ""))
    if mode == "bike" and kind in ("footway", "pedestrian") and tags.get("bicycle") in ("yes", "designated"):
        speed = profile.if_permitted
    if 0 < limit <= _HIGHEST_LIMIT and kind != _FERRY:
        speed = _SHARE_OF_LIMIT * limit if mode == "car" and kind in profile.speeds else min(speed, limit)
    return min(speed, profile.surfaces.get(tags.get("surface", ""), np.inf))


def _hours(duration: str) -> float:
    """From minutes, hours:minutes or hours:minutes:seconds. Anything else is 0."""
    if not re.fullmatch(r"\d{1,4}(:\d\d){0,2}", duration):
        return 0.0
    parts = [int(part) for part in duration.split(":")]
    return parts[0] / 60 if len(parts) == 1 else sum(part / 60**place for place, part in enumerate(parts))


def _blocked(barriers: RoadLayer | None, profile: _Profile) -> Floats:
    if barriers is None:
        return np.empty((0, 2))

    def blocks(kind: str, tags: Tags) -> bool:
        permitted = _permission(tags, profile.access)
        if permitted and profile.barriers(kind):  # access=yes on a bollard does not let a car through
            permitted = _permission(tags, profile.access[:-1])
        return profile.barriers(kind) or tags.get("locked") == "yes" if permitted is None else not permitted

    rows = zip(barriers.columns["barrier"].tolist(), barriers.columns["other_tags"].tolist(), strict=True)
    closed = np.array([blocks(kind, dict(_tags(tags))) for kind, tags in rows], bool)
    points: Floats = shapely.get_coordinates(barriers.geometries[closed])
    return points
