"""A file's format, told from its content and never from its name."""

from .decoding import decode, require_western
from .delimited import read_delimited
from .odm_reader import declared_encoding, read_odm
from .table import ReadOptions, Table, unreadable
from .workbook import read_workbook

MAX_FILE_BYTES = 5 * 2**20


def read_table(data: bytes, options: ReadOptions) -> Table:
    if len(data) > MAX_FILE_BYTES:
        raise unreadable(f"The file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB. Split it.")
    if not data.strip():
        raise unreadable("The file is empty. Send it as the request's body.")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable(
            "This is an old .xls workbook, or one with a password. Save it as plain xlsx or CSV."
        )
    if data.startswith(b"--") and b"content-disposition: form-data" in data[:300].lower():
        raise unreadable(
            "This is a multipart form. Send the file itself as the body, as curl --data-binary does."
        )
    text, guessed = decode(data, options.encoding or declared_encoding(data))
    table = read_odm(text, options) if text.lstrip().startswith("<") else read_delimited(text, options)
    if guessed:
        require_western(table)
    return table
