"""What moving Treasury yields add to a fund's long-run excess return, through its duration."""

from collections.abc import Mapping

import numpy as np

from creditesg.acceptance.sums import HORIZON, STEADY_MONTHS
from creditesg.funds.model import FundModel
from creditesg.market.source import MarketSource, source_for_horizon

TUNING_SCENARIOS = 2_000
_CHUNK = 1_000


def yield_effect(
    model: FundModel, market: MarketSource, start: Mapping[str, float], flat_yield: float
) -> dict[str, tuple[float, float]]:
    """By fund, the steady-state monthly mean over that on `flat_yield`, and its error.

    Both sides share their credit shocks, so the difference has little noise. The stream is the
    tuning's own, with a fixed seed: parameters depend neither on a run's seed nor on its scenarios.
    """
    gaps = []
    for first in range(0, TUNING_SCENARIOS, _CHUNK):
        paths = source_for_horizon(market, HORIZON).simulate(
            0, range(first, first + _CHUNK), HORIZON, "tuning "
        )
        moving, flat = (
            model.paths(start, paths.credit_shock, yields).excess_return
            for yields in (paths.par_yields(model.maturities), flat_yield)
        )
        assert moving is not None
        assert flat is not None
        gaps.append((moving - flat)[:, :, STEADY_MONTHS].mean(axis=2))
    return {
        fund: (float(gap.mean()), float(gap.std(ddof=1) / np.sqrt(TUNING_SCENARIOS)))
        for fund, gap in zip(model.funds, np.concatenate(gaps).T, strict=True)
    }
