"""Reads text in whatever encoding a program or a spreadsheet has saved it."""

import codecs
from pathlib import Path

MAX_BYTES = 2**30
LEGACY_ENCODING = "cp1252"
TELLING_BYTES = 4096  # at the start, from which an encoding shows
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]


def stated_encoding(start: bytes) -> str | None:
    """By its mark, or else by the zeros that UTF-16 has in every other byte."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = (start[k:TELLING_BYTES:2].count(0) for k in (0, 1))
    if abs(odd - even) > len(start[:TELLING_BYTES]) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(TELLING_BYTES)
        if start.startswith(
            (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
        ):  # xlsx, xls and gzip
            raise ValueError(f"{path} is a workbook or an archive: save the sheet as CSV")
        if encoding := stated_encoding(start):
            return encoding
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(2**20), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return LEGACY_ENCODING
    return "utf-8"


def read_lines(path: Path, errors: str = "strict") -> tuple[list[str], str]:
    """Each with its ending; and the file's encoding."""
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} has {path.stat().st_size:,} bytes: the limit is 1 GiB")
    encoding = _encoding_of(path)
    try:
        with path.open(encoding=encoding, errors=errors, newline="") as file:
            return [line.lstrip("\ufeff") for line in file], encoding
    except UnicodeError as error:
        raise ValueError(
            f"{path} cannot be read as CSV in {encoding}: {error}. Save it as CSV UTF-8"
        ) from None
