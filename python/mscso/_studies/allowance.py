"""The evaluations that a run may spend: a number, or so many for each variable."""

import re
from dataclasses import dataclass

from .._checks import show, whole

_FACTOR = r"(\d[\d_]*(?:e\+?\d{1,2})?|\d\.\d+e\+?\d{1,2})"
_PER_VARIABLE = re.compile(rf"{_FACTOR} *\* *(?:dim|d)|(?:dim|d) *\* *{_FACTOR}", re.IGNORECASE)


@dataclass(frozen=True)
class Allowance:
    count: int
    per_variable: bool

    @classmethod
    def of(cls, maxfev: object) -> "Allowance":
        if not isinstance(maxfev, str):
            return cls(whole("maxfev", maxfev, 1), False)
        if (match := _PER_VARIABLE.fullmatch(maxfev.strip())) is None:
            raise ValueError(
                f'maxfev={show(maxfev)}: it must be a whole number, or text such as "10000*dim"'
            )
        return cls(whole("maxfev", float((match[1] or match[2]).replace("_", "")), 1), True)

    @property
    def stored(self) -> int | str:
        return f"{self.count}*dim" if self.per_variable else self.count

    def in_variables(self, dim: int) -> int:
        return self.count * dim if self.per_variable else self.count

    def __str__(self) -> str:
        return f"{self.count:,} evaluations" + " per variable" * self.per_variable
