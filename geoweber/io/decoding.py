"""Turning the bytes of a text file into UTF-8."""

from __future__ import annotations

import codecs
import re

from ..errors import InputError, warn

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_ESCAPED_TO_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def to_utf8(data: bytes, encoding: str | None, name: str, usual: str | None = None) -> bytes:
    """`data` as valid UTF-8 without a byte-order mark. A mark outranks `encoding`, and UTF-8 the `usual` code page."""
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[len(codecs.BOM_UTF8) :], None
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding is not None:
        try:
            return data.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            raise InputError(
                f"'{name}' is not valid {encoding} text ({error}). "
                "It is damaged, or needs another encoding (--encoding)."
            ) from error
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        if usual is not None and not codecs.lookup(usual).name.startswith("utf"):
            return to_utf8(data, usual, name)
        line = len(data[: error.start + 1].splitlines())
        warn(
            f"'{name}' has text that is not UTF-8 (first on line {line}), which was read as Windows-1252. "
            "If names look wrong, save it as UTF-8, give encoding (--encoding), or add |encoding=... to its name."
        )
        return _as_windows_1252(data).encode()
    return data


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte of UTF-16."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4 or min(even, odd) > len(head) / 16:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _as_windows_1252(data: bytes) -> str:
    text = data.decode(errors="surrogateescape")
    strays = _ESCAPED_BYTE.subn("", text)[1]
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    # A UTF-8 file with a few bytes pasted in keeps its other letters.
    return text.translate(_ESCAPED_TO_WINDOWS) if sound >= strays else data.decode("cp1252", "replace")
