"""How many times the model's spreads the holdings' prices show, state by state.

A state's spreads are the model's times its scale in every month, so they move in proportion.
"""

from collections.abc import Callable

import numpy as np

from creditesg.common.arrays import Floats, Integers

# Far beyond the indices' tightest and widest years, against VM-20's long-term spreads.
LEAST, MOST = 0.25, 10.0
_HALVINGS = 40


def for_every_state(states: Integers, scales: Floats, live: int) -> Floats:
    """From the scales of some states: geometric between them, and level beyond.

    The risk-free state has no spread, so its scale says nothing.
    """
    known, first = np.unique(states, return_index=True)
    rated = known > 0
    if not rated.any():
        return np.ones(live)
    every = np.exp(np.interp(np.arange(live), known[rated], np.log(scales[first][rated])))
    every[known] = scales[first]
    every[0] = 1.0
    return every


def fit_scales(
    excess: Callable[[Floats], Floats], states: Integers, curves: Floats, least: float = LEAST
) -> Floats:
    """The scales, (R,), at which each state's priced bonds are together worth their market value.

    `excess` gives each such bond's model value less its market value, from the scales, and `states`
    are those bonds'. States share a scale if their `curves`, (R, maturities), would otherwise
    cross, which would make a downgrade a gain.
    """
    live, held = len(curves), np.unique(states[states > 0])
    in_order = np.diff(curves, axis=0) >= 0
    pool = np.arange(live)
    while True:
        low, high = np.full(live, np.log(least)), np.full(live, np.log(MOST))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            too_dear = np.bincount(pool[states], excess(np.exp(middle[pool])), live) > 0
            low, high = np.where(too_dear, middle, low), np.where(too_dear, high, middle)
        # At a bound, that bound exactly.
        found = np.select([low == np.log(least), high == np.log(MOST)], [least, MOST], np.exp(low))
        scales = for_every_state(held, found[pool[held]], live)
        gaps = np.diff(scales[:, None] * curves, axis=0)
        crossed = np.flatnonzero(((gaps < -1e-12) & in_order).any(axis=1))
        if not len(crossed):
            return scales
        above = np.searchsorted(held, crossed[0], side="right")
        pool[pool == pool[held[above]]] = pool[held[above - 1]]
