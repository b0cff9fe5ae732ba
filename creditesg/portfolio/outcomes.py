"""The portfolio's scenarios as tables. Scenarios count from 1 here, and gains are positive."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats, Integers
from creditesg.common.ratings import DEFAULT
from creditesg.common.streams import BLOCK
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.projection import RISKS, Portfolio, Projection

OTHER_CLASSES = ("cash", "equity")


def batches(portfolio: Portfolio, scenarios: range) -> list[range]:
    """Scenarios at a time: two million lots in memory, in whole blocks of draws if those fit."""
    size = int(np.clip(2_000_000 // portfolio.book.lots, 1, 5 * BLOCK))
    size = size // BLOCK * BLOCK or size
    return [scenarios[at : at + size] for at in range(0, len(scenarios), size)]


def project_in_batches(portfolio: Portfolio, economy: Economy, scenarios: range) -> Projection:
    runs = [portfolio.project(economy, batch) for batch in batches(portfolio, scenarios)]
    return Projection(*map(np.concatenate, zip(*(vars(run).values() for run in runs), strict=True)))


def path_table(run: Projection, scenarios: range, step_months: int) -> pd.DataFrame:
    """Levels at each step's end, and the gains and payments of that step."""
    flows = {
        "liabilities_paid": run.liabilities_paid,
        "income": run.income,
        "capital": run.capital,
        **{risk: run.risks[:, :, at] for at, risk in enumerate(RISKS)},
    }
    points = run.assets.shape[1]
    return pd.DataFrame(
        {
            "scenario": np.repeat(np.array(scenarios) + 1, points),
            "month": np.tile(np.arange(points) * step_months, len(scenarios)),
            "assets": run.assets.ravel(),
            "liabilities": run.liabilities.ravel(),
            "surplus": (run.assets - run.liabilities).ravel(),
            **{name: np.pad(flow, ((0, 0), (1, 0))).ravel() for name, flow in flows.items()},
        }
    )


def outcome_table(run: Projection, scenarios: range) -> pd.DataFrame:
    """Over the whole horizon: loss = liability_loss - income - capital."""
    return pd.DataFrame(
        {
            "scenario": np.array(scenarios) + 1,
            "loss": run.loss,
            "liability_loss": run.liability_loss,
            "income": run.income.sum(axis=1),
            "capital": run.capital.sum(axis=1),
            **dict(zip(RISKS, run.risks.sum(axis=1).T, strict=True)),
        }
    )


def class_return_table(
    run: Projection, scenarios: range, portfolio: Portfolio, economy: Economy
) -> pd.DataFrame:
    """For each class that `class_values` names."""
    names = list(class_values(portfolio, economy))
    columns = [(*economy.states, *OTHER_CLASSES).index(name) for name in names]
    return pd.DataFrame(
        {
            "scenario": np.repeat(np.array(scenarios) + 1, len(names)),
            "asset_class": names * len(scenarios),
            "total_return": run.class_returns[:, columns].ravel(),
        }
    )


def class_values(portfolio: Portfolio, economy: Economy) -> dict[str, float]:
    """The starting amounts, for cash and for every other class that is held."""
    book = portfolio.book
    bonds = np.bincount(book.state, book.market_value, len(economy.states))
    amounts = zip(
        (*economy.states, *OTHER_CLASSES), (*bonds, portfolio.cash, portfolio.equity), strict=True
    )
    return {name: float(held) for name, held in amounts if held or name == "cash"}


def move_table(run: Projection, scenarios: range, economy: Economy) -> pd.DataFrame:
    """Sums over the chunk. Scenarios are independent, so squared gaps add up to a variance."""
    targets = (*economy.states, DEFAULT)
    return pd.DataFrame(
        {
            "first_scenario": scenarios.start + 1,
            "from_rating": np.repeat(economy.states, len(targets)),
            "to_rating": targets * len(economy.states),
            "simulated": run.moves.sum(axis=0).ravel(),
            "expected": run.expected_moves.sum(axis=0).ravel(),
            "squared_gaps": np.square(run.moves - run.expected_moves).sum(axis=0).ravel(),
        }
    )


def matrix_error_table(run: Projection) -> pd.DataFrame:
    """One row, for the worst of the matrices that the chunk's issuers moved by."""
    worst = {"least_entry": run.least_probability.min(), "row_sum_error": run.row_sum_error.max()}
    return pd.DataFrame([worst])


def migration_check(moves: pd.DataFrame) -> pd.DataFrame:
    """How often issuers made each move in a step, beside the matrices' own probabilities."""
    sums = moves.groupby(["from_rating", "to_rating"], sort=False, as_index=False).sum()
    exposed = sums.groupby("from_rating")["simulated"].transform("sum")
    # A move too rare to have been seen has no gaps to square: take a Poisson count's variance.
    rarer = np.minimum(sums["expected"], exposed - sums["expected"])
    error = np.sqrt(np.maximum(sums["squared_gaps"], rarer))
    table = sums[["from_rating", "to_rating"]].assign(
        simulated=sums["simulated"] / exposed,
        expected=sums["expected"] / exposed,
        standard_error=error / exposed,
    )
    return table[(exposed > 0) & (sums["expected"] > 0)].reset_index(drop=True)


def migration_scores(check: pd.DataFrame) -> pd.Series:
    """How many standard errors each frequency of `migration_check` lies above its probability."""
    return (check["simulated"] - check["expected"]) / check["standard_error"].replace(0, np.nan)


def percentile_table(
    months: Integers, levels: Sequence[float], **paths: Sequence[Floats]
) -> pd.DataFrame:
    """Quantiles by month of columns of `path_table`, each of which is given chunk by chunk."""
    table = pd.MultiIndex.from_product([months, levels], names=["month", "level"]).to_frame()
    for name, chunks in paths.items():
        by_scenario = np.concatenate(chunks).reshape(-1, len(months))
        table[name] = np.quantile(by_scenario, levels, axis=0).T.ravel()
    return table


def return_statistics(outcomes: pd.DataFrame, assets: float) -> pd.DataFrame:
    """Of the return on starting assets: a row for the total, and one for each of its parts."""
    gains = outcomes[["income", "capital", *RISKS]] / assets
    gains.insert(0, "total", gains["income"] + gains["capital"])
    points = {f"{level:.0%} point": gains.quantile(level) for level in (0.01, 0.5, 0.99)}
    return pd.DataFrame({"mean": gains.mean(), "standard_deviation": gains.std(), **points})
