"""Finds a column by its name, as people vary it, and the unit in that name."""

import re
import unicodedata
from collections.abc import Iterable

from .._checks import show

COMMENT_MARKS = "#%!"
_BRACKETED = re.compile(r"(\s*)(?:\(([^()]*)\)|\[(\D[^\[\]]*)\])$")
_SI_UNIT = re.compile(
    r"[TGMkhcmu\u03bcnpf]?(?:[mgsAVWNJKFHST\u03a9lL]|Hz|Pa|[oO]hm|bar|rad|Nm|eV)|deg|dB|min|h|%"
)
_UNIT_SPELLINGS = {r"\b(m?s)ec(ond)?s?\b": r"\1", "[oO]hms?": "\u03a9", "\u03bc": "u", r"\s": ""}


def simplified(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def _without_unit(name: str) -> str:
    return simplified(_BRACKETED.sub("", unicodedata.normalize("NFKC", name)))


def _in_own_case(name: str) -> str:
    return _BRACKETED.sub("", unicodedata.normalize("NFKC", name)).lstrip(f"{COMMENT_MARKS} ")


def _unmarked(name: str) -> str:
    return simplified(name).lstrip(COMMENT_MARKS)


def bare_name(name: str) -> str:
    """Without its unit, and the mark that makes a header a comment."""
    return _without_unit(name).lstrip(COMMENT_MARKS)


def find_name(wanted: str, names: Iterable[str], taken: Iterable[str] = ()) -> str | None:
    """The name itself, else the only one that differs in case, spacing or a unit in brackets."""
    names = [name for name in names if name == wanted or name not in taken]
    loose = (simplified, _without_unit, _unmarked, bare_name)
    # Case tells T (K) from t (s), so it is given up last.
    for form in str, _in_own_case, *loose:
        sought = simplified(wanted) if form in loose else wanted
        found = [name for name in names if form(name) == sought]
        if len(found) > 1:
            raise ValueError(
                f"the columns {show(found)} could all be {wanted!r}: rename or remove some"
            )
        if found:
            return found[0]
    return None


def unit_in(name: str) -> str:
    """As in "Force (N)" or "I/mA". The bracket of v(out) holds none."""
    name = unicodedata.normalize("NFKC", name).strip()
    if (match := _BRACKETED.search(name)) is None:
        unit = name.partition("/")[2].strip()
        return unit if _SI_UNIT.fullmatch(unit) else ""
    return match[3] or (match[2] if match[1] or _SI_UNIT.fullmatch(match[2]) else "")


def are_other_units(first: str, second: str) -> bool:
    """Whether both are known, and differ in more than their spelling."""
    units = [unicodedata.normalize("NFKC", each) for each in (first, second)]
    for pattern, plain in _UNIT_SPELLINGS.items():
        units = [re.sub(pattern, plain, each) for each in units]
    return all(units) and units[0] != units[1]
