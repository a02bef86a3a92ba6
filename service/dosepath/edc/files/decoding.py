"""From bytes to text, by what the file itself marks."""

import codecs

from .table import unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, encoding: str | None) -> str:
    """By the byte-order mark, else `encoding`, else UTF-16 by its zero bytes, UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return data.decode(candidate).replace("\ufeff", "").rstrip("\x1a\x00")
        except (UnicodeError, LookupError, ValueError):
            continue
    raise unreadable(
        f"The file is not {encoding or 'UTF-8 or Windows-1252'} text. Save it as UTF-8, or give its encoding."
    )
