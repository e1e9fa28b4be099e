"""Finds the table that has some columns, among whatever else a text holds.

It keeps two rules. A number comes from the column that was asked for, or there is an error that
shows the header and the row. And no row is gained, dropped or paired with another without a
word.
"""

from collections.abc import Sequence

from .by_name import table_by_name
from .by_number import table_by_number
from .table import Column, Table, Text

MAX_ROWS = 5_000_000


def find_table(text: Text, columns: Sequence[Column]) -> Table:
    """Raises ValueError with the reason. Of several tables, a program's last one counts."""
    if len(text.lines) > MAX_ROWS:
        raise ValueError(f"{text.source} has too many lines: the limit is {MAX_ROWS:,}")
    if any(isinstance(each, str) for each in columns):
        return table_by_name(text, columns)
    return table_by_number(text, [int(each) - 1 for each in columns])
