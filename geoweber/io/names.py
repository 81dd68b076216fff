"""What the names of columns, sheets and layers say about their content."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from .columns import folded

_LONGITUDES = {
    *("lon", "lng", "long", "longitude", "longtitude", "longitud", "longitudine", "längengrad", "laengengrad"),
    *("lengtegraad", "lengdegrad", "længdegrad", "pituusaste", "boylam", "долгота", "经度", "經度", "経度", "경도"),
}
_LATITUDES = {
    *("lat", "latitude", "lattitude", "latitud", "latitudine", "breitengrad"),
    *("breedtegraad", "breddegrad", "leveysaste", "enlem", "широта", "纬度", "緯度", "위도"),
}
_PHRASES = {  # alone, Länge and Breite are as likely a parcel's
    "lon": re.compile(r"geo\w* ?l(ä|ae)nge\b|długość geo\w*|zeměpisná délka|kinh độ"),
    "lat": re.compile(r"geo\w* ?breite\b|szerokość geo\w*|zeměpisná šířka|vĩ độ"),
}
_EASTINGS = {"x", "xcoord", "easting", "eastings", "east", "rechtswert", "ostwert"}
_NORTHINGS = {"y", "ycoord", "northing", "northings", "north", "hochwert", "nordwert"}
_LONGITUDE, _LATITUDE = ("|".join(sorted(axis, key=len, reverse=True)) for axis in (_LONGITUDES, _LATITUDES))

_RUN_TOGETHER = ""

_HEMISPHERES = {
    word: letter
    for letter, spellings in {
        "N": "n north northern nord norte noord nördlich nördliche",
        "S": "s south southern süd sued sud sur sul zuid südlich südliche",
        "E": "e east eastern ost est este leste oost östlich östliche",
        "W": "w west western ouest oeste ovest westlich westliche",
    }.items()
    for word in spellings.split()
}
_ROLES = {
    "customers": re.compile(
        r"\b(customer|cust\b|client|kunde|klant|klient|demand|bedarf|order|auftr|ship ?to|deliver|liefer|dest|"
        r"consignee|recipient|empfänger|drop|to\b)"
    ),
    "sites": re.compile(
        r"\b(d[eé]p[oóô]sito|d[eé]p[oô]t|warehouse|facilit|hubs?\b|sites?\b|dcs?\b|plants?\b|candidate|existing|"
        r"lager|standort|entrep[oô]t|almac[eé]n|magazzin|magazijn)"
    ),
}
_QUANTITY = re.compile(
    r"demand|weight|capacit|volum|quantit|qty|amount|sales|revenue|price|cost|value|tonn|\b(tons?|kg|t|w)\b|"
    r"gewicht|menge|umsatz|preis|poids|peso"
)
_CATEGORY = re.compile(r"cent(er|re)|code|class|klasse|gr[ou]+p|zone|type|area|region|route|district|\b(id|no|nr)\b")


@dataclass(frozen=True)
class Pair:
    """The columns that hold the coordinates. `x` and `y` are the same where one column holds both."""

    x: str
    y: str
    degrees: bool
    rest: str = ""  # what else the names say: 'depot' for 'depot_lon'
    guessed: bool = False  # from words that are run together, which 'latest' and 'longest' are not

    def __str__(self) -> str:
        return repr(self.x) if self.x == self.y else f"{self.x!r} and {self.y!r}"


def _words(name: str) -> list[str]:
    """The words of a name such as 'ShipToLat' or 'Latitude (°N)'."""
    breaks = r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)|[º˚]"
    return re.findall(r"[^\W_]+", folded(re.sub(breaks, " ", name[:100])))


def _without_unit(name: str) -> list[str]:
    text = " ".join(_words(re.sub(r"\(.*\)|\[.*\]", " ", name[:100])))
    for word, phrase in _PHRASES.items():
        text = phrase.sub(word, text)
    return text.split()


def _beside(name: str, axis: set[str], run_together: str | None = None) -> list[str] | None:
    """What a name says besides its axis. None if it does not name this axis."""
    words = _without_unit(name)
    if not axis.isdisjoint(words):
        return [word for word in words if word not in axis]
    # As in SHIPTOLAT. What is left over is marked, so that 'latest' is not taken for 'lat est'.
    parts = re.fullmatch(rf"(.*?)(?:{run_together})|(?:{run_together})(.*)", " ".join(words)) if run_together else None
    return None if parts is None else [*(parts[1] or parts[2]).split(), _RUN_TOGETHER]


def names_degrees(name: str) -> bool:
    """Whether a column is called longitude or latitude, in any usual spelling."""
    return not (_LONGITUDES | _LATITUDES).isdisjoint(_without_unit(name))


def coordinate_pairs(names: Iterable[str]) -> list[Pair]:
    """Every two names that differ only in the word for their axis, and perhaps in a hemisphere."""
    names = list(names)

    def along(axis: set[str], run_together: str | None = None) -> dict[str, list[str]]:
        return {name: rest for name in names if (rest := _beside(name, axis, run_together)) is not None}

    longitudes, latitudes = along(_LONGITUDES, _LONGITUDE), along(_LATITUDES, _LATITUDE)
    pairs = _matched(longitudes, latitudes, degrees=True)
    paired = {name for pair in pairs for name in (pair.x, pair.y)}
    longitudes, latitudes = (
        {
            name: [word for word in rest if word not in (*_HEMISPHERES, "o")]
            for name, rest in axis.items()
            if name not in paired
        }
        for axis in (longitudes, latitudes)
    )
    pairs += _matched(longitudes, latitudes, degrees=True)
    return pairs + _matched(along(_EASTINGS), along(_NORTHINGS), degrees=False)


def _matched(xs: dict[str, list[str]], ys: dict[str, list[str]], *, degrees: bool) -> list[Pair]:
    return [
        Pair(x, y, degrees, " ".join(rest).strip(), guessed=_RUN_TOGETHER in rest)
        for x, rest in xs.items()
        for y, other in ys.items()
        if other == rest and x != y
    ]


def axis_order(name: str) -> str | None:
    """For a column that names both axes: 'lat lon', 'lon lat', 'x y' or 'y x'."""
    text = " ".join(_words(name))
    orders = {
        "lat lon": rf"({_LATITUDE}) ?(\w+ )?({_LONGITUDE})",
        "lon lat": rf"({_LONGITUDE}) ?(\w+ )?({_LATITUDE})",
        "x y": r"\b(x ?y|easting northing)\b",
        "y x": r"\b(y ?x|northing easting)\b",
    }
    return next((order for order, pattern in orders.items() if re.search(pattern, text)), None)


def hemisphere_of(word: str) -> str | None:
    """N, S, E or W, for a word such as 'West' or 'Süd'."""
    return _HEMISPHERES.get(folded(word))


def named_hemisphere(name: str, partner: str, letters: str) -> str | None:
    """Towards which of `letters`, EW or NS, a column such as 'Longitude (°W)' counts. 'O' is Ost or Ouest."""
    if re.search(r"neg|minus|[(\[,;] ?-|- ?[)\]]|= ?-", folded(name)):  # as in 'Longitude (west is negative)'
        return None
    # In 'w_lon' beside 'w_lat' the letter means something else.
    shared = set() if axis_order(name) else set(_words(partner))
    own = set(_words(name)) - shared - _LONGITUDES - _LATITUDES
    words = {re.sub(rf"^(deg(rees?)?|{_LONGITUDE}|{_LATITUDE})(?=.)", "", word) for word in own - {"degree", "degrees"}}
    if "o" in words and letters == "EW":
        return "W" if re.search(r"longitud(ine)?\b", folded(name)) else "E" if "gra" in name else "O"
    said = {_HEMISPHERES.get(word) for word in words} & set(letters)
    return said.pop() if len(said) == 1 else None


def names_hemispheres(name: str) -> bool:
    """Whether a column could be the one that says on which side a coordinate lies, such as 'N/S' or 'lon_ref'."""
    joined = "".join(_words(name))
    return joined in ("ns", "ew", "we") or bool(re.search(rf"hemi|^(gps)?({_LONGITUDE}|{_LATITUDE})", joined))


def names_role(name: str, role: str) -> bool:
    """Whether a name speaks of "customers" or of "sites", whichever is the `role`."""
    return role in _ROLES and bool(_ROLES[role].search(" ".join(_words(name))))


def names_quantity(name: str) -> bool:
    """Whether a column is called something that is measured."""
    text = " ".join(_words(name))
    return bool(_QUANTITY.search(text)) and not _CATEGORY.search(text)
