"""What any migration model does, as small tables derived from a sample of its scenarios."""

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.ratings import DEFAULT
from creditesg.funds.published import wealth_distance
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.interface import Floored, MigrationModel
from creditesg.migration.stored import long_table

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
MATURITIES = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 30])
STRESS = 0.995
_TAIL = np.geomspace(0.0001, 0.5, 20)
_QUANTILES = np.append(_TAIL, 1 - _TAIL[-2::-1])


def curve_fit(model: MigrationModel, factors: Floats, start: pd.DataFrame) -> pd.DataFrame:
    """The model's spreads at month 0 beside those of `start`, for the states that both have.

    `start` has a `spread` for each `rating` and `maturity`, or for each of those and `date`, of
    which the last counts.
    """
    if "date" in start:
        start = start[start["date"] == start["date"].max()]
    years = sorted(set(start["maturity"]))
    spreads = model.spreads(factors[:1], 0, np.array(years, dtype=float))[0]
    rows = [
        (rating, year, target, spreads[model.ratings.index(rating), years.index(year)])
        for rating, year, target in start[["rating", "maturity", "spread"]].itertuples(index=False)
        if rating in model.ratings
    ]
    return pd.DataFrame(rows, columns=["rating", "maturity", "target", "spread"])


def curve_errors(fit: pd.DataFrame) -> pd.Series:
    """For each row of `curve_fit`, the model's spread less the starting curve's."""
    return fit["spread"] - fit["target"]


def curve_percentiles(model: MigrationModel, factors: Floats) -> pd.DataFrame:
    months = _sampled_months(factors)
    values = [np.quantile(model.spreads(factors, m, MATURITIES), LEVELS, axis=0) for m in months]
    axes = {"month": months, "level": LEVELS, "rating": model.ratings, "maturity": MATURITIES}
    return long_table(axes, spread=np.array(values))


def default_probabilities(model: MigrationModel, factors: Floats) -> pd.DataFrame:
    """Of each year by the rating at its start; `cumulative` is a mean, by rating at month 0."""
    years, reached = range(1, (factors.shape[1] - 1) // 12 + 1), np.eye(len(model.ratings) + 1)
    values = np.empty((4, len(years), len(model.ratings)))
    for year in years:
        moves = model.transitions(factors, 12 * (year - 1), 12 * year)
        reached, defaults = reached @ moves, moves[:, :-1, -1]
        median, tail = np.quantile(defaults, [0.5, STRESS], axis=0)
        values[:, year - 1] = defaults.mean(axis=0), median, tail, reached[:, :-1, -1].mean(axis=0)
    columns = dict(zip(("mean", "median", "percentile_99_5", "cumulative"), values, strict=True))
    return long_table({"year": years, "rating": model.ratings}, **columns)


def last_year_matrices(model: MigrationModel, factors: Floats) -> pd.DataFrame:
    """The mean, and the scenario at the 99.5th percentile of the ratings' summed defaults."""
    stop = (factors.shape[1] - 1) // 12 * 12
    if not stop:
        return pd.DataFrame()
    moves = model.transitions(factors, stop - 12, stop)[:, :-1]
    stressed = np.argsort(moves[:, :, -1].sum(axis=1), kind="stable")[int(STRESS * len(moves))]
    axes = {
        "case": ("mean", "stressed"),
        "from_rating": model.ratings,
        "to_rating": (*model.ratings, DEFAULT),
    }
    return long_table(axes, probability=np.array([moves.mean(axis=0), moves[stressed]]))


def floor_shares(model: MigrationModel, factors: Floats) -> pd.DataFrame:
    """The model's own floors, and two faults of the curves, as shares of the months looked at."""
    floors = model.floors(factors) if isinstance(model, Floored) else {}
    shares = {name: float(np.mean(share)) for name, share in floors.items()}
    negative, disordered = [], []
    for month in _sampled_months(factors)[1:]:
        curves = model.spreads(factors, month, MATURITIES)
        negative.append((curves < 0).any(axis=(1, 2)).mean())
        disordered.append((np.diff(curves, axis=1) < 0).any(axis=(1, 2)).mean())
    shares["some spread is negative"] = float(np.mean(negative))
    shares["some spread is out of rating order"] = float(np.mean(disordered))
    return pd.DataFrame(shares.items(), columns=["floor", "share"])


def short_bond_returns(model: MigrationModel, factors: Floats) -> Floats:
    """Monthly excess returns of 3 to 5 year bonds, shape (ratings, scenarios x months)."""
    funds = [RatedFund(name, {name: 1.0}, 3, 5, 0.04) for name in model.ratings]
    returns = fund_paths(model, funds, factors).excess_return
    return returns.transpose(1, 0, 2).reshape(len(funds), -1)


def return_quantiles(model: MigrationModel, returns: Floats) -> pd.DataFrame:
    """For a Q-Q plot. Levels that the sample is too small for are left out."""
    levels = _QUANTILES[np.minimum(_QUANTILES, 1 - _QUANTILES) * returns.shape[1] >= 5]
    deviations = np.maximum(returns.std(axis=1), 1e-12)
    scores = (np.quantile(returns, levels, axis=1) - returns.mean(axis=1)) / deviations
    return long_table({"level": levels, "rating": model.ratings}, standardised_return=scores)


def equity_links(model: MigrationModel, returns: Floats, equity_returns: Floats) -> pd.DataFrame:
    """The slope and correlation of each rating's excess returns on equity's log return."""
    if returns.shape[1] < 2:
        return pd.DataFrame()
    covariance = np.cov(equity_returns.ravel(), returns)
    joint, variances = covariance[0, 1:], np.diag(covariance)[1:]
    correlation = joint / np.sqrt(covariance[0, 0] * np.where(variances > 1e-20, variances, np.nan))
    return long_table(
        {"rating": model.ratings}, beta=joint / covariance[0, 0], correlation=correlation
    )


def distances_from_gems(wealth: pd.DataFrame, published: pd.DataFrame) -> dict[str, float]:
    """By fund, from a table of wealth percentiles to GEMS's. An empty table gives none."""
    gems = published[published["model"] == "gems"].groupby("fund", sort=False)
    return {
        str(fund): wealth_distance(wealth[wealth["fund"] == fund], theirs)
        for fund, theirs in (gems if len(wealth) else ())
    }


def _sampled_months(factors: Floats) -> list[int]:
    months = factors.shape[1] - 1
    return sorted({0, months, *range(12, months, 12), *(m for m in (1, 3, 6) if m < months)})
