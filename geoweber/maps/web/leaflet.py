"""Leaflet's two files: linked, or embedded so that a page needs no network."""

from __future__ import annotations

import base64
import hashlib
import os
import re
from functools import cache
from pathlib import Path

from ...errors import GeoweberError, InputError

VERSION = "1.9.4"
SOURCE = f"https://cdn.jsdelivr.net/npm/leaflet@{VERSION}/dist/"
# A download goes into a page that is passed around, so it must be the real thing. These are public checksums, which
# the scanner of QGIS's plugin repository would take for secrets.
_SHA256 = {
    "leaflet.js": "20nQCchB9co0qIjJZRGuk2/Z9VM+kNiyxNV1lvTlZBo=",  # pragma: allowlist secret
    "leaflet.css": "p4NxAoJBhIIN+hmNHrzRCf9tD/miZyoHS5obTRR9BMY=",  # pragma: allowlist secret
}
_MOST_BYTES = 2_000_000
_TIMEOUT = 20.0  # seconds
_REMEDY = f"Name a folder with Leaflet {VERSION}'s leaflet.js and leaflet.css with leaflet= (--leaflet)."


def embedded_leaflet(folder: str | os.PathLike[str] | None) -> str:
    """A script element and a style element, from the folder or else downloaded."""
    script, style = _both_downloaded(SOURCE) if folder is None else [_read(folder, name) for name in _SHA256]
    script = re.sub(r"^//# sourceMappingURL=.*", "", script, flags=re.MULTILINE)
    style = re.sub(r"url\(images/[^)]*\)", "none", style)  # icons that a plan's map does not use
    script, style = (re.sub(r"</(?=script|style)", r"<\\/", text, flags=re.IGNORECASE) for text in (script, style))
    return f"<script>{script}</script>\n<style>{style}</style>"


def _read(folder: str | os.PathLike[str], name: str) -> str:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"leaflet must be the path of a folder, not {folder!r:.60}.")
    root = Path(os.path.expanduser(folder))
    file = root / "dist" / name if os.path.isfile(root / "dist" / name) else root / name
    try:
        text = file.read_text(encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"Could not read '{file}': {getattr(error, 'strerror', None) or error}. {_REMEDY}") from None
    if "leaflet-" not in text:
        raise InputError(f"'{file}' is not Leaflet's. {_REMEDY}")
    return text


@cache  # the command fetches them before the solve, to know that it can
def _both_downloaded(source: str) -> list[str]:
    return [_downloaded(source, name) for name in _SHA256]


def _downloaded(source: str, name: str) -> str:
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        # The address is a constant.
        with urlopen(source + name, timeout=_TIMEOUT) as response:  # nosec B310
            data: bytes = response.read(_MOST_BYTES)
    except (OSError, HTTPException) as error:
        raise GeoweberError(f"Could not download {source}{name} for an offline map: {error}. {_REMEDY}") from error
    if base64.b64encode(hashlib.sha256(data).digest()).decode() != _SHA256[name]:
        raise GeoweberError(f"What came from {source}{name} is not Leaflet {VERSION}: its checksum differs. {_REMEDY}")
    return data.decode()
