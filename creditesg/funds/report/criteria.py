"""The report's account of the acceptance criteria."""

import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.criteria import CRITERIA, ROLES
from creditesg.acceptance.statistics import ALL_FUNDS
from creditesg.acceptance.verdict_text import criteria_matrix, criterion_title, measure_text
from creditesg.common.frames import groups, rows
from creditesg.funds.probes import CAP_SCENARIOS, HALFWAY_PAIRS, HALFWAY_START
from creditesg.report import html


def criteria_section(
    acceptance: pd.DataFrame, halfway: pd.DataFrame | None, *, deciding: bool = True
) -> html.Section:
    judged = set(acceptance["criterion"])
    meanings = [
        (criterion_title(name), each.description)
        for name, each in CRITERIA.items()
        if name in judged
    ]
    roles = " ".join(f"{role.capitalize()}: {meaning}." for role, meaning in ROLES.items())
    blocks = [
        criteria_matrix(acceptance),
        html.aside(
            "A mark shows where each value stands, and the band where it must lie. A criterion's "
            f"role says what a pass proves. {roles}"
        ),
        html.details(
            "How each is measured",
            html.table(pd.DataFrame(meanings, columns=["Criterion", "Measured as"])),
        ),
        html.details("Standard errors", _standard_errors(acceptance)),
    ]
    if not deciding:
        text = (
            "These are the Academy's criteria for 30 years of fund returns. This run is set up for "
            "a portfolio's one-year risk, so they do not decide its verdict. The checks on the "
            "portfolio's model do."
        )
        blocks.insert(0, html.callout(text))
    if halfway is not None:
        months = halfway.pivot(index="fund", columns="start", values="month")
        months = months.reindex(halfway["fund"].unique()).rename(index=html.fund_title)
        months.columns = [f"{start:g} \u00d7 target" for start in months.columns]
        # Where the excess returns are a supplied file's, the cap is measured on those.
        cap = f"The cap is measured on {CAP_SCENARIOS:,} scenarios that start at the target. "
        cap *= "excess_return_cap" in judged
        probes = [
            html.paragraph(
                f"{cap}The halfway month is measured on {HALFWAY_PAIRS:,} antithetic pairs "
                "that start at "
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
        blocks.append(html.details("What is measured on probe sets", *probes))
    return html.Section("criteria", "Acceptance criteria", 10, blocks)


def _standard_errors(acceptance: pd.DataFrame) -> Markup:
    lines = [
        {"Criterion": criterion_title(criterion)}
        | {
            "All funds" if row.fund == ALL_FUNDS else html.fund_title(row.fund): measure_text(
                criterion, row.standard_error, finer=1
            )
            for row in rows(judged)
        }
        for criterion, judged in groups(acceptance, "criterion")
    ]
    return html.table(pd.DataFrame(lines))
