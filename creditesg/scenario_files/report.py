"""The report's account of what someone else's scenario files hold."""

import pandas as pd

from creditesg.report import html


def files_section(series: pd.DataFrame, acceptance: pd.DataFrame) -> html.Section:
    unassessed = acceptance[acceptance["verdict"] == "not_assessed"]
    is_return = series["quantity"].str.contains("return|income")

    def finals(values: pd.Series) -> pd.Series:
        return values.map("{:.3f}".format).where(is_return, values.map("{:.2%}".format))

    shown = pd.DataFrame(
        {
            "Series": series["quantity"].str.replace("_", " "),
            "Fund": series["fund"].map(html.fund_title),
            "File": series["file"],
            "Layout": series["layout"],
            "Mean (%)": 100 * series["mean"],
            "Deviation (%)": 100 * series["deviation"],
            **{f"Final {p}%": finals(series[f"percentile_{p}"]) for p in (1, 50, 99)},
        }
    )
    step = series["step_months"].iloc[0]
    steps = f" in steps of {step}" if step > 1 else ""
    blocks = [
        html.paragraph(
            f"They hold {series['scenarios'].iloc[0]:,} scenarios of {series['months'].iloc[0]} "
            f"months{steps}, and support {len(acceptance) - len(unassessed)} of the "
            f"{len(acceptance)} criteria. For a return, the mean and deviation are annual, and the "
            "final percentiles are of the wealth factor; for a spread, yield or variance, of the "
            "last month's value."
        ),
        html.table(shown, html.fixed(2)),
    ]
    if len(unassessed):
        counts = unassessed["reason"].value_counts(sort=False)
        lacks = (f"{count} not assessed: {reason}." for reason, count in counts.items())
        blocks += [html.heading("What they cannot support"), html.bullets(lacks)]
    return html.Section("files", "What the files hold", 5, blocks)
