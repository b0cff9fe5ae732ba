"""The verdict on each criterion."""

import math

import pandas as pd

from creditesg.acceptance.criteria import CRITERIA, Bound, Target, Verdict, find_bound, judge
from creditesg.acceptance.statistics import ALL_FUNDS, Statistic
from creditesg.lineage.derivation import Number, Rows, Term
from creditesg.lineage.step import StepContext, step
from schemas.acceptance import Acceptance, Criteria, Statistics
from schemas.funds import FundParameters, Targets


@step("accept.criteria")
def criteria(
    context: StepContext,
    statistics: Statistics,
    criteria: Criteria,
    targets: Targets,
    probes: Statistics | None = None,
    parameters: FundParameters | None = None,
) -> Acceptance:
    """Without `probes` the set is judged from its own start alone. `parameters` are those that
    made it, where the fund model did, and serve only to explain each value.
    """
    bounds = [Bound(**row) for row in criteria.to_dict("records")]
    aims = {row.fund: Target(row.spread, row.excess_return) for row in targets.itertuples()}
    own, probed = (
        [] if table is None else [Statistic(**row) for row in table.to_dict("records")]
        for table in (statistics, probes)
    )
    verdicts = judge(own, bounds, aims, probed)
    from_probes = {item.statistic for item in probed}
    for verdict in verdicts:
        bound = find_bound(bounds, verdict.criterion, verdict.fund)
        _derive(context, verdict, bound, aims, verdict.criterion in from_probes, parameters)
    return Acceptance(pd.DataFrame(verdicts))


def _derive(
    context: StepContext,
    verdict: Verdict,
    bound: Bound | None,
    targets: dict[str, Target],
    probed: bool,
    parameters: pd.DataFrame | None,
) -> None:
    fund, prefix = verdict.fund, f"{context.label}_" if context.label else ""
    table = prefix + ("probes" if probed else "statistics")
    rows = [Rows(table, {"statistic": [verdict.criterion], "fund": [fund]})]
    terms: dict[str, Term] = {
        name: value
        for name in ("lower", "upper", "standard_error")
        if math.isfinite(value := getattr(verdict, name))
    }
    if bound:
        rows.append(Rows("criteria", {"criterion": [bound.criterion], "fund": [bound.fund]}))
        if bound.basis != "value" and fund in targets:
            key = "excess_return" if bound.basis.endswith("return") else "spread"
            terms["target"] = Number(f"{fund}.target_{key}", getattr(targets[fund], key))
    for row in [] if parameters is None else parameters.itertuples():
        if fund in (row.fund, ALL_FUNDS):
            terms[f"{row.fund}.{row.parameter}"] = Number(f"{row.fund}.{row.parameter}", row.value)
    where = "a probe set" if probed else "the scenarios"
    outcome = f"{verdict.verdict} ({verdict.reason})" if verdict.reason else verdict.verdict
    context.derive(
        ".".join(filter(None, [context.label, fund, verdict.criterion])),
        verdict.value,
        method=f"{CRITERIA[verdict.criterion]}, measured on {where}: {outcome}",
        rows=rows,
        terms=terms,
    )
