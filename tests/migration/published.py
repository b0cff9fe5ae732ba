"""The bundled matrix and curves, and models on them."""

from functools import cache

import numpy as np
import pandas as pd

from creditesg.common import streams
from creditesg.common.bundled import DATA
from creditesg.migration.funds import RatedFund
from creditesg.migration.generator import TransitionMatrix, estimate_generator
from creditesg.migration.modulated.calibration import calibrate
from creditesg.migration.modulated.level import LevelProcess
from creditesg.migration.modulated.model import JUMP_RATE, ModulatedModel
from creditesg.migration.modulated.targets import RETURN_VOLATILITY, FundTarget, MomentTargets
from creditesg.migration.states import SpreadCurves, on_states

POOLED = ("AAA", "AA", "A", "BBB", "HY")
INVESTMENT_GRADE = {"AA": 0.2, "A": 0.6, "BBB": 0.2}
FUNDS = (
    RatedFund("ig_1_5", INVESTMENT_GRADE, 1, 5, 0.041),
    RatedFund("ig_5_10", INVESTMENT_GRADE, 6, 10, 0.044),
    RatedFund("ig_long", INVESTMENT_GRADE, 11, 30, 0.046),
    RatedFund("hy", {"BB": 0.5, "B": 0.5}, 1, 10, 0.075),
)
# The Academy's targets, from the 2021 VM-20 table.
SPREADS = np.array([106.90, 140.77, 162.66, 447.51]) / 1e4
EXCESS_RETURNS = np.array([80.2, 79.4, 66.0, 239.7]) / 1e4


@cache
def sp_matrix():
    table = pd.read_csv(DATA / "published/sp_transitions_1981-2010.csv", index_col=0)
    rows = table.div(table.sum(axis=1), axis=0).to_numpy()
    return TransitionMatrix(tuple(table.columns), np.vstack([rows, np.eye(8)[7]]))


@cache
def sp_generator(states=POOLED):
    return estimate_generator(on_states(sp_matrix(), states)).generator


@cache
def vm20_rows():
    table = pd.read_csv(DATA / "published/vm20_long_term_spreads_2021-12-31.csv", index_col=0)
    return [(name.split("/")[1], wal, bp / 1e4) for (wal, name), bp in table.stack().items()]


@cache
def vm20_curves(states=POOLED):
    return SpreadCurves.from_table(vm20_rows(), states)


def academy_targets():
    return MomentTargets(
        [
            FundTarget(fund, spread, excess, return_volatility=RETURN_VOLATILITY[fund.name])
            for fund, spread, excess in zip(FUNDS, SPREADS, EXCESS_RETURNS, strict=True)
        ]
    )


@cache
def calibrated(jump_rate=JUMP_RATE, states=POOLED):
    return calibrate(sp_generator(states), vm20_curves(states), academy_targets(), jump_rate)


def invented_modulated():
    return ModulatedModel(
        sp_generator(),
        LevelProcess.with_unit_mean(0.35, 0.6, 0.1, 0.8),
        LevelProcess(0.1, 0.15, 0.6, 0.15, 0.9),
        premia=np.array([1.1, 1.2, 1.0, 0.7, 0.4]),
        extra_losses=np.array([0.001, 0.002, 0.004, 0.009, 0.03]),
        recoveries=np.array([0.6, 0.55, 0.5, 0.45, 0.35]),
        base_spread=0.003,
        start=1.2,
    )


def simulated(model, count, months, seed=1):
    scenarios = range(count)
    return model.simulate(seed, scenarios, streams.normals(seed, "credit", scenarios, months))
