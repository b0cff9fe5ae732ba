"""Verdicts as the report and the terminal show them, each in its criterion's unit."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.criteria import CRITERIA
from creditesg.common.frames import rows
from creditesg.report import html

# The checks on migration models share these tables, and one of them is of a spread.
UNITS = {name: each.unit for name, each in CRITERIA.items()} | {"starting_curve_error": "bp"}


def criteria_table(acceptance: pd.DataFrame, caption: str = "") -> Markup:
    """Any table of verdicts, each value in its criterion's unit."""
    lines = [
        {
            "Criterion": row.criterion,
            "Fund": html.fund_title(row.fund),
            "Verdict": row.verdict,
            "Role": row.role,
            "Value": measure_text(row.criterion, row.value),
            "Bounds": bounds_text(row),
            "Standard error": measure_text(row.criterion, row.standard_error, finer=True),
            "Reason": row.reason,
        }
        for row in rows(acceptance)
    ]
    frame = pd.DataFrame(lines)
    if not acceptance["reason"].any():
        frame = frame.drop(columns="Reason", errors="ignore")
    return html.table(frame, {"Verdict": html.verdict, "Bounds": html.whole}, caption)


def failure_text(row: Any) -> str:
    value = measure_text(row.criterion, row.value) or "no value"
    return f"{row.criterion}, {row.fund}: {value}, against {bounds_text(row)}; {row.reason}"


def measure_text(criterion: str, value: float, *, finer: bool = False) -> str:
    if pd.isna(value):
        return ""
    if UNITS.get(criterion) == "bp":
        return f"{value * 1e4:z,.{1 + finer}f} bp"
    if UNITS.get(criterion) == "months":
        return f"{value:.1f}" if finer else f"{value:g}"
    return f"{value:z.{3 + finer}f}" if criterion in CRITERIA else f"{value:z.4g}"


def bounds_text(row: Any) -> str:
    lower, upper = (measure_text(row.criterion, bound) for bound in (row.lower, row.upper))
    if lower and upper:
        return f"{lower.removesuffix(' bp')} to {upper}"
    return f"from {lower}" if lower else f"up to {upper}" if upper else ""
