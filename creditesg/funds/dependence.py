"""How the funds' spreads move together: in scenarios, in history and as published."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditesg.common.frames import rows
from creditesg.common.statistics import FEWEST_MONTHS
from creditesg.market.correlation import principal_components
from creditesg.market.history import MarketHistory

# With less variance a component's direction is rounding, which differs between machines.
_LEAST_EIGENVALUE = 1e-4


def correlation_matrices(
    simulated: pd.DataFrame, history: MarketHistory, published: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """By source, the matrices that are complete and of two funds or more.

    `simulated` has `fund, other_fund, correlation`, and `published` has `fund, parameter, value`.
    """
    funds = list(dict.fromkeys([*simulated["fund"], *simulated["other_fund"]]))
    scenarios = pd.DataFrame(np.where(np.eye(len(funds)), 1, np.nan), funds, funds)
    for pair in rows(simulated):
        scenarios.loc[pair.fund, pair.other_fund] = pair.correlation
        scenarios.loc[pair.other_fund, pair.fund] = pair.correlation
    residuals, order = history.fund_residuals().dropna(), list(published["fund"].unique())
    academy = published.pivot(index="fund", columns="parameter", values="value")
    matrices = {
        "scenarios": scenarios,
        "history": residuals.corr() if len(residuals) >= FEWEST_MONTHS else pd.DataFrame(),
        "published": academy.loc[order, order],
    }
    return {
        source: matrix
        for source, matrix in matrices.items()
        if len(matrix) >= 2 and not matrix.isna().any(axis=None)
    }


def pair_rows(matrices: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str, str, float]]:
    """Source, fund, other fund and correlation."""
    for source, matrix in matrices.items():
        for fund, values in zip(matrix.index, matrix.to_numpy(), strict=True):
            for other, value in zip(matrix.columns, values, strict=True):
                yield source, fund, other, value


def component_rows(
    matrices: dict[str, pd.DataFrame],
) -> Iterator[tuple[str, int, float, str, float]]:
    """Source, principal component, eigenvalue, fund and loading."""
    for source, matrix in matrices.items():
        for number, (value, loadings) in enumerate(principal_components(matrix.to_numpy()), 1):
            if value >= _LEAST_EIGENVALUE:
                for fund, loading in zip(matrix.columns, loadings, strict=True):
                    yield source, number, value, fund, loading
