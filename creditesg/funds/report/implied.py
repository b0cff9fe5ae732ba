"""The report's account of spreads that are implied by someone else's fund returns."""

from typing import Any

import pandas as pd

from creditesg.acceptance.verdict_text import criteria_matrix, criterion_title
from creditesg.common.frames import rows
from creditesg.funds.implied import FEWEST_RANKED, REFERENCE_SCENARIOS
from creditesg.report import html


def implied_section(
    tracking: pd.DataFrame, ours: pd.DataFrame, theirs: pd.DataFrame, supplied: int
) -> html.Section:
    """`ours` and `theirs` are the verdicts on the spreads and on the `supplied` scenarios."""
    shown = pd.DataFrame(
        {
            "Fund": tracking["fund"].map(html.fund_title),
            "Correlation": pd.Series(list(map(_correlation, rows(tracking))), dtype=object),
            "Supplied deviation (%)": 100 * tracking["supplied_deviation"],
            "Explained deviation (%)": 100 * tracking["explained_deviation"],
            "Tracking error (%)": 100 * tracking["tracking_error"],
        }
    )
    among = (
        f"among all {supplied:,} supplied scenarios"
        if supplied >= FEWEST_RANKED
        else f"among {REFERENCE_SCENARIOS:,} simulated ones of ours, as {supplied} are too few"
    )
    blocks = [
        html.paragraph(
            "The fund returns in this report are the supplied file's, unchanged. The spreads are "
            f"ours: each scenario's follow from how its corporate funds' losses rank {among}. "
            "They are an estimate, and are neither the spreads of the file's own model nor those "
            "that VM-20 prescribes."
        ),
        html.heading("How well the spreads track the file's returns"),
        html.paragraph(
            "A spread explains a return through its carry, less duration times its move. The "
            "table sets that beside the file's monthly excess return, in the first "
            f"{tracking['scenarios'].iloc[0]:,} scenarios. Deviations are annual. The tracking "
            "error includes credit losses, which no spread explains."
        ),
        html.table(shown, html.fixed(2)),
        html.heading("Criteria that judge our spreads"),
        html.paragraph("These decide the verdict, and their values are under Acceptance criteria."),
        html.bullets(map(criterion_title, ours["criterion"].unique())),
        html.heading("Criteria that judge the supplied file"),
        html.paragraph(
            "These are on its excess returns, which no setting of ours changes, so they have no "
            "part in the verdict."
        ),
        criteria_matrix(theirs, "supplied"),
    ]
    return html.Section("implied", "Implied spreads", 12, blocks)


def _correlation(row: Any) -> str:
    name = f"implied.{row.fund}.correlation"
    return "" if pd.isna(row.correlation) else html.traced(name, f"{row.correlation:.2f}")
