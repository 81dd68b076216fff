"""What the library and QGIS both need to know to read an OpenStreetMap file, each with its own GDAL."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from ...limits import MAX_OSM_BYTES

BARRIERS = "barrier IS NOT NULL"  # an SQL condition on the points
BYTES_PER_LINE = 500  # of a usual PBF file, for a guess at how far the reading is

_XML_FACTOR = 10  # XML takes about this many times the bytes of PBF


def checked_osm_file(file: Path) -> bool:
    """Whether it is one, by its name or as XML by its start. It is refused if it is packed, too large or cut short."""
    name = file.name.lower()
    if name.endswith((".osm.bz2", ".osm.gz", ".o5m")):
        raise InputError(f"'{file.name}' is not read. Get the extract as .osm.pbf, or unpack it to .osm.")
    if not file.is_file() or not (name.endswith((".pbf", ".osm")) or (name.endswith(".xml") and _starts_as_osm(file))):
        return False
    limit = MAX_OSM_BYTES * (1 if name.endswith(".pbf") else _XML_FACTOR)
    if (size := file.stat().st_size) > limit:
        raise InputError(
            f"'{file.name}' has {size / 1024**3:.1f} GB, above the limit of {limit / 1024**3:g} GB. Cut out the region "
            "that you need with 'osmium extract', or keep only its roads with 'osmium tags-filter'."
        )
    if not (_pbf_is_whole if name.endswith(".pbf") else _xml_is_whole)(file, size):
        raise InputError(f"'{file.name}' is cut short, or is no OpenStreetMap file. Download it again.")
    return True


def open_options(file: Path) -> dict[str, str]:
    """GDAL's quicker index needs rising, positive node ids, which the XML of editors and of Overpass does not have."""
    return {} if file.suffix.lower() == ".pbf" else {"USE_CUSTOM_INDEXING": "NO"}


def _starts_as_osm(file: Path) -> bool:
    with file.open("rb") as stream:
        return b"<osm" in stream.read(1024)


def _xml_is_whole(file: Path, size: int) -> bool:
    with file.open("rb") as stream:
        stream.seek(max(size - 4096, 0))
        return b"</osm>" in stream.read()


def _pbf_is_whole(file: Path, size: int) -> bool:
    """GDAL may give the roads that came before the break. Each block states its size, so they must add up."""
    with file.open("rb") as stream:
        while stream.tell() < size:
            length = int.from_bytes(stream.read(4), "big")
            header = stream.read(min(length, 1 << 16))
            if len(header) != length or (block := _block_size(header)) is None:
                return False
            stream.seek(block, 1)
        return stream.tell() == size > 0


def _block_size(header: bytes) -> int | None:
    """Field 3 of a header in Protocol Buffers, whose other fields are strings."""
    at = 0
    while at < len(header):
        tag, value, shift = header[at], 0, 0
        for at in range(at + 1, min(at + 11, len(header))):  # noqa: B020
            value, shift = value | (header[at] & 127) << shift, shift + 7
            if header[at] < 128:
                break
        if tag == 3 << 3:
            return value
        at += 1 + value
    return None
