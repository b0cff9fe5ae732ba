"""The `[portfolio]` section, and its tables. Amounts are in the currency of the holdings."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from creditesg.bonds.bond_list import TREASURY_SECTORS
from creditesg.lineage.tables import Table
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.issuers import RECOVERIES, CreditRisk, Recovery
from creditesg.portfolio.projection import RISKS, Portfolio
from creditesg.portfolio.schedule import Policy
from creditesg.portfolio.standard_formula import REGIMES, MarketCharges
from creditesg.reading.options import Names
from schemas.bonds.config import Formats, Rating
from schemas.common.columns import day, flag, integer, number, table, text
from schemas.common.section import Paths, Section, with_parameters
from schemas.migration.config import ModelName

_GAINS = {name: number() for name in ("income", "capital", *RISKS)}
_REGIME = text(*REGIMES)
_MATRIX = text("stochastic", "fixed")


class PortfolioHoldings(Table):
    """The bonds that are projected, with every term filled in.

    `state` is the rating that the model gives the bond. `spread_scale` multiplies that state's
    spreads, and `add_on` is the further spread that matches the bond's price. `priced_to` is its
    call date or its maturity. `duration` is the modified duration to maturity, while
    `rate_duration` and `spread_duration` are against parallel moves in zero rates.
    `duration_to_call` and `value_to_maturity` serve the standard formula's test of a callable bond.
    """

    schema = table(
        ["id"],
        id=text(),
        issuer=text(),
        sector=text(),
        seniority=text(),
        rating=text(nullable=True),
        state=text(),
        coupon=number(),
        maturity=day(),
        frequency=number(),
        day_count=text(),
        par=number(),
        price=number(),
        market_value=number(),
        model_value=number(),
        add_on=number(),
        yield_to_maturity=number(nullable=True),
        duration=number(),
        issuers=integer(),
        margin=number(nullable=True),
        floats_from=day(nullable=True),
        call_date=day(nullable=True),
        call_price=number(nullable=True),
        spread_scale=number(),
        priced_to=day(),
        rate_duration=number(),
        spread_duration=number(),
        duration_to_call=number(nullable=True),
        value_to_maturity=number(nullable=True),
    )


class PortfolioAssumptions(Table):
    """What was assumed in filling in the holdings."""

    schema = table(level=text("warning", "inference"), text=text())


class SpreadCapital(Table):
    """Each bond's spread capital under the standard formula."""

    schema = table(["regime", "id"], regime=_REGIME, id=text(), capital=number())


class SpreadFactors(Table):
    """What the standard formula charges each bond on, and each regime's share of its value."""

    schema = table(
        ["id"],
        id=text(),
        credit_quality=text(),
        market_value=number(),
        duration=number(),
        qis5=number(),
        article_176=number(),
    )


class MarketCapital(Table):
    """The standard formula's capital for each market risk, and their `total`.

    `shock` is the interest rate shock whose correlations apply, and `regulation` names the text.
    """

    schema = table(
        ["regime", "risk"],
        regime=_REGIME,
        shock=text("up", "down"),
        risk=text(),
        capital=number(),
        regulation=text("QIS5", "2015/35", "2026/269"),
    )


class PortfolioClasses(Table):
    """The starting amount in each class of assets."""

    schema = table(["asset_class"], asset_class=text(), market_value=number())


class PortfolioPaths(Table):
    """Values at the end of each step, and the payments and gains of that step.

    `income` and `capital` sum to the gain on the assets, and so do the five risks.
    """

    schema = table(
        scenario=integer(),
        month=integer(),
        assets=number(),
        liabilities=number(),
        surplus=number(),
        liabilities_paid=number(),
        **_GAINS,
    )


class PortfolioOutcomes(Table):
    """Each scenario's loss and gains over the whole horizon.

    `loss` is `liability_loss` less `income` and `capital`.
    """

    schema = table(
        ["scenario"], scenario=integer(), loss=number(), liability_loss=number(), **_GAINS
    )


class PortfolioClassReturns(Table):
    schema = table(scenario=integer(), asset_class=text(), total_return=number())


class PortfolioMoves(Table):
    schema = table(
        first_scenario=integer(),
        from_rating=text(),
        to_rating=text(),
        simulated=integer(),
        expected=number(),
        squared_gaps=number(),
    )


class PortfolioTailShares(Table):
    schema = table(
        first_scenario=integer(),
        position=integer(),
        risk=text(*RISKS),
        var=number(),
        tvar=number(),
    )


class PortfolioRisk(Table):
    """The mean, VaR and TVaR of the loss, in total and from each risk alone.

    `lower` and `upper` bound a 95% interval. `credit` is spread, migration and default together.
    """

    schema = table(
        ["risk", "measure"],
        risk=text("total", "credit", *RISKS),
        measure=text("mean", "var", "tvar"),
        value=number(),
        lower=number(nullable=True),
        upper=number(nullable=True),
    )


class PortfolioAllocation(Table):
    """The Euler shares of VaR and TVaR."""

    schema = table(
        by=text("risk", "rating", "sector", "holding"),
        name=text(),
        market_value=number(nullable=True),
        var=number(),
        tvar=number(),
    )


class PortfolioVariedLosses(Table):
    """Each scenario's loss under each assumption of `portfolio_sensitivities`."""

    schema = table(assumption=text(), scenario=integer(), loss=number())


class PortfolioSensitivities(Table):
    """VaR and TVaR with each assumption made worse in turn. The first, `none`, changes nothing.

    `lower` and `upper` bound the interval of `var_change`.
    """

    schema = table(
        ["assumption"],
        assumption=text(),
        var=number(),
        tvar=number(),
        var_change=number(),
        lower=number(),
        upper=number(),
        tvar_change=number(),
    )


class PortfolioMigrations(Table):
    """How often issuers moved in a step, beside the probability that the matrices gave."""

    schema = table(
        ["from_rating", "to_rating"],
        from_rating=text(),
        to_rating=text(),
        simulated=number(),
        expected=number(),
        standard_error=number(),
    )


class PortfolioPercentiles(Table):
    """Percentiles of the assets and of the surplus."""

    schema = table(
        ["month", "level"], month=integer(), level=number(), assets=number(), surplus=number()
    )


class BacktestYears(Table):
    """The loss of today's portfolio in each past year, beside a VaR.

    `fitted_to` is the last day of the data behind that VaR, and is empty for today's model. `rank`
    marks the five worst years that do not overlap.
    """

    schema = table(
        ["start"],
        start=day(),
        end=day(),
        loss=number(),
        rate_loss=number(),
        spread_loss=number(),
        var=number(),
        fitted_to=day(nullable=True),
        exceeded=flag(),
        rank=number(nullable=True),
    )


class BacktestCounts(Table):
    """How many past years exceeded the VaR of `today`, and how many that of `earlier` data.

    `reason` says why no count is a criterion, and is empty if the `earlier` one is.
    """

    schema = table(
        ["parameters"],
        parameters=text("today", "earlier"),
        years=integer(),
        exceeded=integer(),
        expected=number(),
        allowed=number(nullable=True),
        moves=text("rates", "spreads", "rates and spreads"),
        reason=text(),
    )


class PortfolioFrontier(Table):
    """The least TVaR for each expected return, both as shares of the assets.

    Point 0 is the portfolio as it is held. `stochastic_tvar` measures the point's weights on the
    scenarios whose matrices are stochastic.
    """

    schema = table(
        ["matrix", "point"],
        matrix=_MATRIX,
        point=integer(),
        expected_return=number(),
        tvar=number(),
        stochastic_tvar=number(),
    )


class PortfolioFrontierWeights(Table):
    """The weight of each class of assets at each point of `portfolio_frontier`."""

    schema = table(
        ["matrix", "point", "asset_class"],
        matrix=_MATRIX,
        point=integer(),
        asset_class=text(),
        weight=number(),
    )


Seniority = Literal[
    "senior_secured",
    "senior_unsecured",
    "senior_subordinated",
    "subordinated",
    "junior_subordinated",
]


@with_parameters(Recovery)
class RecoveryConfig(Section):
    @model_validator(mode="after")
    def _has_a_beta_distribution(self) -> Self:
        self.build(Recovery)
        return self


@with_parameters(Economy)
@with_parameters(Portfolio)
@with_parameters(CreditRisk)
class ProjectionSettings(Section):
    """All that the scenarios depend on, besides the holdings and the models."""

    cash_weight: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="The share of all assets that is cash, which is added to the bonds.",
    )
    equity_weight: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="The share of all assets that is equity, which is added to the bonds.",
    )
    recoveries: dict[Seniority, RecoveryConfig] = Field(
        default_factory=dict,
        description="The recoveries, by seniority, that replace Carty and Lieberman's, as in "
        "`recoveries.subordinated = { mean = 0.3, deviation = 0.2 }`.",
    )
    if TYPE_CHECKING:
        # mypy cannot see the keys that the decorators add, and these are read one by one.
        months: int
        step_months: int
        policy: Policy

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in ("months", "rebalance_months"):
            if getattr(self, key) % self.step_months:
                raise ValueError(f"{key} must be a multiple of step_months, {self.step_months}")
        if self.cash_weight + self.equity_weight >= 1:
            raise ValueError("cash_weight and equity_weight must leave some weight for the bonds")
        self.credit_risk()
        return self

    def credit_risk(self) -> CreditRisk:
        stated = {str(name): each.build(Recovery) for name, each in self.recoveries.items()}
        return self.build(CreditRisk, recoveries=RECOVERIES | stated)


@with_parameters(MarketCharges)
class Charges(Section):
    """The standard formula's other market risks, in the currency of the holdings."""


class PortfolioConfig(ProjectionSettings):
    holdings: Paths = Field(
        default=(), description="The bond list, without which the example's simulated list is used."
    )
    ratings: Paths = Field(
        default=(), description="A separate file of ratings, which fills the gaps in the bond list."
    )
    liabilities: Paths = Field(
        default=(), description="A cash flow file of the payments that the portfolio owes."
    )
    read: Formats = Field(
        default=Formats(), description="How to read the files, where they leave room for doubt."
    )
    model: ModelName | None = Field(
        default=None,
        description="The migration model, by default the first in `[migration]`, or `modulated` "
        "if none runs.",
    )
    unrated: Rating = Field(
        default="BB",
        description="The rating that models unrated bonds, which stay unrated in the standard "
        "formula.",
    )
    risk_free: Names = Field(
        default=TREASURY_SECTORS,
        description="The sectors or issuers that have no spread, migration or spread capital.",
    )
    level: float = Field(
        default=0.995, ge=0.5, lt=1, description="The confidence level of VaR and TVaR."
    )
    charges: Charges = Field(
        default=Charges(),
        description="The standard formula's capital for market risks other than spread, in the "
        "currency of the holdings.",
    )
    regulation: Literal["2015/35", "2026/269"] | None = Field(
        default=None,
        description="The text of the standard formula, by default the one that applies on "
        "`as_of`; choosing the other gives a warning.",
    )
    frontier: bool = Field(
        default=True,
        description="Whether to find the efficient frontiers, which doubles the portfolio's run "
        "time.",
    )
    limits: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        default_factory=dict,
        description="The largest weight of each class on the frontier, as in `{ HY = 0.15 }`, "
        "which holds for BB, B and CCC together.",
    )

    @property
    def projection(self) -> ProjectionSettings:
        names = ProjectionSettings.model_fields
        return ProjectionSettings(**{name: getattr(self, name) for name in names})
