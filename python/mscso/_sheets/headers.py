"""Gives each column its name, if a header fits the rows below it."""

import re
from collections.abc import Iterator, Sequence

from .lines import BARS, DELIMITERS, MISSING, NUMBER, PHRASES, WORD, Line, cells_of, is_delimiter
from .names import COMMENT_MARKS
from .shapes import Shape, Span, spans_of, stem_of

# A unit in brackets belongs to the word before it, and a name in quotes may have spaces.
_NAMES = re.compile(
    r'"[^"]*"(?!\S)|(?:[^\s(\[]|\([^()]*\)|\[[^\[\]]*\]|[(\[])+(?: (?:\([^()]*\)|\[[^\[\]]*\]))?'
)
_WORDS_OR_UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\S+")
_MARK = re.compile(rf"^\s*(?:[{COMMENT_MARKS}*]+|//)")


def _unmarked(text: str) -> str:
    """Blanks take the place of a comment's mark, so that the names stay above their columns."""
    return _MARK.sub(lambda mark: " " * len(mark[0]), text.rstrip("\r\n"))


def _clean(names: Sequence[str]) -> list[str]:
    cleaned = [name.strip().removeprefix('"').removesuffix('"') for name in names]
    while cleaned and not cleaned[-1]:
        cleaned.pop()
    return cleaned


def _delimited(text: str, separator: str) -> Iterator[list[str]]:
    yield _clean(cells_of(text, separator))
    if separator == ",":  # it may be part of a name, as in v(a,b) or "Time, s"
        yield _clean(re.split(r",(?![^()]*\))", text))
        yield _clean(re.split(r",(?! )", text))


def ways_to_cut(text: str) -> Iterator[list[str]]:
    """Each list of names that a header might stand for."""
    if re.match(r'\s*\w+\s*=\s*"', text):  # Tecplot's VARIABLES = "x", "y"
        yield re.findall(r'"([^"]*)"', text)
    text = text.translate(BARS)
    for separator in (each for each in DELIMITERS if each in text):
        yield from _delimited(text, separator)
        yield _clean(cells_of(_unmarked(text).strip(" |"), separator))
    for pattern in PHRASES, _NAMES, _WORDS_OR_UNITS:
        yield _clean(pattern.findall(_unmarked(text)))


def _column_spans(rows: Sequence[Line], width: int) -> list[Span]:
    full = [spans_of(row.text) for row in rows if len(stem_of(row)) >= width]
    columns = [list(zip(*column, strict=True)) for column in zip(*full, strict=False)][:width]
    return [(min(starts), max(ends)) for starts, ends in columns]


def _above(text: str, pattern: re.Pattern[str], columns: Sequence[Span]) -> list[str] | None:
    """The names by where they stand. Only the first columns may have none, as a frame's index."""
    text, places, beyond = text.expandtabs(), {}, []
    for start, end in spans_of(text, pattern):
        below = [k for k, (low, high) in enumerate(columns) if low < end and start < high]
        if columns and start >= columns[-1][1] and pattern is PHRASES:
            beyond.append(text[start:end])  # its column is empty, or has notes
        elif len(below) != 1 or below[0] in places:
            return None
        elif pattern is PHRASES or end == columns[below[0]][1]:
            places[below[0]] = text[start:end]
        else:
            return None
    if not places or list(places) != list(range(len(columns) - len(places), len(columns))):
        return None
    return _clean([*(places.get(k, "") for k in range(len(columns))), *beyond])


def _above_spaced_rows(text: str, rows: Sequence[Line], width: int) -> list[str] | None:
    plain, columns = _unmarked(text), _column_spans(rows, width)
    counts = {len(row.cells) for row in rows}
    has_notes = max(counts) > width
    for pattern in PHRASES, _NAMES:
        names = _clean(pattern.findall(plain))
        is_padded = text.startswith(" ") or (pattern is PHRASES and len(names) > 1)
        placed = _above(plain, pattern, columns) if is_padded else None
        if len(names) == width and not (placed and (has_notes or len(names) > 2)):
            return names
        if placed:
            return placed
    # The last columns may hold words.
    return names if counts == {len(names)} or (has_notes and len(names) == width + 1) else None


def fit_header(text: str, rows: Sequence[Line], shape: Shape) -> list[str] | None:
    """None if it is in doubt which name belongs to which column."""
    text = text.translate(BARS)
    if is_delimiter(shape.separator):
        width = max(len(row.kinds.rstrip(MISSING)) for row in rows)
        own = list(_delimited(text, shape.separator))
        most_cells = max(len(row.cells) for row in rows)
        exact = [names for names in own if width <= len(names) <= most_cells]
        last_number = max(row.kinds.rfind(NUMBER) for row in rows)
        loose = [names for names in own if last_number < len(names)]
        if shape.separator == "\t" and "" in own[0][1:] and all(all(row.cells) for row in rows):
            exact = loose = []  # its tabs only align the names
        if exact or (loose and shape.separator in text):
            return exact[0] if exact else min(loose, key=len)
    elif (placed := shape.in_columns(rows)) is None:
        return None
    else:
        width = shape.width if placed is rows else len(placed[0].cells)
        if not any(each in re.sub(r"\(.*?\)", "", text) for each in ",;|") and (
            names := _above_spaced_rows(text, rows, width)
        ):
            return names
    for names in ways_to_cut(text):
        if len(names) == width and not any(re.match(r"[(\[]", name) for name in names):
            return names
        if len(names) == width - 1 and all(row.text.startswith('"') for row in rows):
            return ["", *names]  # as R writes them: the rows' labels have no name
    if re.search(r"^\s*[^\s(]+\s+\(", rows[0].text) and WORD not in stem_of(rows[0]):
        return _clean(_NAMES.findall(_unmarked(text))[:1])  # the others head vectors
    return None


def fit_units(header: Sequence[str], below: Sequence[Line]) -> list[str]:
    """Those in a row of their own, in one of the two lines below the header."""
    for line in below[:2]:
        if NUMBER not in line.kinds and not line.is_rule and not line.is_blank:
            for units in line.cells, *ways_to_cut(line.text):
                if len(units) == len(header):
                    return [unit.strip(" ()[]-") for unit in units]
    return []
