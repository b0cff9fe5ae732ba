"""The fund model's config sections, and its tables from the Academy's figures to scenarios."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictInt, model_validator

from creditesg.common.ratings import VM20_RATINGS, parse_rating, rank
from creditesg.funds.bond_fund import BondFund
from creditesg.funds.method import SpreadMethod
from creditesg.lineage.tables import Table
from schemas.common.columns import CELL, day, integer, number, table, text
from schemas.common.section import Section, matching, with_parameters


class Academy(Table):
    schema = table(["fund", "parameter"], fund=text(), parameter=text(), value=number())


class AcademyCells(Table):
    schema = table(["fund", "parameter"], fund=text(), parameter=text(), **CELL)


class PublishedWealth(Table):
    schema = table(
        ["model", "fund", "year", "level"],
        model=text(),
        fund=text(),
        year=integer(),
        level=number(),
        wealth=number(),
    )


class PublishedAnnualised(Table):
    schema = table(["fund", "level"], fund=text(), level=number(), excess_return=number())


class Targets(Table):
    """Each fund's target for its long-run mean spread and its mean excess return a year."""

    schema = table(["fund"], fund=text(), spread=number(), excess_return=number())


class Estimates(Table):
    """The spread process before it is adjusted to the targets. `beta` and `sigma` are monthly."""

    schema = table(
        ["fund", "parameter"],
        fund=text(),
        parameter=text(),
        value=number(),
        standard_error=number(nullable=True),
        source=text("history", "published", "credibility"),
    )


class CostEstimates(Table):
    """The monthly frictional cost before its drift is adjusted to the target.

    `excess_share` is the share of its spread that a fund keeps as excess return.
    """

    schema = Estimates.schema


class ImpliedCosts(Table):
    """Each month of history's `cost`, which is its spread return less its excess return.

    `trailing_spread` is the mean of the three months before, and `trailing_cost` that of this month
    and the two before. `route` says how the excess return was found.
    """

    schema = table(
        ["fund", "date"],
        fund=text(),
        date=day(),
        spread=number(),
        spread_return=number(),
        excess_return=number(),
        cost=number(),
        trailing_spread=number(nullable=True),
        trailing_cost=number(nullable=True),
        route=text(),
    )


class FundParameters(Table):
    """The calibrated parameters from which the scenarios are simulated."""

    schema = table(["fund", "parameter"], fund=text(), parameter=text(), value=number())


class SpreadParameters(Table):
    schema = FundParameters.schema


class StartSpreads(Table):
    """The spreads of months -2, -1 and 0, and the `source` of each."""

    schema = table(["fund", "month"], fund=text(), month=integer(), spread=number(), source=text())


class FundScenarios(Table):
    """Each fund's spread at the end of each month, and its excess return over that month."""

    # Millions of rows, laid out by construction, so no key is checked.
    schema = table(
        scenario=integer(),
        month=integer(),
        fund=text(),
        spread=number(nullable=True),
        excess_return=number(nullable=True),
    )


_IG = ("AA-", "BBB+")

PUBLISHED_FUNDS: dict[str, dict[str, Any]] = {
    "ig_1_5": {"maturity_years": 3, "ratings": _IG, "lives": (1, 5)},
    "ig_5_10": {"maturity_years": 7, "ratings": _IG, "lives": (6, 10)},
    "ig_long": {"maturity_years": 23, "ratings": _IG, "lives": (11, 30)},
    "hy": {"maturity_years": 7, "ratings": ("BB-", "B+"), "lives": (1, 10)},
}


def _vm20_rating(label: str) -> str:
    rating = parse_rating(label)
    if rating not in VM20_RATINGS:
        raise ValueError(f"{label!r} is not a rating of the VM-20 tables, AAA to CC")
    return str(rating)


def _decimal(spread: float) -> float:
    if not 0 < spread < 0.5:
        raise ValueError(f"{spread:g} is not a spread as a decimal: write 358 bp as 0.0358")
    return spread


FundName = Annotated[
    str, matching(r"[a-z][a-z0-9_]*", "name a fund in lower case, digits and _, as ig_1_5")
]

Rating = Annotated[str, AfterValidator(_vm20_rating)]

Life = Annotated[int, Field(ge=1, le=30)]

Spread = Annotated[float, AfterValidator(_decimal)]


@with_parameters(BondFund)
class FundConfig(Section):
    """A bond fund. Any key but `like` defaults to that of the published fund that it is like."""

    like: Literal["ig_1_5", "ig_5_10", "ig_long", "hy"] = Field(
        description="This published fund's figures stand in for what the fund has no history of."
    )
    maturity_years: float
    ratings: tuple[Rating, Rating] = Field(
        description="The target is VM-20's mean spread from the best of these ratings to the worst."
    )
    lives: tuple[Life, Life] = Field(
        description="The target is VM-20's mean spread from the shortest of these lives to the "
        "longest, in whole years."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if rank(self.ratings[0]) > rank(self.ratings[1]) or self.lives[0] > self.lives[1]:
            raise ValueError("give ratings as [best, worst] and lives as [shortest, longest]")
        return self


@with_parameters(SpreadMethod)
class CalibrationConfig(Section):
    """How the fund model and the generator of rating transitions are calibrated."""

    generator_repair: Literal["diagonal", "weighted", "quasi_optimisation"] = Field(
        default="quasi_optimisation",
        description="This method removes negative rates from the transition matrix's logarithm.",
    )

    @property
    def method(self) -> SpreadMethod:
        return self.build(SpreadMethod)

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        method = self.method
        blended = method.estimator == "credibility"
        if method.credibility_months != SpreadMethod.credibility_months and not blended:
            raise ValueError('credibility_months has no effect without estimator = "credibility"')
        return self


class SimulationConfig(Section):
    """The size of the scenario set, its seed, and the spreads from which it starts."""

    scenarios: StrictInt = Field(
        default=10_000, ge=1, le=1_000_000_000, description="The run simulates this many scenarios."
    )
    months: StrictInt = Field(
        default=360,
        ge=1,
        le=1200,
        description="Each scenario has this many months, of which the criteria on means need 360.",
    )
    seed: StrictInt = Field(default=1, ge=0, description="The same seed gives the same scenarios.")
    start_spreads: dict[str, Spread] = Field(
        default_factory=dict,
        description="Funds start from these spreads, given as decimals, as in `{ hy = 0.0358 }`.",
    )
    start_from: Literal["history", "vm20_current", "target"] | None = Field(
        default=None,
        description="A fund with no start spread takes one from here, which by default is the "
        "first of the history, VM-20's current spreads and the target that the run has.",
    )
    stored_scenarios: StrictInt | None = Field(
        default=None,
        ge=1,
        description="Only this many paths are kept, by default all, while the statistics still "
        "cover every scenario.",
    )

    @property
    def stored(self) -> int:
        """How many scenarios have their paths kept. The rest are only measured."""
        return min(self.scenarios, self.stored_scenarios or self.scenarios)


def with_published_funds(given: Any) -> Any:
    """The four published funds and then the user's, each filled in from the one it is like."""
    if not isinstance(given, dict):
        return given
    funds = {}
    for name in dict.fromkeys([*PUBLISHED_FUNDS, *given]):
        settings = given.get(name, {})
        if name == "all":
            raise ValueError('"all" stands for every fund in the criteria: choose another name')
        like = settings.get("like", name) if isinstance(settings, dict) else None
        known = isinstance(like, str) and like in PUBLISHED_FUNDS
        if like == name and not known:
            raise ValueError(
                f"{name} is not one of {', '.join(PUBLISHED_FUNDS)}. To add it as a fund, say "
                f'which of those it is like, as in funds.{name}.like = "ig_5_10"'
            )
        funds[name] = (
            {**PUBLISHED_FUNDS.get(name, PUBLISHED_FUNDS[str(like)]), "like": like, **settings}
            if known
            else settings
        )
    return funds


class Vm20Grading(Table):
    """VM-20's `prescribed` spread of each projection year, beside the `simulated` mean.

    VM-20 goes from current spreads in year 1 to long-term ones in year 4, in equal steps, and is
    averaged over the fund's ratings and lives. Ours averages the spreads that open the year's
    months.
    """

    schema = table(
        ("fund", "year"), fund=text(), year=integer(), prescribed=number(), simulated=number()
    )


class Vm20Costs(Table):
    """VM-20's default cost beside the model's steady-state frictional cost, both a year.

    Table A is averaged over the fund's ratings and lives, and its last life stands for longer ones.
    """

    schema = table(("fund",), fund=text(), default_cost=number(), frictional_cost=number())


_SOURCE = text("scenarios", "history", "published")


class StylizedFacts(Table):
    """Statistics of the first 500 scenarios, of history and of publications, with no verdict."""

    schema = table(
        ["fact", "fund", "source"],
        fact=text(),
        fund=text(),
        source=_SOURCE,
        value=number(),
    )


class FundDependence(Table):
    """The correlations between funds in the scenarios, in history and as published."""

    schema = table(
        ["source", "fund", "other_fund"],
        source=_SOURCE,
        fund=text(),
        other_fund=text(),
        correlation=number(),
    )


class PrincipalComponents(Table):
    """The components of `fund_dependence` that have an eigenvalue of 0.0001 or more."""

    schema = table(
        ["source", "component", "fund"],
        source=_SOURCE,
        component=integer(),
        eigenvalue=number(),
        fund=text(),
        loading=number(),
    )


class TracedScenarios(Table):
    """Every month of a median scenario and of one at the worst 1%, among the first 500."""

    schema = table(
        role=text("median", "tail"),
        scenario=integer(),
        month=integer(),
        fund=text(),
        spread=number(nullable=True),
        excess_return=number(nullable=True),
        total_return=number(nullable=True),
        treasury_20y=number(nullable=True),
        equity_log_return=number(nullable=True),
        equity_variance=number(nullable=True),
    )
