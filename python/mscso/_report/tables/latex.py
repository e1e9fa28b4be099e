"""Tables as LaTeX in plain ASCII, which pdflatex compiles whatever their text holds."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._checks import show
from .layout import column_blocks, wrap

_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_MATHEMATICS = {
    **{
        unicodedata.lookup(f"GREEK {size} LETTER {name.replace('lambda', 'lamda')}"): name
        for size, names in [
            ("SMALL", _SMALL_GREEK),
            ("CAPITAL", "Gamma Delta Theta Xi Pi Sigma Phi Psi Omega"),
        ]
        for name in names.split()
    },
    "\N{GREEK CAPITAL LETTER LAMDA}": "Lambda",
    "\N{MULTIPLICATION SIGN}": "times",
    "\N{MICRO SIGN}": "mu",
    "±": "pm",
    "≤": "leq",
    "≥": "geq",
    "≈": "approx",
    "∞": "infty",
    "→": "to",
    "·": "cdot",
}
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be its arguments
    **{sign: f"$\\{name}$" for sign, name in _MATHEMATICS.items()},
    **{
        sign: f"\\{name}{{}}"
        for sign, name in zip(
            "ßøØæÆœŒłŁ", ["ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L"], strict=True
        )
    },
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": r"\textendash{}",
    "\N{EM DASH}": r"\textemdash{}",
    "…": r"\dots{}",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)

# What one float holds before it would have to shrink too far, in characters and lines.
_PAGE_WIDTH, _PAGE_HEIGHT = 140, 66
_CELL_WIDTH, _LONGEST_CELL = 28, 200
_FLOATS_IN_WAITING = 12

_FLOAT = r"""\begin{table}[htbp]
\centering
\caption{%s}%s
\smallskip\footnotesize\setlength{\tabcolsep}{4pt}
\sbox0{%s}
\ifdim\wd0>\linewidth \sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi
\ifdim\dimexpr\ht0+\dp0>.8\textheight \sbox0{\resizebox*{!}{.8\textheight}{\usebox0}}\fi
\usebox0\par\smallskip
{\raggedright %s\par}
\end{table}
"""


class Cell(NamedTuple):
    text: str
    bold: bool = False


Row = Sequence[Cell]


@dataclass(frozen=True)
class Caption:
    title: str
    note: str
    label: str | None

    def __post_init__(self) -> None:
        if self.label is not None:
            check_label(self.label)


def check_label(label: object) -> None:
    if not isinstance(label, str) or not re.fullmatch(r"[\w:./+-]+", label, re.ASCII):
        raise ValueError(
            f"label={show(label)}: it must be of ASCII letters, digits and the signs _:./+-, as "
            "in 'tab:results'"
        )


def _spelt(sign: str) -> str | None:
    if sign in _SIGNS or sign.isascii():
        return _SIGNS.get(sign, sign)
    parts = unicodedata.normalize("NFD", sign)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return None


def _printable(text: str) -> str:
    """A character that LaTeX's standard fonts lack is given by its code point."""
    signs = unicodedata.normalize("NFC", text)
    return "".join(s if _spelt(s) else " " if s.isspace() else f"[U+{ord(s):04X}]" for s in signs)


def escape(text: str) -> str:
    spelt = "".join(_spelt(sign) or "" for sign in _printable(text))
    return re.sub(r"-(?=-)", "-{}", spelt)


def _styled(text: str, bold: bool) -> str:
    return rf"\textbf{{\boldmath {escape(text)}}}" if bold and text else escape(text)


def _tabular(layout: str, lines: Sequence[str]) -> str:
    return "\n".join([rf"\begin{{tabular}}{{{layout}}}", *lines, r"\end{tabular}"])


def plain(rows: Sequence[Row], layout: str, note: str) -> str:
    head, *body = (" & ".join(_styled(*cell) for cell in row) + r" \\" for row in rows)
    table = _tabular(layout, [r"\hline", head, r"\hline", *body, r"\hline"])
    if note:
        words = rf"\parbox{{.9\linewidth}}{{\smallskip\footnotesize {_paragraph(note)}}}"
        table = _tabular("c", [table + r" \\", words])
    return table + "\n"


def _folded(text: str, width: int, stacked: bool) -> list[str]:
    text = re.sub(r"(^|(?<=\de))-(?=\d)", "\N{MINUS SIGN}", _printable(text))
    text = text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"
    estimate = re.fullmatch(r"(\S+) (± .*?)( \W)?", text) if stacked else None
    parts = [estimate[1] + (estimate[3] or ""), estimate[2]] if estimate else [text]
    return [line for part in parts for line in wrap(part, width)] or [""]


def _paragraph(text: str) -> str:
    """Long words get places at which to break."""
    words = (re.findall(".{1,24}", word[:_LONGEST_CELL]) for word in _printable(text).split())
    return " ".join(r"\allowbreak{}".join(map(escape, pieces)) for pieces in words)


def _pages(rows: Sequence[list[str]], height: int) -> Iterator[list[str]]:
    """Rows, each of a line or more, shared evenly among as few pages as will hold them."""
    total = sum(map(len, rows))
    share, page = total / max(math.ceil(total / height), 1), list[str]()
    for row in rows:
        if len(page) >= share:
            yield page
            page = []
        page += row
    yield page


def fitted(rows: Sequence[Row], layout: str, caption: Caption, totals: int) -> str:
    """Floats with booktabs' rules. The last `totals` rows are set apart.

    A table that is too wide first gets its deviations under its means. What is still too large is
    cut into parts, and each part shrinks to the page if it must.
    """
    stacked = (
        sum(max(len(cell.text) for cell in column) for column in zip(*rows, strict=True)) > 110
    )
    head_width = 12 if stacked else 20
    folded = [
        [_folded(cell.text, _CELL_WIDTH if k else head_width, stacked) for cell in row]
        for k, row in enumerate(rows)
    ]
    widths = [
        1 + max(len(line) for lines in column for line in lines)
        for column in zip(*folded, strict=True)
    ]

    def lines_of(k: int, block: list[int]) -> list[str]:
        cells = [[_styled(line, rows[k][j].bold) for line in folded[k][j]] for j in block]
        lines = itertools.zip_longest(*cells, fillvalue="")
        *upper, last = (" & ".join(line) + r" \\" for line in lines)
        return [*upper, last + (r" \addlinespace[3pt]" if upper and k else "")]

    parts = []
    for block in column_blocks(widths, _PAGE_WIDTH):
        head, *body = (lines_of(k, block) for k in range(len(rows)))
        if totals:
            ending = [line for row in body[-totals:] for line in row]
            body[-totals:] = [[r"\midrule", *ending]]
        for page in _pages(body, _PAGE_HEIGHT):
            lines = [r"\toprule", *head, r"\midrule", *page, r"\bottomrule"]
            parts.append(_tabular("".join(layout[j] for j in block), lines))
    text = "% Needs \\usepackage{booktabs,graphicx}\n"
    for k, part in enumerate(parts, start=1):
        title = caption.title + (f" (part {k} of {len(parts)})" if len(parts) > 1 else "")
        label = rf"\label{{{caption.label}{f'-{k}' * (k > 1)}}}" if caption.label else ""
        text += _FLOAT % (_paragraph(title), label, part, _paragraph(caption.note))
        text += "\\clearpage\n" if k % _FLOATS_IN_WAITING == 0 else ""
    return text
