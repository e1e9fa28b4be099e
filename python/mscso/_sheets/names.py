"""Finds a column by its name, as people vary it."""

import re
import unicodedata
from collections.abc import Iterable

from .._checks import show


def _simplified(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def _without_unit(name: str) -> str:
    return _simplified(re.sub(r"\s*(\([^()]*\)|\[\D[^\[\]]*\])$", "", name))


def find_name(wanted: str, names: Iterable[str], taken: Iterable[str] = ()) -> str | None:
    """The name itself, else the only one that differs in case, spacing or a unit in brackets."""
    names = [name for name in names if name == wanted or name not in taken]
    for form in str, _simplified, _without_unit:
        found = [
            name for name in names if form(name) == (wanted if form is str else _simplified(wanted))
        ]
        if len(found) > 1:
            raise ValueError(
                f"the columns {show(found)} could all be {wanted!r}: rename or remove some"
            )
        if found:
            return found[0]
    return None
