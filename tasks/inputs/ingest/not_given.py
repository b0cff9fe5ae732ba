"""Empty tables for the inputs that a run was not given, so that no step needs a special case."""

from collections.abc import Mapping

import pandas as pd

from creditesg.lineage.step import Step, StepContext
from creditesg.lineage.tables import Table


def not_given(kinds: Mapping[str, type[Table]]) -> Step[[list[str]], tuple[pd.DataFrame, ...]]:
    """The step that gives an empty table of each kind, under its name."""
    return Step("ingest.not_given", _empty_tables, kinds, _together)


def _empty_tables(context: StepContext, names: list[str]) -> tuple[pd.DataFrame, ...]:
    """Give a table with no rows for each name; the store gives it the columns of its kind."""
    return tuple(pd.DataFrame() for _ in names)


def _together(*tables: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    return tables
