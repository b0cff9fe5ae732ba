"""Verdicts as the report and the terminal show them, each in its criterion's unit."""

import math
from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.criteria import CRITERIA
from creditesg.acceptance.statistics import ALL_FUNDS
from creditesg.common.frames import groups, rows
from creditesg.report import html
from creditesg.report.names import FUND_TITLES, prose, title, words

# The checks on migration models share these tables, and one of them is of a spread.
UNITS = {name: each.unit for name, each in CRITERIA.items()} | {"starting_curve_error": "bp"}
_TITLES = {name: each.title for name, each in CRITERIA.items() if each.title} | {
    "least_probability": "Least transition probability",
    "row_sum_error": "Largest error in a matrix row's sum",
    "martingale_z": "Largest martingale score",
    "starting_curve_error": "Largest miss of a starting curve",
    "holding_price_error": "Largest relative error in a holding's price",
    "migration_z": "Largest score of the simulated migrations",
}
# Where the bounds stand on a gauge, in percent of its width.
_LOWER, _UPPER = 20, 80
_MOST_FINER = 4


def criterion_title(criterion: str) -> str:
    return _TITLES.get(criterion) or title(criterion)


def criterion_words(criterion: str) -> str:
    """Its title, for the middle of a sentence."""
    text = criterion_title(criterion)
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def plain_names() -> dict[str, str]:
    """The words for the funds, the models and the criteria, as `prose` takes them."""
    return (
        FUND_TITLES
        | {"jlt": "JLT", "jlt_cir": "JLT with CIR"}
        | {name: criterion_words(name) for name in (*CRITERIA, *_TITLES)}
    )


def criteria_matrix(acceptance: pd.DataFrame, model: str = "") -> Markup:
    """A row for each criterion and a column for each fund, and under them any reasons."""
    funds = [fund for fund in acceptance["fund"].unique() if fund != ALL_FUNDS]
    lines: dict[str, Markup] = {}
    for criterion, judged in groups(acceptance, "criterion"):
        by_fund = {row.fund: row for row in rows(judged)}
        name = html.noted(criterion_title(criterion), judged["role"].iloc[0])
        line = Markup()
        for fund in [ALL_FUNDS] if ALL_FUNDS in by_fund else funds:
            span = Markup(f' colspan="{len(funds)}"' if fund == ALL_FUNDS else "")
            cell = _cell(by_fund[fund], model) if fund in by_fund else ""
            line += Markup("<td{}>{}</td>").format(span, cell)
        lines[name] = line
    titles = ["Criterion and role", *map(html.fund_title, funds)]
    return html.join([html.matrix(titles, lines), *_reasons(acceptance, funds)])


def criteria_table(acceptance: pd.DataFrame, caption: str = "") -> Markup:
    """Any table of verdicts as a list, each value in its criterion's unit."""
    lines = [
        {
            "Criterion": criterion_title(row.criterion),
            "Verdict": html.verdict(row.verdict),
            "Subject": _subject(row.fund),
            "Role": row.role,
            "Value": _traced_value(row),
            "Bounds": _gauge(row) + html.whole(bounds_text(row)),
            "Standard error": measure_text(row.criterion, row.standard_error, finer=1),
            "Reason": prose(row.reason),
        }
        for row in rows(acceptance)
    ]
    return html.table(pd.DataFrame(lines, dtype=object), caption=caption)


def _cell(row: Any, model: str) -> Markup:
    """The verdict's sign and the value, over a gauge of where it stands within its bounds."""
    sign = Markup('<span class="verdict {}" role="img" aria-label="{}">{}</span> ').format(
        row.verdict, words(row.verdict), html.SIGNS[row.verdict]
    )
    value = _traced_value(row, model) or words(row.verdict)
    return html.noted(sign + value + _gauge(row), bounds_text(row))


def _traced_value(row: Any, model: str = "") -> str:
    subject, of_model = split_subject(row.fund)
    if row.criterion in CRITERIA:
        subject = ".".join(filter(None, [model or of_model, subject]))
    text = _value_text(row)
    return text and html.traced(f"{subject}.{row.criterion}", text)


def split_subject(label: str) -> tuple[str, str]:
    """A check is of a fund or a model, as in "jlt", or of one under a model, as in "hy (jlt)"."""
    subject, _, model = label.removesuffix(")").partition(" (")
    return subject, model


def _subject(label: str) -> Markup:
    subject, model = split_subject(label)
    name = "All funds" if subject == ALL_FUNDS else title(subject)
    return html.whole(f"{name} ({words(model)})" if model else name)


def _gauge(row: Any) -> Markup:
    """A band between the bounds, open on a side that has none, with a mark at the value."""
    has_lower, has_upper = pd.notna(row.lower), pd.notna(row.upper)
    if not (math.isfinite(row.value) and (has_lower or has_upper)):
        return Markup()
    bound, origin = (row.lower, _LOWER) if has_lower else (row.upper, _UPPER)
    width = row.upper - row.lower if has_lower and has_upper else abs(bound) / 2
    place = origin + (_UPPER - _LOWER) * (row.value - bound) / (width or 1)
    side = "" if has_lower and has_upper else " from" if has_lower else " to"
    return Markup('<span class="gauge{}" style="--at:{:.0f}%"></span>').format(
        side, min(max(place, 2), 98)
    )


def _reasons(acceptance: pd.DataFrame, funds: list[str]) -> list[Markup]:
    """Each distinct reason once, with the criteria and funds that it is given for."""
    items = []
    for (verdict, reason), judged in acceptance.groupby(["verdict", "reason"], sort=False):
        subjects = [
            criterion_words(criterion)
            if list(part["fund"]) in (funds, [ALL_FUNDS])
            else f"{criterion_words(criterion)} ({', '.join(map(html.fund_title, part['fund']))})"
            for criterion, part in groups(judged, "criterion")
        ]
        if reason:
            text = prose(f" for {', '.join(subjects)}: {reason}.")
            items.append(html.verdict(str(verdict)) + text)
    return [html.bullets(items)] if items else []


def failure_text(row: Any) -> str:
    value = _value_text(row) or "no value"
    return f"{row.criterion}, {row.fund}: {value}, against {bounds_text(row)}; {row.reason}"


def measure_text(criterion: str, value: float, *, finer: int = 0) -> str:
    """`finer` is how many more digits to give than usual."""
    if pd.isna(value):
        return ""
    if UNITS.get(criterion) == "bp":
        return f"{value * 1e4:z,.{1 + finer}f} bp"
    if UNITS.get(criterion) == "months":
        return f"{value:.{finer}f}" if finer else f"{value:g}"
    return f"{value:z.{3 + finer}f}" if criterion in CRITERIA else f"{value:z.{4 + finer}g}"


def _value_text(row: Any) -> str:
    """A value that fails has the digits that it takes to tell it from its bound."""
    missed = [b for b in (row.lower, row.upper) if row.verdict == "fail" and b != row.value]
    for finer in range(_MOST_FINER + 1):
        text = measure_text(row.criterion, row.value, finer=finer)
        if all(text != measure_text(row.criterion, bound, finer=finer) for bound in missed):
            break
    return text


def bounds_text(row: Any) -> str:
    lower, upper = (measure_text(row.criterion, bound) for bound in (row.lower, row.upper))
    if lower and upper:
        return f"{lower.removesuffix(' bp')} to {upper}"
    return f"from {lower}" if lower else f"up to {upper}" if upper else ""
