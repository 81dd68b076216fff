"""CSV and its relatives, read as text. Arrow reads regular files, and the csv module the rest."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .. import limits
from ..errors import InputError, listing, warn
from . import postal
from .columns import distinct_names
from .decoding import to_utf8
from .header import SEARCHED_ROWS, header_names, likely_header, recognised_header
from .numbers import PADDING
from .table import Numbering, ReadOptions, Table, check_row_count, numbered

_DELIMITERS = "\t;|,"  # the comma is last, and loses ties, because it also occurs within values
_LINE_END = re.compile(rb"\r\n|\r|\n")
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"SQLite format", b"\x1f\x8b", b"%PDF", b"PAR1")
_HEAD_BYTES = 2**20


class _Record(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]


def read_delimited(path: Path, options: ReadOptions) -> Table:
    """The rows under the header, as trimmed text. Empty cells are missing, and empty rows are dropped."""
    _check_line_count(path)
    data = path.read_bytes()
    if data.startswith(_BINARY_STARTS):
        raise InputError(f"'{path.name}' is not a text file. Give it the extension of its real format.")
    data = to_utf8(data, options.encoding, path.name, (options.usual or options).encoding)
    if postal.is_postal_file(data):
        # It quotes nothing, so a quote is part of a name.
        table = _table(data.replace(b'"', b"'"), "\t", _Record(0, 0, list(postal.COLUMNS)), path)
        return replace(table, frame=table.frame[list(postal.KEPT)])
    delimiter, header = _find_header(data[:_HEAD_BYTES], options, path.name)
    line_end = next(islice(_LINE_END.finditer(data), header.last_line - 1, None), None)
    return _table(data[line_end.end() :] if line_end else b"", delimiter, header, path)


def _table(body: bytes, delimiter: str, header: _Record, path: Path) -> Table:
    records = partial(_records, body, delimiter, header.last_line)
    with _long_cells():
        columns = _regular_columns(body, delimiter, len(header.cells))
        if columns is None:
            columns = _irregular_columns(records(check_quotes=True), len(header.cells))
    check_row_count(len(columns[0]), path.name)
    kept = [
        (name, column)
        for name, title, column in zip(distinct_names(header.cells), header.cells, columns, strict=True)
        if title or column.null_count < len(column)
    ]
    first = header.last_line + 1
    lines: Numbering = partial(numbered, range(first, first + len(columns[0])))
    if not _one_row_a_line(body, len(columns[0])):
        lines = partial(_lines_of, records)
    return Table(pa.table(dict(kept)).to_pandas(), "line", lines, delimiter)


def _one_row_a_line(body: bytes, rows: int) -> bool:
    ends = body.count(b"\n") + (body.count(b"\r") - body.count(b"\r\n") if b"\r" in body else 0)
    return ends + (not body.endswith((b"\n", b"\r"))) == rows


def _lines_of(records: Callable[[], Iterator[_Record]], positions: Sequence[int]) -> list[int]:
    with _long_cells():
        counted = enumerate(islice(records(), positions[-1] + 1))
        return [record.first_line for position, record in counted if position in positions]


def _check_line_count(path: Path) -> None:
    """Count in blocks, so that a file past the limit is never held in memory."""
    if path.stat().st_size <= limits.MAX_CUSTOMERS:
        return
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(2**22):
            feeds += block.count(b"\n")
            returns += 0 if feeds else block.count(b"\r")
            check_row_count(max(feeds, returns) - SEARCHED_ROWS, path.name)


@contextmanager
def _long_cells() -> Iterator[None]:
    """A polygon in WKT can be far longer than the csv module allows."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _records(data: bytes, delimiter: str, lines_before: int = 0, *, check_quotes: bool = False) -> Iterator[_Record]:
    """The rows that are not empty, with the lines that they stand on."""
    lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore", newline=""):
            lines.append(line)
            yield line

    for cells in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
        if check_quotes and len(lines) > 1:
            _check_quotes(lines, delimiter, lines_before + 1)
        trimmed = [cell.strip(PADDING) for cell in cells]
        if any(trimmed):
            yield _Record(lines_before + 1, lines_before + len(lines), trimmed)
        lines_before += len(lines)
        lines.clear()


def _check_quotes(lines: list[str], delimiter: str, first_line: int) -> None:
    """A stray quote would swallow the rows below it into one cell."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(
            f'A quote (") on line {first_line} is not closed where its cell ends. Close or remove it.'
        ) from None


def _find_header(head: bytes, options: ReadOptions, name: str) -> tuple[str, _Record]:
    """The delimiter and the header row: by the names of coordinates if possible, or else by shape."""
    declared = re.match(rb'"?sep=([\t -~])"?[\r\n]', head, re.I)  # Excel's own hint
    delimiters = options.delimiter or (declared[1].decode() if declared else _DELIMITERS)
    readings = []
    for delimiter in delimiters:
        with _long_cells():
            records = list(islice(_records(head, delimiter), bool(declared), SEARCHED_ROWS))
        if not records:
            raise InputError(f"'{name}' is empty.")
        rows = [record.cells for record in records]
        position = recognised_header(rows, options)
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if position is None:
            readings.append(((False, count * (width > 1)), delimiter, records, likely_header(rows)))
        else:
            readings.append(((True, len(rows[position])), delimiter, records, position))
    _, delimiter, records, position = max(readings, key=lambda reading: reading[0])
    names, last = header_names([record.cells for record in records], position, name)
    return delimiter, records[last]._replace(cells=names)


def _regular_columns(body: bytes, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The columns of a file with one full row on each line. None for any other file."""
    has_quotes = b'"' in body
    if has_quotes and (f'{delimiter} "'.encode() in body or b'\n "' in body):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and any(pc.any(pc.match_substring_regex(cells, "[\r\n]")).as_py() for cells in table):
        return None
    columns = [_missing_if_empty(pc.utf8_trim(cells, PADDING)) for cells in table]
    if all(column.null_count for column in columns):
        filled = columns[0].is_valid()
        for column in columns[1:]:
            filled = pc.or_(filled, column.is_valid())
        columns = [column.filter(filled) for column in columns]
    return columns


def _missing_if_empty(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    empty = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells


def _irregular_columns(records: Iterator[_Record], width: int) -> list[pa.ChunkedArray]:
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    short: list[int] = []
    while batch := list(islice(records, 10_000)):
        for line, _, cells in batch:
            if any(cells[width:]):
                raise InputError(
                    f"The row on line {line} has {len(cells)} cells, but the header has {width}. Put quotes "
                    "around values that contain the delimiter, or give another delimiter (--delimiter)."
                )
            if 1 < len(cells) < width:  # a single cell is a footnote
                short.append(line)
            cells.extend([""] * (width - len(cells)))
        for position, chunk in enumerate(chunks):
            chunk.append(pa.array([record.cells[position] or None for record in batch], pa.string()))
    if short:
        warn(
            f"Some rows have fewer cells than the header (line{'s' * (len(short) > 1)} {listing(short)}; "
            f"{len(short):,} in all). Their last columns were left empty."
        )
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
