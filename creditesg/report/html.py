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
# None is a dash, which would pass for a minus before a figure.
SIGNS = {
    **dict.fromkeys(("pass", "accepted"), "\u2713"),
    **dict.fromkeys(("fail", "rejected"), "\u2717"),
    "not_assessed": "?",
    "warning": "!",
}
# The most letters in a figure, in a name that needs no wide column, and in one that may not break.
_FIGURE, _NAME, _WHOLE = 30, 22, 9


@dataclass(frozen=True)
class Section:
    """A part of the report. Sections are shown by `order`, from 1 to 99; the criteria's is 10."""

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

    `formats` is by column, or one for all columns of floats. Missing values are left blank,
    and a column with none but those is left out.
    Cells that are `Markup` need a column of dtype object, or pandas turns them into plain text.
    """
    header, columns = [], []
    for name in frame.columns:
        column = frame[name]
        if callable(formats):
            show = formats if column.dtype.kind == "f" else plain
        else:
            show = (formats or {}).get(name, plain)
        cells = ["" if pd.isna(value) or value == "" else show(value) for value in column]
        if cells and not any(cells):
            continue
        texts = [_without_notes(cell) for cell in cells if cell]
        longest = max(map(len, texts), default=0)
        # A column of figures may have a word or two among them.
        figures = sum(text[:1] in "0123456789-+" for text in texts)
        numeric = column.dtype.kind in "fiu" or (2 * figures > len(texts) and longest <= _FIGURE)
        style = Markup(' class="number"' if numeric else "")
        header_style = style or Markup(' class="prose"' if longest > _NAME else "")
        header.append(Markup('<th scope="col"{}>{}</th>').format(header_style, _heading(name)))
        columns.append([f"<td{style}>{_unbroken(cell)}</td>" for cell in cells])
    return _table(header, (Markup("".join(row)) for row in zip(*columns, strict=True)), caption)


def matrix(header: Iterable[str], rows: Mapping[str, Markup], caption: str = "") -> Markup:
    """Verdicts, which a phone shows without scrolling. `rows` are `td` cells, by the row's name."""
    named = map(Markup('<th scope="row">{}</th>{}').format, rows, rows.values())
    return _table(map(Markup('<th scope="col">{}</th>').format, header), named, caption, "matrix")


def _table(
    header: Iterable[Markup], rows: Iterable[Markup], caption: str, style: str = ""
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


def _without_notes(cell: str) -> str:
    return cell.partition("<small")[0].striptags() if isinstance(cell, Markup) else cell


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
    if type(name) is str and "_" in name:
        return names.prose(name, {})
    return whole(name) if name in names.FUND_TITLES.values() else escape(name)


def _unbroken(text: str) -> Markup:
    breaks = len(text) <= _WHOLE and re.search(r"\w[ -]", text)
    return whole(text) if breaks else escape(text)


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


def money(size: float) -> Format:
    """For amounts of about this size, which have decimals only if it is small."""
    return fixed(0 if abs(size) >= 1e5 else 2)


def in_unit(value: float, unit: str) -> str:
    """A parameter with the unit that it declares."""
    if unit == "bp":
        return f"{fixed(2, 1e4)(value)} bp"
    if unit == "percent":
        return f"{fixed(3, 100)(value)}%"
    return f"{plain(float(value))} {unit}".rstrip()


def verdict(value: str) -> Markup:
    """A sign and a word, so that it does not rely on colour."""
    word = "FAIL" if value == "fail" else names.words(value)
    return Markup('<span class="verdict {}">{} {}</span>').format(value, SIGNS[value], word)


def fund_title(fund: str) -> str:
    return names.FUND_TITLES.get(fund, fund)
