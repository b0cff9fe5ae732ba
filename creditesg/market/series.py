"""The 1-year and 20-year yields and the equity returns of a stored set, where it has them."""

from creditesg.common.arrays import Floats
from creditesg.market.grid import Grid, stored_treasury
from creditesg.market.model import Market
from creditesg.market.rates import LONG_TENOR, SHORT_TENOR
from creditesg.market.source import supplied_paths

_TENORS = {"treasury_1y": SHORT_TENOR, "treasury_20y": LONG_TENOR}


def market_series(market: Grid, supplied: Grid, model: Market | None) -> dict[str, Floats]:
    """From month 1, of the same scenarios in `market_scenarios` and `supplied_market`.

    Checked files have no `model`.
    """
    series = {"equity": market["equity_log_return"]} if "equity_log_return" in market else {}
    if theirs := supplied_paths(supplied).treasury:
        # Beyond its ends a supplied curve is only held level, which says nothing of the file.
        held = {n: t for n, t in _TENORS.items() if theirs.tenors[0] <= t <= theirs.tenors[-1]}
        series |= {name: theirs.par_yields([tenor])[:, 0] for name, tenor in held.items()}
    elif model:
        ours = stored_treasury(model, market)
        series |= {name: ours.par_yields([tenor])[:, 0] for name, tenor in _TENORS.items()}
    elif "long_rate" in market:
        series["treasury_20y"] = market["long_rate"]
        if "slope" in market:
            # Rounded, so that a yield at a bound is not put past it by the subtraction.
            series["treasury_1y"] = (market["long_rate"] - market["slope"]).round(14)
    return {name: values[:, 1:] for name, values in series.items()}
