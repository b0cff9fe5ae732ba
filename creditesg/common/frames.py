"""Reading a DataFrame's rows, whose columns no type checker can know."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def rows(frame: "pd.DataFrame") -> Iterator[Any]:
    """Each row as a named tuple of its columns."""
    return frame.itertuples(index=False)


def groups(frame: "pd.DataFrame", column: str) -> Iterator[tuple[Any, "pd.DataFrame"]]:
    """Each value of a column with its rows, in the order in which the values first appear."""
    return iter(frame.groupby(column, sort=False))
