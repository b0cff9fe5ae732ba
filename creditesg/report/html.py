"""The pieces that report sections are made of. Any text that is not `Markup` is escaped."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

Format = Callable[[Any], str]

_FUND_TITLES = {"ig_1_5": "IG 1-5", "ig_5_10": "IG 5-10", "ig_long": "IG Long", "hy": "HY"}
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
    """
    header, columns = [], []
    for name in frame.columns:
        column = frame[name]
        if callable(formats):
            show = formats if column.dtype.kind == "f" else plain
        else:
            show = (formats or {}).get(name, plain)
        cells = ["" if pd.isna(value) else show(value) for value in column]
        numeric = column.dtype.kind in "fiu" or all(
            cell[:1] in "0123456789-+" and len(cell) < 22 for cell in cells
        )
        style = Markup(' class="number"' if numeric and any(cells) else "")
        prose = any(len(cell) > 24 and not isinstance(cell, Markup) for cell in cells)
        header_style = Markup(' class="prose"') if prose else style
        header.append(Markup('<th scope="col"{}>{}</th>').format(header_style, _unbroken(name)))
        columns.append([f"<td{style}>{_unbroken(cell)}</td>" for cell in cells])
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return Markup(
        '<div class="scroll"><table>{}<thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
    ).format(
        Markup("<caption><span>{}</span></caption>").format(caption) if caption else "",
        join(header),
        Markup(body),
    )


def _unbroken(text: object) -> Markup:
    """A name such as "IG 1-5" is not to be split across lines."""
    return whole(text) if text in _FUND_TITLES.values() else escape(text)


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


def verdict(value: str) -> Markup:
    """A sign and a word, so that it does not rely on colour."""
    return Markup('<span class="verdict {}">{}</span>').format(value, _VERDICTS[value])


def fund_title(fund: str) -> str:
    return _FUND_TITLES.get(fund, fund)
