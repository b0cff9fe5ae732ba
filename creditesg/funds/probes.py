"""Two sets simulated only to be measured, each from the start that its criterion needs.

Their sizes are fixed: fewer paths misplace the halfway month, and a maximum grows with the count.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import reduce

import numpy as np

from creditesg.acceptance.criteria import statistics
from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.statistics import Statistic, halfway_crossing
from creditesg.acceptance.sums import GROUPS, HORIZON, PathSums
from creditesg.common.arrays import Floats
from creditesg.common.streams import normals
from creditesg.common.threads import in_order
from creditesg.funds.bond_fund import LogSpreadProcess
from creditesg.funds.model import FundModel
from creditesg.funds.steady_state import mean_path

HALFWAY_START = 0.6
HALFWAY_PAIRS = 5_000
CAP_SCENARIOS = 10_000
OTHER_STARTS = (0.4, 0.6, 0.8, 1.5, 2.0, 3.0)
_CHUNK = 1_000

# For some scenarios: their credit shocks, and a flat yield or the funds' par yields.
Drivers = Callable[[range], tuple[Floats, Floats | float]]


def halfway_probe(model: FundModel, targets: Mapping[str, float], seed: int) -> list[Statistic]:
    start = {fund: HALFWAY_START * spread for fund, spread in targets.items()}

    def pair_means(pairs: range) -> Floats:
        shocks = normals(seed, "halfway_probe", pairs, HORIZON)
        # Spreads do not depend on the Treasury yield.
        up, down = (model.paths(start, sign * shocks, 0.0).spread for sign in (1, -1))
        assert up is not None
        assert down is not None
        return (up + down) / 2

    sums = _sums(pair_means, HALFWAY_PAIRS)
    return statistics(Measurements(tuple(model.funds), HORIZON, spread=sums), "halfway_month")


def cap_probe(model: FundModel, targets: Mapping[str, float], drivers: Drivers) -> list[Statistic]:
    def returns(scenarios: range) -> Floats:
        excess = model.paths(targets, *drivers(scenarios)).excess_return
        assert excess is not None
        return excess

    sums = _sums(returns, CAP_SCENARIOS)
    return statistics(Measurements(tuple(model.funds), HORIZON, excess=sums), "excess_return_cap")


def halfway_by_start(
    model: FundModel, targets: Mapping[str, float]
) -> Iterator[tuple[str, float, float]]:
    """Fund, start as a multiple of the target, and the exact crossing, with no sampling error."""
    for name, fund in model.funds.items():
        for multiple in OTHER_STARTS:
            if (start := multiple * targets[name]) <= fund.process.max_spread:
                yield name, multiple, exact_halfway(fund.process, start)


def exact_halfway(process: LogSpreadProcess, start: float) -> float:
    """The month, interpolated, in which the expected spread is halfway to its steady state."""
    return halfway_crossing(mean_path(process, start, HORIZON))


def _sums(cube: Callable[[range], Floats], count: int) -> PathSums:
    chunks = (range(first, first + _CHUNK) for first in range(0, count, _CHUNK))
    parts = in_order(lambda chunk: PathSums.of(cube(chunk), np.array(chunk) % GROUPS), chunks)
    return reduce(operator.add, parts)
