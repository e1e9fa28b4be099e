"""A self-contained HTML page of tables and figures."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

from .._files import write_atomically
from .._native import version
from .tables.table import Table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff;
       max-width: 1280px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; }
h2 { margin-top: 2em; border-bottom: 1px solid #ccd; }
nav ul { columns: 2 24em; }
@media screen and (max-width: 900px) { .table { overflow-x: auto; } }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1em;
        font-size: clamp(10px, 1.06vw, 14px); }
th, td { padding: .15em .6em; text-align: left; overflow-wrap: normal; }
.long { overflow-wrap: anywhere; min-width: 7em; }
th { position: sticky; top: 0; background: #e6e9f0; }
tbody tr:nth-child(even) { background: #f5f6fa; }
.number { text-align: right; }
td.number { white-space: nowrap; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(480px, 100%), 1fr));
           align-items: center; }
summary { cursor: pointer; margin: .4em 0; }
img { max-width: 100%; }
footer { margin-top: 3em; color: #566; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    def __init__(self, title: str, introduction: str) -> None:
        self._title, self._introduction = escape(title), escape(introduction)
        self._sections: list[tuple[str, str]] = []

    def add_table(self, table: Table) -> None:
        self._sections.append(
            (escape(table.title), f'<div class="table">{table._repr_html_()}</div>')
        )

    def add_folded(self, title: str, tables: Iterable[Table]) -> None:
        """Each opens at a click."""
        parts = (
            f'<details><summary>{escape(each.title)}</summary><div class="table">'
            f"{each._repr_html_()}</div></details>"
            for each in tables
        )
        self._sections.append((escape(title), "".join(parts)))

    def add_text(self, title: str, paragraphs: Iterable[str]) -> None:
        self._sections.append((escape(title), "".join(f"<p>{escape(p)}</p>" for p in paragraphs)))

    def add_figures(self, title: str, pngs: Mapping[str, bytes], wide: bool = False) -> None:
        """Side by side, unless they are `wide`."""
        images = "\n".join(
            f'<img alt="{escape(f"{title}: {name}")}" '
            f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            for name, png in pngs.items()
        )
        self._sections.append(
            (escape(title), images if wide else f'<div class="figures">{images}</div>')
        )

    def write(self, path: Path, with_contents: bool = True) -> None:
        numbered = list(enumerate(self._sections))
        contents = "".join(f'<li><a href="#s{k}">{title}</a></li>' for k, (title, _) in numbered)
        contents = f"<nav><ul>{contents}</ul></nav>" if with_contents else ""
        body = "\n".join(f'<h2 id="s{k}">{title}</h2>\n{part}' for k, (title, part) in numbered)
        text = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{self._title}</title><style>{_STYLE}</style></head>
<body><h1>{self._title}</h1><p>{self._introduction}</p>{contents}
{body}
<footer>Written by mscso {version()}.</footer></body></html>
"""
        write_atomically(path, text.encode())
