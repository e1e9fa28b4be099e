"""Numbers as programs print them."""

import math
import re

# Fortran writes D for E, and leaves the letter out before an exponent of three digits. Microsoft's
# library writes 1.#INF and -1.#IND.
NUMBER = re.compile(
    r"[-+\u2212]?(?:1\.#(?:inf|ind|[qs]nan)0*(?:e\+0+)?|nan(?:\(\w*\)|[qs])?|inf(?:inity)?"
    r"|(?:\d+\.?\d*|\.\d+)(?:[ed][-+\u2212]?\d+|[-+]\d{3})?)",
    re.IGNORECASE,
)


def to_number(text: str) -> float | None:
    text = text.strip().lower().replace("\u2212", "-")
    if not NUMBER.fullmatch(text):
        return None
    if "#" in text or "nan" in text:
        return math.copysign(math.inf, -(text[0] == "-")) if "inf" in text else math.nan
    return float(re.sub(r"(?<=[\d.])(?:d|(?=[-+]))", "e", text))
