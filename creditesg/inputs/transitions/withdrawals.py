"""What becomes of the issuers whose rating was withdrawn."""

import pandas as pd

from creditesg.common.ratings import best_first, rank

TREATMENTS = {
    "rescale": "are removed, and each row rescaled to 1",
    "diagonal": "are taken to have kept their rating",
    "downgrades": "are shared among each row's downgrades and defaults",
}


def reassigned(moves: pd.DataFrame, withdrawn: pd.Series, treatment: str) -> pd.DataFrame:
    """`moves` with the `withdrawn` of each row put back. The caller rescales the rows."""
    if treatment == "rescale":
        return moves
    moves = moves.copy()
    shares = withdrawn[withdrawn > 0]
    for rating, share in zip(map(str, shares.index), shares, strict=True):
        if treatment == "diagonal":
            targets = [state for state in moves.columns if state == rating]
        else:
            targets = best_first(state for state in moves.columns if rank(state) > rank(rating))
        weights = moves.loc[rating][targets]
        if weights.any():
            moves.loc[rating, targets] += share * weights / weights.sum()
        else:
            moves.loc[rating, targets[:1]] += share
    return moves
