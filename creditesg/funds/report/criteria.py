"""The report's account of the acceptance criteria."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.criteria import CRITERIA
from creditesg.funds.probes import CAP_SCENARIOS, HALFWAY_PAIRS, HALFWAY_START
from creditesg.report import html

_IN_BASIS_POINTS = (
    "mean_spread",
    "mean_excess_return",
    "excess_return_cap",
    "starting_curve_error",
)


def criteria_table(acceptance: pd.DataFrame, caption: str = "") -> Markup:
    """Any table of verdicts, each value in its criterion's own unit."""
    rows = [
        {
            "Criterion": row.criterion,
            "Fund": html.fund_title(row.fund),
            "Verdict": row.verdict,
            "Value": measure_text(row.criterion, row.value),
            "Bounds": bounds_text(row),
            "Standard error": measure_text(row.criterion, row.standard_error, finer=True),
            "Reason": row.reason,
        }
        for row in acceptance.itertuples()
    ]
    frame = pd.DataFrame(rows)
    if not acceptance["reason"].any():
        frame = frame.drop(columns="Reason", errors="ignore")
    return html.table(frame, {"Verdict": html.verdict, "Bounds": html.whole}, caption)


def criteria_section(acceptance: pd.DataFrame, halfway: pd.DataFrame | None) -> html.Section:
    meanings = pd.DataFrame(CRITERIA.items(), columns=["Criterion", "Measured as"])
    blocks = [
        criteria_table(acceptance),
        html.details("How each is measured", html.table(meanings)),
    ]
    if halfway is not None:
        months = halfway.pivot(index="fund", columns="start", values="month")
        months = months.reindex(halfway["fund"].unique()).rename(index=html.fund_title)
        months.columns = [f"{start:g} \u00d7 target" for start in months.columns]
        blocks += [
            html.heading("Two criteria are measured on probe sets"),
            html.paragraph(
                f"The cap is measured on {CAP_SCENARIOS:,} scenarios that start at the target. The "
                f"halfway month is measured on {HALFWAY_PAIRS:,} antithetic pairs that start at "
                f"{HALFWAY_START} times the target. The Academy names no start for it: "
                f"{HALFWAY_START} is creditesg's choice, one from which the Academy's own model "
                "meets the criterion. Other starts give other months, as below."
            ),
            html.table(
                months.rename_axis("Fund").reset_index(),
                html.fixed(1),
                "Months until the expected spread is halfway to its steady state, by start",
            ),
        ]
    return html.Section("criteria", "Acceptance criteria", 10, blocks)


def failure_text(row: Any) -> str:
    value = measure_text(row.criterion, row.value) or "no value"
    return f"{row.criterion}, {row.fund}: {value}, against {bounds_text(row)}; {row.reason}"


def measure_text(criterion: str, value: float, *, finer: bool = False) -> str:
    if pd.isna(value):
        return ""
    if criterion in _IN_BASIS_POINTS:
        return f"{value * 1e4:z,.{1 + finer}f} bp"
    if criterion == "halfway_month":
        return f"{value:.1f}" if finer else f"{value:g}"
    return f"{value:z.{3 + finer}f}" if criterion in CRITERIA else f"{value:z.4g}"


def bounds_text(row: Any) -> str:
    lower, upper = (measure_text(row.criterion, bound) for bound in (row.lower, row.upper))
    if lower and upper:
        return f"{lower.removesuffix(' bp')} to {upper}"
    return f"from {lower}" if lower else f"up to {upper}" if upper else ""
