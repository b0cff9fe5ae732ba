"""Each past year's moves, and the models as they could have been fitted before it began."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.months import FEWEST_YEARLY_CHANGES, month_ends
from creditesg.market.model import Market
from creditesg.market.normal_rates import TENORS, NormalRates, fit_loadings
from creditesg.migration.funds import RatedFund
from creditesg.migration.interface import MigrationModel
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.one_year import OneYearTargets, with_level_fitted
from creditesg.migration.states import SpreadCurves
from creditesg.portfolio.backtest.replay import YEAR, Forecast, Moves, Replay
from creditesg.portfolio.projection import RISKS

_STREAM = "backtest "
# A VaR is taken on enough scenarios to leave this many beyond it, within these limits.
_TAIL, _FEWEST, _MOST = 50, 1_000, 50_000


@dataclass(frozen=True, eq=False)
class PastYears:
    """12-month changes by the month in which they start. A risk that has None is held still.

    `rates` are as `curve_changes` gives them, and `spreads` as `index_changes` does for `indices`.
    """

    rates: pd.DataFrame | None
    spreads: pd.DataFrame | None = None
    indices: Sequence[RatedFund] = ()

    @property
    def known(self) -> dict[str, pd.DataFrame]:
        both = {"rates": self.rates, "spreads": self.spreads}
        return {risk: changes for risk, changes in both.items() if changes is not None}

    @cached_property
    def starts(self) -> pd.PeriodIndex:
        """Of the years that every known risk has."""
        months = [changes.index for changes in self.known.values()]
        return pd.PeriodIndex(reduce(pd.Index.intersection, months) if months else [], freq="M")

    def moves(self, curves: SpreadCurves) -> Moves:
        rates = np.zeros((len(self.starts), len(TENORS)))
        spreads = np.zeros((len(self.starts), len(curves.ratings), len(TENORS)))
        if self.rates is not None:
            rates = self.rates.loc[self.starts].to_numpy()
        if self.spreads is not None:
            changes = self.spreads.loc[self.starts].to_numpy()
            spreads = np.einsum("yi,irt->yrt", changes, _index_weights(self.indices, curves))
        return Moves(rates, spreads)

    def fitting_months(self) -> list[pd.Period | None]:
        """For each year, the latest yearly refit by its start, or None before there can be one."""
        if any(len(changes) < FEWEST_YEARLY_CHANGES for changes in self.known.values()):
            return [None] * len(self.starts)
        first = max(each.index[FEWEST_YEARLY_CHANGES - 1] for each in self.known.values()) + YEAR
        return [
            None if start < first else start - (start.ordinal - first.ordinal) % YEAR
            for start in self.starts
        ]

    def refitted(self, replay: Replay, month: pd.Period) -> tuple[Market | None, MigrationModel]:
        """Normal rates and the one-year level, fitted to the years that had ended by `month`.

        There is no new market if rates are held still.
        """
        market, model = None, replay.model
        ended = {
            risk: changes[changes.index <= month - YEAR].to_numpy()
            for risk, changes in self.known.items()
        }
        if "rates" in ended:
            assert isinstance(replay.market, Market)
            assert isinstance(replay.market.treasury, NormalRates)
            rates = NormalRates.of(replay.market.treasury.start, fit_loadings(ended["rates"]))
            market = replace(replay.market, treasury=rates)
        if "spreads" in ended:
            assert isinstance(model, ModulatedModel)
            targets = OneYearTargets.from_changes(self.indices, ended["spreads"])
            model = with_level_fitted(model, replay.spread_curves, targets)
        return market, model


def backtest_years(
    replay: Replay, past: PastYears, level: float, seed: int, *, refit: bool
) -> pd.DataFrame:
    """A row for each past year: the portfolio's loss in it, and the VaR that it is set against.

    With `refit`, that VaR is fitted to the history up to `fitted_to`. Where that is empty, it is
    today's model's.
    """
    scenarios = range(int(np.clip(round(_TAIL / (1 - level)), _FEWEST, _MOST)))
    today = replay.market.simulate(seed, scenarios, YEAR, _STREAM)
    # Every fit takes the same draws, so that its VaR moves with the history alone.
    shocks = cache(lambda copula: copula.shocks(seed, scenarios, YEAR, _STREAM))

    def value_at_risk(month: pd.Period | None) -> float:
        market, model = (None, replay.model) if month is None else past.refitted(replay, month)
        forecast = Forecast.of(
            market.paths(shocks(market.copula)) if market else today,
            model,
            seed,
            moves_rates=past.rates is not None,
            moves_spreads=past.spreads is not None,
        )
        return replay.value_at_risk(forecast, level)

    months = past.fitting_months() if refit else [None] * len(past.starts)
    by_month = {month: value_at_risk(month) for month in dict.fromkeys(months)}
    run = replay.project(past.moves(replay.spread_curves))
    limits = np.array([by_month[month] for month in months])
    spread_loss = -run.risks[:, 0, RISKS.index("spread")]
    # A portfolio that the moves do not touch has one loss, up to rounding.
    rounding = 1e-12 * replay.portfolio.assets
    return pd.DataFrame(
        {
            "start": month_ends(past.starts),
            "end": month_ends(past.starts + YEAR),
            "loss": run.loss,
            "rate_loss": run.loss - spread_loss,
            "spread_loss": spread_loss,
            "var": limits,
            "fitted_to": month_ends(pd.PeriodIndex(months, freq="M")),
            "exceeded": run.loss > limits + rounding,
        }
    )


def _index_weights(indices: Sequence[RatedFund], curves: SpreadCurves) -> Floats:
    """What a move of 1 in each index adds to the zero spreads: (indices, ratings, `TENORS`).

    A rating follows the indices that hold it, or else the nearest rating's, in proportion to
    today's spreads. Between several, its move is linear in their durations.
    """
    holds = np.array([index.holdings(curves.ratings).sum(axis=1) > 0 for index in indices])
    held, durations = np.flatnonzero(holds.any(axis=0)), np.array([i.duration for i in indices])
    weights = np.zeros((len(indices), len(curves.ratings), len(TENORS)))
    for state, rating in enumerate(curves.ratings):
        followed = np.flatnonzero(holds[:, held[np.abs(held - state).argmin()]])
        for place in followed.tolist():
            index, points = indices[place], np.unique(durations[followed])
            ratio = replace(index, mix={rating: 1.0}).spread_on(curves) / index.spread_on(curves)
            alike = (durations[followed] == index.duration).sum()
            weights[place, state] = (
                ratio / alike * np.interp(TENORS, points, points == index.duration)
            )
    return weights
