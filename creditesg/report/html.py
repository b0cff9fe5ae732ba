"""The pieces that report sections are made of. Any text that is not `Markup` is escaped."""

import re
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd
from markupsafe import Markup, escape

from creditesg.report import names

Format = Callable[[Any], str]

_TRACED = re.compile(r'<a class="traced" href="#n-([^"]*)">([^<]*)</a>')
_VERDICTS = {
    "pass": "\u2713 pass",
    "fail": "\u2717 FAIL",
    "not_assessed": "\u2013 not assessed",
    "warning": "! warning",
}


@dataclass(frozen=True)
class Section:
    """A part of the report. Sections are shown by `order`, from the criteria's 10 to 99."""

    anchor: str
    title: str
    order: int
    blocks: Iterable[Markup]


def sections_table(*sections: Section) -> pd.DataFrame:
    rows = [(item.anchor, item.title, item.order, str(join(item.blocks))) for item in sections]
    return pd.DataFrame(rows, columns=["anchor", "title", "order", "html"])


def join(blocks: Iterable[Markup]) -> Markup:
    return Markup("\n").join(blocks)


def heading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def paragraph(text: str) -> Markup:
    """What stands between backticks is set as code."""
    # As a plain string, or the tags would be escaped as they are joined to it.
    marked = re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup("<p>{}</p>").format(Markup(marked))


def aside(text: str) -> Markup:
    """Small print."""
    return Markup('<p class="aside">{}</p>').format(text)


def callout(text: str) -> Markup:
    return Markup('<p class="callout">{}</p>').format(text)


def bullets(items: Iterable[str]) -> Markup:
    return Markup("<ul>{}</ul>").format(join(Markup("<li>{}</li>").format(item) for item in items))


def details(summary: str, *blocks: Markup) -> Markup:
    """Folded away on screen; open in print."""
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, join(blocks))


def grid(figures: Iterable[Markup]) -> Markup:
    """Charts side by side, as many as the page's width allows."""
    return Markup('<div class="grid">{}</div>').format(join(figures))


def table(
    frame: pd.DataFrame, formats: Mapping[str, Format] | Format | None = None, caption: str = ""
) -> Markup:
    """The columns' names are the header, so put the units in them.

    `formats` is by column, or one for all columns of floats. Missing values are left blank.
    Cells that are `Markup` need a column of dtype object, or pandas turns them into plain text.
    """
    header, columns = [], []
    for name in frame.columns:
        column = frame[name]
        if callable(formats):
            show = formats if column.dtype.kind == "f" else plain
        else:
            show = (formats or {}).get(name, plain)
        cells = ["" if pd.isna(value) else show(value) for value in column]
        numeric = column.dtype.kind in "fiu" or all(map(_is_figure, cells))
        style = Markup(' class="number"' if numeric and any(cells) else "")
        prose = any(len(cell) > 24 and not isinstance(cell, Markup) for cell in cells)
        header_style = Markup(' class="prose"') if prose else style
        header.append(Markup('<th scope="col"{}>{}</th>').format(header_style, _heading(name)))
        columns.append([f"<td{style}>{_unbroken(cell)}</td>" for cell in cells])
    return table_of(header, (Markup("".join(row)) for row in zip(*columns, strict=True)), caption)


def table_of(
    header: Iterable[Markup], rows: Iterable[Markup], caption: str = "", style: str = ""
) -> Markup:
    """A table whose cells are made already. It takes the focus, so that keys can scroll it."""
    return Markup(
        '<div class="scroll{}" tabindex="0"><table>{}<thead><tr>{}</tr></thead><tbody>{}</tbody>'
        "</table></div>"
    ).format(
        f" {style}".rstrip(),
        Markup("<caption><span>{}</span></caption>").format(caption) if caption else "",
        join(header),
        join(Markup("<tr>{}</tr>").format(row) for row in rows),
    )


def _is_figure(cell: str) -> bool:
    text = cell.partition("<small")[0].striptags() if isinstance(cell, Markup) else cell
    return text[:1] in "0123456789-+" and len(text) < 22


def traced(name: str, text: str) -> Markup:
    """A figure that opens the derivation of that name. Give its unit in the text."""
    return Markup('<a class="traced" href="#{}">{}</a>').format(number_id(name), text)


def number_id(name: str) -> str:
    return f"n-{quote(name, safe='')}"


def traced_in(markup: str) -> dict[str, str]:
    """The text of each `traced` figure, by the name of its derivation."""
    return {unquote(name): Markup(text).unescape() for name, text in _TRACED.findall(markup)}


def traced_only(markup: str, known: Container[str]) -> str:
    """With no link from the figures whose derivation is not among `known`."""
    return _TRACED.sub(lambda found: found[0] if unquote(found[1]) in known else found[2], markup)


def noted(figure: str, note: str) -> Markup:
    """A figure with a line of small print under it, if there is any."""
    return Markup("{}<small>{}</small>").format(figure, note) if note else escape(figure)


def _heading(name: object) -> Markup:
    """One that holds a config key or a table's name has it set as code."""
    return names.prose(name, {}) if type(name) is str and "_" in name else _unbroken(name)


def _unbroken(text: object) -> Markup:
    """A name such as "IG 1-5" is not to be split across lines."""
    return whole(text) if text in names.FUND_TITLES.values() else escape(text)


def whole(text: object) -> Markup:
    """Kept on one line."""
    return Markup('<span class="whole">{}</span>').format(text)


def plain(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.5g}"
    return value if isinstance(value, str) else str(value)


def fixed(places: int, scale: float = 1.0) -> Format:
    # Nudged so that a half, such as 447.505, rounds up however it fell in binary.
    return lambda value: f"{value * scale * (1 + 1e-14):z,.{places}f}"


def basis_points(places: int = 0) -> Format:
    return fixed(places, 1e4)


def percent(places: int = 2) -> Format:
    return fixed(places, 100)


def in_unit(value: float, unit: str) -> str:
    """A parameter with the unit that it declares."""
    if unit == "bp":
        return f"{fixed(2, 1e4)(value)} bp"
    if unit == "percent":
        return f"{fixed(3, 100)(value)}%"
    return f"{plain(float(value))} {unit}".rstrip()


def verdict(value: str) -> Markup:
    """A sign and a word, so that it does not rely on colour."""
    return Markup('<span class="verdict {}">{}</span>').format(value, _VERDICTS[value])


def fund_title(fund: str) -> str:
    return names.FUND_TITLES.get(fund, fund)
