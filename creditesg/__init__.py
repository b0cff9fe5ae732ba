"""An open, auditable credit scenario generator.

The names here are the public library, which docs/reference/python.md lists. Each is imported when
it is first used, so that the commands that only read a workspace start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from creditesg.common.version import VERSION

__version__ = VERSION

_MODULES = {
    "BondFund": "creditesg.funds.bond_fund",
    "CirHazard": "creditesg.single_name.intensity",
    "FrictionalCost": "creditesg.funds.bond_fund",
    "FundModel": "creditesg.funds.model",
    "Generator": "creditesg.migration.generator",
    "InputError": "creditesg.common.errors",
    "LogSpreadProcess": "creditesg.funds.bond_fund",
    "Market": "creditesg.market.model",
    "MertonFirm": "creditesg.single_name.merton",
    "PiecewiseHazard": "creditesg.single_name.intensity",
    "SpreadCurves": "creditesg.migration.states",
    "Valuation": "creditesg.bonds.discount",
    "YieldCurve": "creditesg.bonds.discount",
    "fit_spreads": "creditesg.funds.spread_fit",
    "load_fund_model": "creditesg.notebook",
    "load_migration_model": "creditesg.notebook",
    "load_table": "creditesg.notebook",
    "normals": "creditesg.common.streams",
    "published_model": "creditesg.notebook",
    "run": "creditesg.running",
    "transition_matrices": "creditesg.migration.chain",
    "uniforms": "creditesg.common.streams",
    "zero_spreads": "creditesg.single_name.intensity",
}

if TYPE_CHECKING:
    # These give users their types. They also put the models' source in the key of any step that
    # imports a name from here.
    from creditesg.bonds.discount import Valuation as Valuation
    from creditesg.bonds.discount import YieldCurve as YieldCurve
    from creditesg.common.errors import InputError as InputError
    from creditesg.common.streams import normals as normals
    from creditesg.common.streams import uniforms as uniforms
    from creditesg.funds.bond_fund import BondFund as BondFund
    from creditesg.funds.bond_fund import FrictionalCost as FrictionalCost
    from creditesg.funds.bond_fund import LogSpreadProcess as LogSpreadProcess
    from creditesg.funds.model import FundModel as FundModel
    from creditesg.funds.spread_fit import fit_spreads as fit_spreads
    from creditesg.market.model import Market as Market
    from creditesg.migration.chain import transition_matrices as transition_matrices
    from creditesg.migration.generator import Generator as Generator
    from creditesg.migration.states import SpreadCurves as SpreadCurves
    from creditesg.notebook import load_fund_model as load_fund_model
    from creditesg.notebook import load_migration_model as load_migration_model
    from creditesg.notebook import load_table as load_table
    from creditesg.notebook import published_model as published_model
    from creditesg.running import run as run
    from creditesg.single_name.intensity import CirHazard as CirHazard
    from creditesg.single_name.intensity import PiecewiseHazard as PiecewiseHazard
    from creditesg.single_name.intensity import zero_spreads as zero_spreads
    from creditesg.single_name.merton import MertonFirm as MertonFirm
else:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
