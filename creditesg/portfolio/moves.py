"""Drawing issuers' moves between states, one by one or a group at a time.

An issuer first draws the state in which it ends the year. Each step then follows the bridge

    P(j after the step | i before it, e at the year's end) = step[i, j] onward[j, e] / ahead[i, e]

So every step has the frequencies of its own matrix, and the year has the correlations of one draw.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from creditesg.common.arrays import Flags, Floats, Integers
from creditesg.common.compiling import compiled

Keys = NDArray[np.uint64]
States = NDArray[np.int8]

# The numbers of an issuer's draws in a step. A group's follow them.
_YEAR_END, TIMING, RECOVERY, _PATH, _GROUP = 1, 2, 3, 4, 5
UNDRAWN = -1
# Above this mean, a binomial count is drawn as a normal one with the right skewness.
_LARGE_MEAN = 50


class Odds(NamedTuple):
    """`thresholds`, (S, R, R + 1), and `common`, (S, sectors), are in specific deviations."""

    thresholds: Floats
    common: Floats
    step: Floats
    onward: Floats


class Issuers(NamedTuple):
    """By holding. Only the moves of those that are `counted` are checked against the matrices."""

    keys: Keys
    sector: Integers
    counted: Flags


@compiled()
def _uniform(key: np.uint64, draw: int) -> float:
    """The output of Steele, Lea and Flood's SplitMix64, strictly between 0 and 1."""
    bits = key + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled()
def uniforms(keys: Keys, draw: int) -> Floats:
    values = np.zeros(len(keys))
    for at in range(len(keys)):
        values[at] = _uniform(keys[at], draw)
    return values


@compiled(_nrt=False)
def _year_end(odds: Odds, s: int, sector: int, now: int, worse: Floats) -> None:
    """Fills the chance of ending the year in each state or a worse one, given the factors."""
    for j in range(len(worse)):
        gap = odds.common[s, sector] - odds.thresholds[s, now, j]
        worse[j] = 0.5 * math.erfc(gap / math.sqrt(2.0))


@compiled(error_model="numpy", _nrt=False)
def _bridge(odds: Odds, s: int, now: int, end: int, worse: Floats) -> None:
    """Fills the same for the step's close, given the year's `end`."""
    live = len(worse) - 1
    worse[live] = max(odds.step[s, now, live], 0.0) * (end == live)
    for j in range(live - 1, -1, -1):
        worse[j] = worse[j + 1] + max(odds.step[s, now, j] * odds.onward[s, j, end], 0.0)
    for j in range(live, -1, -1):
        worse[j] /= worse[0]


@compiled(inline="always")
def _pick(worse: Floats, outer: int, inner: int, now: int, draw: float) -> int:
    then = now
    while then + 1 < worse.shape[2] and draw < worse[outer, inner, then + 1]:
        then += 1
    while then > 0 and draw >= worse[outer, inner, then]:
        then -= 1
    return then


def move_issuers(
    odds: Odds, step_keys: Keys, issuers: Issuers, state: States, exposed: Flags, ends: States
) -> tuple[States, Integers]:
    """Each lot's next state, and the count of moves, (S, R, R + 1).

    `ends`, (S, holdings), has the state at the year's end, and is filled in where it is `UNDRAWN`.
    """
    scenarios, live, _ = odds.step.shape
    after, counts = state.copy(), np.zeros((scenarios, live, live + 1), np.int64)
    years, bridges = (np.empty((size, live, live + 1)) for size in (odds.common.shape[1], live + 1))
    _move_issuers(odds, step_keys, issuers, exposed, ends, after, counts, years, bridges)
    return after, counts


@compiled(_nrt=False)
def _move_issuers(
    odds: Odds,
    step_keys: Keys,
    issuers: Issuers,
    exposed: Flags,
    ends: States,
    state: States,
    counts: Integers,
    years: Floats,
    bridges: Floats,
) -> None:
    """`years` and `bridges` are room for a scenario's chances, worked out when first needed."""
    keys, sector, counted = issuers
    for s in range(len(counts)):
        for row in range(counts.shape[1]):
            for at in range(len(years)):
                years[at, row, 0] = -1.0
            for at in range(len(bridges)):
                bridges[at, row, 0] = -1.0
        for b in range(len(keys)):
            if not exposed[s, b]:
                continue
            now, end, key = np.int64(state[s, b]), np.int64(ends[s, b]), step_keys[s] ^ keys[b]
            if end == UNDRAWN:
                if years[sector[b], now, 0] < 0:
                    _year_end(odds, s, sector[b], now, years[sector[b], now])
                ends[s, b] = end = _pick(years, sector[b], now, now, _uniform(key, _YEAR_END))
            if bridges[end, now, 0] < 0:
                _bridge(odds, s, now, end, bridges[end, now])
            state[s, b] = then = _pick(bridges, end, now, now, _uniform(key, _PATH))
            counts[s, now, then] += counted[b]


@compiled()
def _binomial(count: int, chance: float, key: np.uint64, draw: int) -> int:
    """It uses the draws `draw` and the next."""
    rare, uniform = min(chance, 1 - chance), _uniform(key, draw)
    if not rare > 0:
        return count if chance > 0.5 else 0
    mean = count * rare
    if mean < _LARGE_MEAN:
        drawn, term = 0, math.exp(count * math.log1p(-rare))
        while uniform > term and drawn < count and term > 0:
            uniform -= term
            term *= (count - drawn) / (drawn + 1) * rare / (1 - rare)
            drawn += 1
    else:
        z = math.sqrt(-2 * math.log(uniform)) * math.cos(2 * math.pi * _uniform(key, draw + 1))
        skewed = mean + math.sqrt(mean * (1 - rare)) * z + (1 - 2 * rare) * (z * z - 1) / 6
        drawn = min(max(round(skewed), 0), count)
    return count - drawn if chance > 0.5 else drawn


@compiled(error_model="numpy", _nrt=False)
def _deal(count: int, worse: Floats, now: int, key: np.uint64, draw: int, dealt: Integers) -> None:
    """A multinomial draw, as binomial ones that go outwards from `now` until none is left."""
    live = len(worse) - 1
    dealt[:] = 0
    down = _binomial(count, worse[now + 1], key, draw)
    up = _binomial(count - down, (1 - worse[now]) / (1 - worse[now + 1]), key, draw + 2)
    dealt[now], dealt[now + 1] = count - down - up, down
    for j in range(now + 1, live):
        if dealt[j]:
            dealt[j + 1] = _binomial(dealt[j], worse[j + 1] / worse[j], key, draw + 4 + 2 * j)
            dealt[j] -= dealt[j + 1]
    for j in range(now - 1, -1, -1):
        dealt[j] = up
        if up and j:
            up = _binomial(up, (1 - worse[j]) / (1 - worse[j + 1]), key, draw + 4 + 2 * j)
            dealt[j] -= up


@compiled()
def move_groups(
    odds: Odds, step_keys: Keys, issuers: Issuers, exposed: Flags, undrawn: Flags, members: Integers
) -> Integers:
    """How many of each group's issuers make each move, (S, groups, R, R + 1).

    `members`, of the same shape, counts them by their state and that at the year's end. It is moved
    on in place. The ends of the groups that are `undrawn` are drawn first.
    """
    scenarios, groups, live, states = members.shape
    moved, worse = np.zeros_like(members), np.empty(states)
    before, dealt = np.empty((live, states), np.int64), np.empty(states, np.int64)
    draws = 2 * states + 4
    for s, g in np.ndindex(scenarios, groups):
        if not exposed[s, g]:
            continue
        key = step_keys[s] ^ issuers.keys[g]
        for now, end in np.ndindex(live, states):
            before[now, end], members[s, g, now, end] = members[s, g, now, end], 0
        for now in range(live):
            first = _GROUP + now * (states + 1) * draws
            count = before[now].sum()
            if undrawn[g] and count > 0:
                _year_end(odds, s, issuers.sector[g], now, worse)
                _deal(count, worse, now, key, first + states * draws, before[now])
            for end in range(states):
                if not before[now, end]:
                    continue
                _bridge(odds, s, now, end, worse)
                _deal(before[now, end], worse, now, key, first + end * draws, dealt)
                for then in range(states):
                    moved[s, g, now, then] += dealt[then]
                    if then < live:
                        members[s, g, then, end] += dealt[then]
    return moved
