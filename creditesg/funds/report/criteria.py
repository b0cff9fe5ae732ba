"""The report's account of the acceptance criteria."""

import pandas as pd

from creditesg.acceptance.criteria import CRITERIA, ROLES
from creditesg.acceptance.verdict_text import criteria_table
from creditesg.funds.probes import CAP_SCENARIOS, HALFWAY_PAIRS, HALFWAY_START
from creditesg.report import html


def criteria_section(acceptance: pd.DataFrame, halfway: pd.DataFrame | None) -> html.Section:
    descriptions = [criterion.description for criterion in CRITERIA.values()]
    meanings = pd.DataFrame({"Criterion": list(CRITERIA), "Measured as": descriptions})
    blocks = [
        criteria_table(acceptance),
        html.details("How each is measured", html.table(meanings)),
        html.details(
            "What each role means",
            html.table(pd.DataFrame(ROLES.items(), columns=["Role", "Meaning"])),
        ),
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
