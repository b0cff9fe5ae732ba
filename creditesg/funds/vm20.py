"""VM-20's tables by rating and life, averaged over what a fund holds."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.ratings import VM20_RATINGS, rank

_YEARS_SHOWN = 10
# VM-20 reaches the long-term spreads in this projection year.
_LONG_TERM_YEAR = 4


def ratings_between(best: str, worst: str) -> list[str]:
    return list(VM20_RATINGS[rank(best) : rank(worst) + 1])


def mean_of_cells(
    table: pd.DataFrame,
    column: str,
    ratings: Sequence[str],
    lives: Sequence[int],
    subject: str,
    remedy: str,
) -> float:
    """The mean at those ratings and lives. `subject` and `remedy` word the error for a gap."""
    wanted = pd.MultiIndex.from_product([list(ratings), list(lives)])
    cells = table.astype({"wal": float}).set_index(["rating", "wal"])[column].reindex(wanted)
    if cells.isna().any():
        rating, life = wanted[cells.isna().to_numpy()][0]
        raise InputError(
            f"{subject} needs the {column} of {rating} at a life of {life} years, "
            f"which the table lacks. {remedy}"
        )
    return float(cells.mean())


def grading_table(
    mean_paths: pd.DataFrame, current: Mapping[str, float], long_term: Mapping[str, float]
) -> pd.DataFrame:
    """By `fund` and `year`, the `simulated` mean spread and the one that VM-20 has `prescribed`."""
    opening = mean_paths[mean_paths["month"] < min(mean_paths["month"].max(), 12 * _YEARS_SHOWN)]
    simulated = opening.groupby(["fund", (opening["month"] // 12 + 1).rename("year")])["spread"]
    table = simulated.mean().loc[list(current)].reset_index(name="simulated")
    start = table["fund"].map(current)
    share = np.minimum((table["year"] - 1) / (_LONG_TERM_YEAR - 1), 1)
    return table.assign(prescribed=start + share * (table["fund"].map(long_term) - start))
