"""Writes a known table in the styles of instruments, spreadsheets and programs."""

from dataclasses import dataclass

import numpy as np

NAMES = ["Time", "Travel", "Force", "alpha", "CL", "v(out)", "t", "y", "Wall time", "Zreal"]
UNITS = ["s", "mm", "N", "deg", "kPa"]
FORMATS = ["{:.3f}", "{:.6g}", "{:.5e}", "{:.1f}", "{!r}"]
PREAMBLES = [
    [],
    ["Scope 9, channel 1", ""],
    [" Calculated polar for: wing", "", " 1 1 Reynolds number fixed    Mach number fixed", ""],
    ["Record Length{s}12", "Operator{s}none", ""],
    ["NOTE{s}LABEL{s}some setting"] * 120,
    ["# made on 2026-01-05 at 10:15", "#"],
]
ENDINGS = [[], [""], ["", "Done"], ["", "Elapsed time: 3 s", "0 warnings and no errors"]]
NOTES = ["ok", "2b", "probe moved", "moved; kept", "a, b"]


@dataclass
class Written:
    text: str
    names: list[str]
    table: np.ndarray  # with NaN for a blank
    offset: int  # the columns before the first of the table's own
    is_clear: bool  # whether a person could tell each cell's column
    has_remark: bool


def write(seed):
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    rows, width = rng.integers(3, 12), rng.integers(2, 6)
    style = pick([",", ";", "\t", "|", " ", "right", "left", ", "])
    is_spaced, is_padded = style in (" ", "right", "left"), style in ("right", "left")
    values = rng.normal(0, 10.0 ** rng.integers(0, 3), (rows, width))
    values[:, 0] = np.cumsum(rng.integers(1, 4, rows)) * pick([1, 0.5])
    form, mark = pick(FORMATS), "," if "," not in style and rng.random() < 0.25 else "."
    form = "{:.2f}" if mark == "," else form  # with three decimals it could mark thousands
    cells = [[form.format(each) for each in row] for row in values.tolist()]
    table = np.array(cells, float)
    cells = [[each.replace(".", mark) for each in row] for row in cells]
    names = [str(each) for each in rng.choice(NAMES, width, replace=False)]
    unit_form = pick(["{}", "{}", "{} ({})", "{} [{}]"])
    header = [name if "(" in name else unit_form.format(name, pick(UNITS)) for name in names]
    is_clear, offset = style != " " or "Wall time" not in names, 0
    if rng.random() < 0.3:
        row, column, blank = rng.integers(rows), rng.integers(width), pick(["", "NA", "#N/A"])
        table[row, column], cells[row][column] = np.nan, blank
        is_clear &= style != " " or blank != ""
    if rng.random() < 0.25:
        header.append("note")
        notes = [pick(NOTES) if rng.random() < 0.5 else "" for _ in cells]
        for row, note in zip(cells, notes, strict=True):
            row.append(f'"{note}"' if not is_spaced and style[0] in note else note)
        is_clear &= style != " "
    if (label := rng.random()) < 0.25 and (label > 0.1 or style != " "):
        header.insert(0, "" if label < 0.1 else "id")
        for k, row in enumerate(cells):
            row.insert(0, str(k) if label < 0.18 else f"S{k}")
        offset = 1
    lines = [header, *cells]
    if is_padded:
        sizes = [max(map(len, column)) for column in zip(*lines, strict=True)]
        pad = str.rjust if style == "right" else str.ljust
        lines = [list(map(pad, line, sizes)) for line in lines]
    lines = [("  " if is_padded else style).join(line) for line in lines]
    if not is_padded and not offset and rng.random() < 0.2:
        lines[0] = f"# {lines[0]}"
    has_remark = rng.random() < 0.2
    if has_remark:
        lines.insert(rng.integers(2, rows + 1), pick(["lamp changed", "Warning: step too small"]))
    if rng.random() < 0.2:
        lines.insert(1, "-" * 30)
    above = [line.format(s=" " if is_spaced else style) for line in pick(PREAMBLES)]
    text = pick(["\n", "\r\n"]).join([*above, *lines, *pick(ENDINGS)])
    return Written(text, names, table, offset, is_clear, has_remark)
