"""The migration models by the name that the config gives them, and the table that stores one.

The config's choices, the loading of a stored model and the report's headings all follow from this.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from creditesg.common.raw_file import RawFile
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.interface import MigrationModel
from creditesg.migration.jlt import JarrowLandoTurnbull
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.parameters import Entry, Parameters
from creditesg.migration.states import SpreadCurves
from creditesg.migration.user_model import build_user_model


@dataclass(frozen=True)
class ModelKind:
    """`title` and `description` are the report's; `settings` are the `[migration]` keys it reads.

    `from_parameters` rebuilds a stored model. The user's model has none, as its file builds it.
    """

    title: str
    description: str
    settings: tuple[str, ...]
    from_parameters: Callable[[Parameters], MigrationModel] | None
    is_random: bool = True


MODELS = {
    "modulated": ModelKind(
        "Modulated generator",
        "One level of credit risk, with jumps, scales the agency's generator and moves every "
        "rating's spreads. The structure is the one that Conning describes for GEMS, but this is "
        "not GEMS. The exact fit to the starting curves bends the fans until year 20.",
        ("target", "high_yield", "jump_rate", "recoveries"),
        ModulatedModel.from_parameters,
    ),
    "jlt_cir": ModelKind(
        "Jarrow-Lando-Turnbull, CIR",
        "The modulated generator with no jumps. The exact fit to the starting curves bends the "
        "fans until year 20.",
        ("target", "high_yield", "recoveries"),
        ModulatedModel.from_parameters,
    ),
    "jlt": ModelKind(
        "Jarrow-Lando-Turnbull",
        "A fixed matrix, with premia by rating and year. Nothing in it is random, so all its "
        'scenarios are the same. Unless migration.curve_fit is "exact", its premia can swing '
        "between their bounds and take later spreads to nearly zero.",
        ("high_yield", "jlt_recovery"),
        JarrowLandoTurnbull.from_parameters,
        is_random=False,
    ),
    "eigenvalue": ModelKind(
        "Stochastic eigenvalues",
        "A few factors, fitted to spread history, move the eigenvalues of the agency's generator, "
        "and with them both spreads and transitions.",
        ("eigenvalue",),
        EigenvalueModel.from_parameters,
    ),
    "user": ModelKind("Your model", "The model in migration.model_file.", ("high_yield",), None),
}


def model_table(kind: str, entries: Iterable[Entry]) -> pd.DataFrame:
    return pd.DataFrame(entries, columns=Entry._fields).assign(model=kind)


def load_model(table: pd.DataFrame, code: Sequence[RawFile] | None = None) -> MigrationModel:
    """`code` is the user's file, which is run if the table is of the user's model."""
    stored = Parameters(table[list(Entry._fields)].itertuples(index=False))
    if from_parameters := MODELS[table["model"].iloc[0]].from_parameters:
        return from_parameters(stored)
    [file] = code or ()
    return build_user_model(
        file.name,
        file.read_bytes(),
        stored.generator(),
        SpreadCurves(stored.rows("curve"), stored.matrix("curve")),
    )
