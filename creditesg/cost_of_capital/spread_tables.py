"""The model's matrix, spreads and capital factors as tables by rating."""

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.notes import Note, listed, warning
from creditesg.cost_of_capital.basis import SECTION, YEARS, Basis
from creditesg.migration.generator import TransitionMatrix, estimate_generator


def logarithm_table(matrix: TransitionMatrix) -> pd.DataFrame:
    """The matrix's logarithm with no repair, as in the paper, and without default's row."""
    values = estimate_generator(matrix).logarithm
    table = [
        (source, target, values[row, column])
        for row, source in enumerate(matrix.ratings[:-1])
        for column, target in enumerate(matrix.ratings)
    ]
    return pd.DataFrame(table, columns=["from_rating", "to_rating", "intensity"])


def spreads_and_durations(basis: Basis) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By rating and year: forward spreads with contagion capital, and the other sensitivities."""
    ratings, years = basis.model.ratings, np.arange(YEARS + 1)
    parts = basis.model.decompose(years, basis.pricing)

    def table(**columns: Floats) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([ratings, years[1:]], names=["rating", "year"])
        return pd.DataFrame({k: v.T.ravel() + 0.0 for k, v in columns.items()}, index).reset_index()

    spreads = table(
        best_estimate=np.diff(parts.best_estimate, axis=0),
        contagion=np.diff(parts.contagion, axis=0),
        liquidity=np.diff(parts.liquidity, axis=0),
        contagion_capital=parts.contagion_capital[1:],
    )
    durations = table(
        liquidity_capital=parts.liquidity_capital[1:],
        liquidity_duration=parts.liquidity_duration[1:],
        capital_duration=parts.capital_duration[1:],
        liability_capital_duration=parts.liquidity_capital_duration[1:],
    )
    return spreads, durations


def matrix_warnings(spreads: pd.DataFrame) -> list[Note]:
    """Of faults in the transition matrix that show in its spreads."""
    notes = []
    # A hundredth of a basis point is below what any table prints.
    if len(wrong := spreads.loc[spreads["contagion_capital"] < -1e-6, "rating"].unique()):
        notes.append(
            warning(
                f"Contagion capital is negative for {listed(wrong)}, since the transition matrix's "
                f"logarithm has negative intensities. Set {SECTION}.repaired_generator = true."
            )
        )
    highest = spreads.groupby("rating", sort=False)["best_estimate"].max()
    if len(safe := highest.index[highest < 1e-12]):
        notes.append(
            warning(
                f"In the transition matrix {listed(safe)} can never reach default, and so has no "
                "spread. Use a matrix averaged over more years."
            )
        )
    return notes
