"""Ways in for a notebook: the published model, and what a stored run holds."""

from pathlib import Path

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.funds.model import FundModel
from creditesg.funds.published import read_by_fund
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from creditesg.migration.interface import MigrationModel
from creditesg.migration.models import load_model
from creditesg.migration.stored import factors_from


def published_model() -> FundModel:
    """The four funds with the parameters that the Academy published in December 2022."""
    file = RawFile.from_path(DATA / "published" / "academy_parameters_2022.csv")
    return FundModel.from_entries(read_by_fund([file]).table.itertuples(index=False))


def load_table(workspace: Path | str, artifact: str, run: str | None = None) -> pd.DataFrame:
    """An artifact of the latest run, or of the one named. A scenario set is read whole."""
    return find_run(Workspace.open(workspace), run).table(artifact)


def load_fund_model(workspace: Path | str, run: str | None = None) -> FundModel:
    """The funds with the parameters that a run calibrated."""
    return FundModel.from_entries(load_table(workspace, "parameters", run).itertuples(index=False))


def load_migration_model(
    workspace: Path | str, name: str, run: str | None = None
) -> tuple[MigrationModel, Floats]:
    """A run's built-in migration model, and its factors: (scenarios, months + 1, factors)."""
    if name == "user":
        raise InputError("A stored model file is never run from here. Import your own copy of it.")
    found = find_run(Workspace.open(workspace), run)
    parts = found.workspace.artifacts.parts(found.artifact(f"{name}_factors"))
    return load_model(found.table(f"{name}_model")), np.concatenate(list(map(factors_from, parts)))
