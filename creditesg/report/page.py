"""The page round the sections: one file, with no script and nothing fetched."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from creditesg.report.html import SIGNS
from creditesg.report.overview import shortened
from creditesg.report.stamp import PLACE


def page(
    title: str,
    sections: pd.DataFrame,
    *,
    status: str = "",
    summary: str = "",
    failures: Sequence[str] = (),
    notices: Sequence[str] = (),
    overview: str = "",
) -> str:
    """The verdict comes first, if there is a `status`; then `notices`, as of simulated data.

    The `overview` completes the first screen, ahead of the table of contents.
    """
    lead, stop, scope = summary.partition(". ")
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    return template.render(
        title=title,
        style=Markup(Path(__file__).with_suffix(".css").read_text(encoding="utf-8")),
        stamp=Markup(PLACE),
        status=status,
        sign=SIGNS.get(status, ""),
        lead=lead + stop,
        scope=scope,
        failures=shortened(failures, "failures"),
        overview=overview,
        notices=notices,
        sections=[
            {"anchor": row.anchor, "title": row.title, "html": Markup(row.html)}
            for row in sections.sort_values("order", kind="stable").itertuples()
        ],
    )
