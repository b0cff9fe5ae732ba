"""The fund model's equations as one compiled loop.

Each path is worked in short passes that stay in cache and that the compiler can vectorise. They
use correctly rounded operations in a fixed order, so vector and scalar code give the same bits.
"""

import math
from typing import Any

import numpy as np
from numba import float64, int64
from numba.extending import intrinsic

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.funds.bond_fund import COUPON_BITS, BondFund

LEAST_HALF_YIELD = 1e-6

# Paths stepped side by side, so that the processor need not wait on any one recursion.
_ABREAST = 8
_LOG2_E = 1.4426950408889634
# ln 2 in two parts, the first short enough that a whole multiple of it is exact.
_LN2_HIGH = 0.693359375
_LN2_LOW = -2.121944400546905827679e-4
# Adding this rounds to a whole number, which is left in the low bits.
_ROUNDER = 1.5 * 2.0**52
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


@intrinsic
def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once. IEEE 754 fixes the result, as it does for + - * and /."""
    return a(a, b, c), lambda _, builder, signature, values: builder.fma(*values)


@intrinsic
def _same_bits(context: Any, value: Any) -> Any:
    """A float's bits as an integer, or the reverse."""
    other = int64 if value == float64 else float64
    return other(value), lambda target, builder, _, values: builder.bitcast(
        values[0], target.get_value_type(other)
    )


@compiled(error_model="numpy")
def exponentials(values: Floats, out: Floats, cap: float) -> None:
    """min(exp, cap), to two units in the last place for |x| < 700. libm's does not vectorise."""
    for i in range(len(values)):
        # These bounds give 0 and infinity. Past them the exponent would spill into the sign.
        value = min(max(values[i], -709.0), 710.0)
        rounded = value * _LOG2_E + _ROUNDER
        whole = rounded - _ROUNDER
        rest = value - whole * _LN2_HIGH - whole * _LN2_LOW
        total = 0.0
        for coefficient in _TAYLOR:
            total = _fused(total, rest, coefficient)
        power_of_two = _same_bits((_same_bits(rounded) + 1023) << 52)
        out[i] = min(total * power_of_two, cap)


@compiled(error_model="numpy")
def _durations(spread: Floats, treasury: Floats, coupons: int, out: Floats) -> None:
    for i in range(len(spread)):
        half = max((treasury[i] + spread[i]) / 2, LEAST_HALF_YIELD)
        # (1 + half) ** coupons by squaring; a fixed count of rounds keeps it all in registers.
        square, growth = 1 + half, 1.0
        for bit in range(COUPON_BITS):
            growth *= square if coupons >> bit & 1 else 1.0
            square *= square
        out[i] = (1 + half) * (growth - 1) / (2 * half * growth)


@compiled(error_model="numpy", inline="always")
def _excess(
    total: float, before: float, after: float, durations: float, cost: tuple[float, ...]
) -> float:
    """From the sum of the last three spreads, and that of the month's two durations."""
    drift, kappa, m1, m2 = cost
    trailing = total * (1 / 3)
    spent = drift + m1 * min(trailing, kappa) + m2 * max(trailing - kappa, 0.0)
    return before * (1 / 12) - durations / 2 * (after - before) - spent


@compiled(error_model="numpy")
def _excess_returns(
    path: Floats, start: Floats, duration: Floats, cost: tuple[float, ...], out: Floats
) -> None:
    out[0] = 0.0
    # The first two months look back to before the start.
    for i in range(min(2, len(path) - 1)):
        total = path[i] + start[i + 1] + start[i]
        out[i + 1] = _excess(total, path[i], path[i + 1], duration[i + 1] + duration[i], cost)
    for i in range(len(path) - 3):
        total = path[i + 2] + path[i + 1] + path[i]
        durations = duration[i + 3] + duration[i + 2]
        out[i + 3] = _excess(total, path[i + 2], path[i + 3], durations, cost)


def constants_of(fund: BondFund) -> list[float]:
    """A fund's parameters, in the order in which `simulate_funds` unpacks them."""
    process, cost = fund.process, fund.cost
    levels = [math.log(process.tau), process.beta, process.sigma, process.max_spread]
    return [*levels, cost.drift, cost.kappa, cost.m1, cost.m2, 2 * fund.maturity_years]


@compiled(error_model="numpy")
def simulate_funds(
    constants: Floats,
    starts: Floats,
    shocks: Floats,
    yields: Floats,
    spread: Floats,
    excess: Floats,
) -> None:
    """Fill `spread` and `excess`, both (scenarios, funds, months + 1).

    `constants` has a row a fund, from `constants_of`.
    `starts` holds months -2 to 0. `yields` is like `spread`, or has one scenario for all.
    """
    _, funds, points = spread.shape
    logs = np.empty((_ABREAST, points))
    duration = np.empty(points)
    for first in range(0, len(shocks), _ABREAST):
        lane_shocks = shocks[first : first + _ABREAST]
        for fund in range(funds):
            log_tau, beta, sigma, cap, drift, kappa, m1, m2, coupons = constants[fund]
            log_cap, cost = math.log(cap), (drift, kappa, m1, m2)
            for lane in range(_ABREAST):
                logs[lane, 0] = math.log(starts[fund, 2])
            for month in range(points - 1):
                for lane in range(len(lane_shocks)):
                    last = logs[lane, month]
                    moved = last + sigma * lane_shocks[lane, month] + beta * (log_tau - last)
                    logs[lane, month + 1] = min(moved, log_cap)
            for lane in range(len(lane_shocks)):
                scenario = first + lane
                path, returns = spread[scenario, fund], excess[scenario, fund]
                exponentials(logs[lane], path, cap)
                path[0] = starts[fund, 2]
                treasury = yields[min(scenario, len(yields) - 1), fund]
                _durations(path, treasury, int(coupons), duration)
                _excess_returns(path, starts[fund], duration, cost, returns)
