"""The acceptance criteria, each declared once, and the verdict on a set's statistics.

The `statistics` and `acceptance` tables, the names that a criteria file may use, the report,
`explain` and the reference all follow from the declarations. Bounds are data: see criteria.csv.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from creditesg.acceptance import statistics as estimators
from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.statistics import (
    ALL_FUNDS,
    NO_LOGARITHM,
    NO_VARIATION,
    Estimator,
    Quantity,
    Statistic,
)

BASES = ("value", "times_target_spread", "plus_target_spread", "plus_target_excess_return")
_ERRORS_OF_SAMPLING = 2.0

Role = Literal["target", "consistency", "independent"]
ROLES: dict[Role, str] = {
    "target": "calibration aimed at it, so a pass shows that the solver worked",
    "consistency": "it follows from a setting or from the model's form",
    "independent": "nothing was fitted to it",
}


@dataclass(frozen=True)
class Criterion:
    """What is measured, on which quantity, and by which function.

    `title` and `unit` are how the report shows it. `start_relative_to` is what the criteria file's
    range of starts multiplies. One that is not `judged` is only recorded, where the set has a value
    for it. `role` is what it proves of a built-in model that was not calibrated to it.
    """

    description: str
    quantity: Quantity
    estimator: Estimator
    unit: Literal["", "bp", "months"] = ""
    across_funds: bool = False
    start_relative_to: Literal["the target", "its steady state"] = "the target"
    judged: bool = True
    role: Role = "independent"
    title: str = ""

    def applies_to(self, funds: Iterable[str]) -> list[str]:
        return [ALL_FUNDS] if self.across_funds else list(funds)


# In the order in which they are reported. The `statistics` table takes each group fund by fund.
_GROUPS = (
    {
        "start_spread": Criterion(
            "mean spread in month 0", "spread", estimators.start_mean, unit="bp", judged=False
        ),
        "mean_spread": Criterion(
            "mean spread in months 241 to 360",
            "spread",
            estimators.steady_mean,
            title="Steady-state mean spread",
            unit="bp",
        ),
        "halfway_month": Criterion(
            "first month in which the mean spread is halfway to its steady state",
            "spread",
            estimators.halfway_month,
            title="Months to halfway",
            unit="months",
            start_relative_to="its steady state",
        ),
    },
    {
        "mean_excess_return": Criterion(
            "12 times the mean excess return in months 241 to 360",
            "excess_return",
            estimators.annual_steady_mean,
            title="Mean excess return",
            unit="bp",
        ),
        "excess_return_cap": Criterion(
            "largest sum of a scenario's 360 excess returns, divided by 30",
            "excess_return",
            estimators.largest_annual_mean,
            title="Largest 30-year excess return",
            unit="bp",
        ),
    },
    {
        "spread_equity_variance": Criterion(
            "correlation of AR(1) residuals: log spread with log equity variance",
            "spread",
            estimators.with_equity_variance,
            role="consistency",
            title="Correlation of spread with equity variance",
        ),
        "spread_equity_return": Criterion(
            "correlation of the log spread's AR(1) residual with the equity return",
            "spread",
            estimators.with_equity_return,
            role="consistency",
            title="Correlation of spread with equity return",
        ),
        "excess_equity_variance": Criterion(
            "correlation of the excess return with that variance residual",
            "excess_return",
            estimators.with_equity_variance,
            role="consistency",
            title="Correlation of excess return with equity variance",
        ),
        "excess_equity_return": Criterion(
            "correlation of the excess return with the equity log return",
            "excess_return",
            estimators.with_equity_return,
            role="consistency",
            title="Correlation of excess return with equity return",
        ),
        "excess_volatility": Criterion(
            "annual standard deviation of the monthly excess return",
            "excess_return",
            estimators.annual_deviation,
            unit="bp",
            judged=False,
        ),
    },
    {
        "fund_spread_correlation": Criterion(
            "least correlation between two funds' monthly log spread changes",
            "spread",
            estimators.least_between_funds,
            across_funds=True,
            role="consistency",
            title="Least correlation of funds' spreads",
        ),
        "fund_excess_correlation": Criterion(
            "least correlation between two funds' monthly excess returns",
            "excess_return",
            estimators.least_between_funds,
            across_funds=True,
            role="consistency",
            title="Least correlation of funds' excess returns",
        ),
    },
)
STATISTICS = {name: criterion for group in _GROUPS for name, criterion in group.items()}
CRITERIA = {name: criterion for name, criterion in STATISTICS.items() if criterion.judged}
MEANS = ("mean_spread", "mean_excess_return")


def model_roles(calibrated_to: Collection[str], *, one_driver: bool = True) -> dict[str, Role]:
    """Each criterion's role in a built-in model.

    Without `one_driver`, the model's form does not settle how closely its funds move together.
    """
    roles = {
        name: each.role for name, each in CRITERIA.items() if one_driver or not each.across_funds
    }
    return roles | dict.fromkeys(calibrated_to, "target")


def statistics(measured: Measurements, only: str = "") -> list[Statistic]:
    """Every declared statistic of a measured set, or `only` the one of that name."""
    table = []
    for group in _GROUPS:
        for fund in dict.fromkeys([*measured.funds, ALL_FUNDS]):
            for name, criterion in group.items():
                if only in ("", name) and fund in criterion.applies_to(measured.funds):
                    estimate = criterion.estimator(measured, criterion.quantity, fund)
                    if criterion.judged or not estimate.reason:
                        table.append(Statistic(name, fund, *estimate))
    return table


@dataclass(frozen=True)
class Target:
    spread: float
    excess_return: float


@dataclass(frozen=True)
class Bound:
    """A row of the criteria file. NaN is no limit, and the fund "all" stands for any.

    A set is judged only from a start between `start_lower` and `start_upper` times its steady
    state (for the halfway month) or the target (for the rest).
    """

    criterion: str
    fund: str
    basis: str
    lower: float
    upper: float
    strict: bool = False
    start_lower: float = math.nan
    start_upper: float = math.nan

    def limits(self, target: Target | None) -> tuple[float, float]:
        if self.basis == "value":
            return self.lower, self.upper
        if target is None:
            return math.nan, math.nan
        if self.basis == "times_target_spread":
            return self.lower * target.spread, self.upper * target.spread
        centre = target.spread if self.basis == "plus_target_spread" else target.excess_return
        return centre + self.lower, centre + self.upper


@dataclass(frozen=True)
class Verdict:
    """A row of the `acceptance` table."""

    criterion: str
    fund: str
    value: float
    lower: float
    upper: float
    standard_error: float
    verdict: str
    reason: str
    role: Role


def judge(
    statistics: Iterable[Statistic],
    bounds: Sequence[Bound],
    targets: Mapping[str, Target],
    probes: Iterable[Statistic] = (),
    roles: Mapping[str, Role] | None = None,
) -> list[Verdict]:
    """A verdict per criterion and fund. `probes` come from sets started where a criterion needs.

    A criterion that `roles` leaves out is independent, as is every one of someone else's set.
    """
    by_key = {(item.statistic, item.fund): item for item in statistics}
    probed = {(item.statistic, item.fund): item for item in probes}
    funds = list(dict.fromkeys(fund for _, fund in by_key if fund != ALL_FUNDS))
    verdicts = []
    for criterion, declared in CRITERIA.items():
        role = (roles or {}).get(criterion, "independent")
        for fund in declared.applies_to(funds):
            measured = probed.get((criterion, fund)) or by_key[criterion, fund]
            bound, target = find_bound(bounds, criterion, fund), targets.get(fund)
            lower, upper = bound.limits(target) if bound else (math.nan, math.nan)
            if bound is None:
                outcome = "not_assessed", "the criteria file gives no bounds for it"
            elif measured.reason:
                failed = measured.reason in (NO_VARIATION, NO_LOGARITHM)
                outcome = "fail" if failed else "not_assessed", measured.reason
            elif math.isnan(lower) and math.isnan(upper):
                outcome = "not_assessed", f"there is no target for {fund}: define it under [funds]"
            elif (criterion, fund) not in probed and (
                wrong := _wrong_start(bound, fund, by_key, target)
            ):
                outcome = "not_assessed", wrong
            else:
                outcome = compare(
                    measured.value, lower, upper, measured.standard_error, bound.strict
                )
            value, error = measured.value, measured.standard_error
            verdicts.append(Verdict(criterion, fund, value, lower, upper, error, *outcome, role))
    return verdicts


def find_bound(bounds: Sequence[Bound], criterion: str, fund: str) -> Bound | None:
    by_fund = {bound.fund: bound for bound in bounds if bound.criterion == criterion}
    return by_fund.get(fund) or by_fund.get(ALL_FUNDS)


def compare(
    value: float, lower: float, upper: float, error: float, strict: bool = False
) -> tuple[str, str]:
    """The verdict and its reason. A NaN limit does not bind; a value that is no number fails."""
    if not math.isfinite(value):
        return "fail", "the value is not a number"
    for side, miss in (("below the lower", lower - value), ("above the upper", value - upper)):
        if miss > 0 or (strict and miss == 0):
            reason = f"{side} bound" if miss else "on a bound that it must clear"
            if miss <= _ERRORS_OF_SAMPLING * error:
                reason += ", but within sampling error (two standard errors): try more scenarios"
            return "fail", reason
    # A series that has nothing to do with equity clears a bound of 0 half of the time.
    if strict and any(
        abs(value - bound) <= _ERRORS_OF_SAMPLING * error for bound in (lower, upper)
    ):
        return "pass", "but only within sampling error (two standard errors) of the bound"
    return "pass", ""


def overall(verdicts: Iterable[str]) -> str:
    """A run's status. A set of which nothing could be assessed is not accepted."""
    distinct = set(verdicts)
    return (
        "rejected" if "fail" in distinct else "accepted" if "pass" in distinct else "not_assessed"
    )


def _wrong_start(
    bound: Bound, fund: str, by_key: Mapping[tuple[str, str], Statistic], target: Target | None
) -> str:
    if math.isnan(bound.start_lower) and math.isnan(bound.start_upper):
        return ""
    name = CRITERIA[bound.criterion].start_relative_to
    if name == "its steady state":
        level = by_key["mean_spread", fund].value
    else:
        level = target.spread if target else math.nan
    wanted = (
        f"ask for a set that starts at {bound.start_lower:g} to {bound.start_upper:g} times {name}"
    )
    if ("start_spread", fund) not in by_key or not level > 0:
        return f"the start spread is not known: {wanted}, with its spreads"
    ratio = by_key["start_spread", fund].value / level
    if ratio < bound.start_lower or ratio > bound.start_upper:
        return f"the set starts at {ratio:.2f} times {name}: {wanted}"
    return ""
