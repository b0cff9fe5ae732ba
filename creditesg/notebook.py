"""Ways in for a notebook: the published model, and what a stored run holds."""

from pathlib import Path

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.common.raw_file import RawFile
from creditesg.funds.model import FundModel
from creditesg.funds.published import read_by_fund
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from creditesg.migration.interface import MigrationModel
from creditesg.migration.models import load_model
from creditesg.migration.stored import factors_from


def published_model() -> FundModel:
    """Give the four funds with the parameters that the Academy published in December 2022.

    Returns
    -------
    FundModel
        The funds `ig_1_5`, `ig_5_10`, `ig_long` and `hy`.

    Examples
    --------
    >>> creditesg.published_model().funds["hy"].process
    LogSpreadProcess(tau=0.04134, beta=0.03, sigma=0.09565, max_spread=0.18329)
    """
    file = RawFile.from_path(DATA / "published" / "academy_parameters_2022.csv")
    return FundModel.from_entries(rows(read_by_fund([file]).table))


def load_table(workspace: Path | str, artifact: str, run: str | None = None) -> pd.DataFrame:
    """Read one of a run's stored tables. A scenario set is read whole.

    Parameters
    ----------
    workspace
        The workspace's folder.
    artifact
        The table's name, as `creditesg show` takes it.
    run
        A run's id or label. By default, the latest run.

    Returns
    -------
    pandas.DataFrame
        The table. Spreads and returns are decimals.

    Examples
    --------
    >>> targets = creditesg.load_table(workspace, "targets").set_index("fund")
    >>> print(f"{1e4 * targets.loc['hy', 'spread']:.0f} bp")
    448 bp
    """
    return find_run(Workspace.open(workspace), run).table(artifact)


def load_fund_model(workspace: Path | str, run: str | None = None) -> FundModel:
    """Give the funds with the parameters that a run calibrated.

    Parameters
    ----------
    workspace
        The workspace's folder.
    run
        A run's id or label. By default, the latest run.

    Returns
    -------
    FundModel
        The model that made the run's scenarios.

    Examples
    --------
    >>> creditesg.load_fund_model(workspace).funds["hy"].process.beta
    0.03
    """
    return FundModel.from_entries(rows(load_table(workspace, "parameters", run)))


def load_migration_model(
    workspace: Path | str, name: str, run: str | None = None
) -> tuple[MigrationModel, Floats]:
    """Give a built-in migration model as a run calibrated it, with its simulated factors.

    Parameters
    ----------
    workspace
        The workspace's folder.
    name
        One of the run's `migration.models`, other than `user`.
    run
        A run's id or label. By default, the latest run.

    Returns
    -------
    model : MigrationModel
        Gives curves and matrices from the factors.
    factors : numpy.ndarray
        Of shape (scenarios, months + 1, factors).

    Examples
    --------
    For a run of 20 scenarios and 12 months:

    >>> model, factors = creditesg.load_migration_model(workspace, "jlt")
    >>> factors.shape[:2]
    (20, 13)
    """
    if name == "user":
        raise InputError("A stored model file is never run from here. Import your own copy of it.")
    stored = find_run(Workspace.open(workspace), run)
    parts = stored.workspace.artifacts.parts(stored.artifact(f"{name}_factors"))
    return load_model(stored.table(f"{name}_model")), np.concatenate(list(map(factors_from, parts)))
