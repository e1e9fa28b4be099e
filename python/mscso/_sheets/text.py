"""Reads text in whatever encoding a program or a spreadsheet has saved it."""

import codecs
from pathlib import Path

MAX_BYTES = 2**30
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
LEGACY_ENCODING = "cp1252"


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
            raise ValueError(f"{path} is a workbook or an archive: save the sheet as CSV")
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        if start.count(0) > len(start) // 4:
            return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(2**20), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return LEGACY_ENCODING
    return "utf-8"


def _checked_encoding(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} has {path.stat().st_size:,} bytes: the limit is 1 GiB")
    return _encoding_of(path)


def read_plain_text(path: Path) -> str:
    """Of a file that is no CSV, but may have been saved like one."""
    return path.read_text(_checked_encoding(path), "replace").lstrip("\ufeff")
