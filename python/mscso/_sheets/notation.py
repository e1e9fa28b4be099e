"""Numbers as programs print them."""

import math
import re

# Fortran writes D for E, and leaves the letter out before an exponent of three digits. Microsoft's
# library writes 1.#INF and -1.#IND.
_NUMBER = (
    r"[-+\u2212]?(?:1\.#(?:inf|ind|[qs]nan)0*(?:e\+0+)?|nan(?:\(\w*\)|[qs])?|inf(?:inity)?"
    r"|(?:\d+\.?\d*|\.\d+)(?:[ed][-+\u2212]?\d+|[-+]\d{3})?)"
)
_SMALL = {"m": 1e-3, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
# Longer ones come first. SPICE ignores case, so its M is a thousandth.
SUFFIXES = {
    "spice": {"meg": 1e6, "mil": 25.4e-6, "t": 1e12, "g": 1e9, "k": 1e3, **_SMALL},
    "si": {
        "meg": 1e6,
        "Meg": 1e6,
        "T": 1e12,
        "G": 1e9,
        "M": 1e6,
        "k": 1e3,
        "K": 1e3,
        **_SMALL,
        "a": 1e-18,
    },
}


class Notation:
    """With `suffixes`, a number may end in letters: a factor, a unit, or both as in 4.7kOhm."""

    def __init__(self, suffixes: str | None = None) -> None:
        self.suffixes = suffixes
        letters = r"(?![ij]\b|e\b)[^\W\d_]*" if suffixes else ""  # but no complex or cut-off number
        self.number = re.compile(f"({_NUMBER})({letters})", re.IGNORECASE)

    def read(self, text: str) -> float | None:
        """None unless all of the text is one number."""
        if (match := self.number.fullmatch(text.strip())) is None:
            return None
        digits, letters = match[1].lower().replace("\u2212", "-"), match[2]
        if "#" in digits or "nan" in digits:
            return math.copysign(math.inf, -(digits[0] == "-")) if "inf" in digits else math.nan
        number = float(re.sub(r"(?<=[\d.])(?:d|(?=[-+]))", "e", digits))
        letters = letters.lower() if self.suffixes == "spice" else letters
        for suffix, factor in SUFFIXES[self.suffixes].items() if self.suffixes else ():
            if letters.startswith(suffix):
                return float(f"{number * factor:.15g}")  # so that 4.7u is 4.7e-6 to the last bit
        return number


PLAIN = Notation()
