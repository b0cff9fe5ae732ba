"""Reading the market's stored tables, and what the report says of them."""

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.workspace import Workspace
from creditesg.market.grid import grid_table, read_grid
from creditesg.market.model import Market
from creditesg.market.report import market_section
from creditesg.market.table import with_tail_dependence
from creditesg.report.names import title


def stored(folder, *parts):
    """A part is a range of places. Each scenario's long rate is its place, in months 0 to 2."""
    store = Workspace.open(folder, create=True).artifacts
    tables = (
        grid_table(int(places[0]), places + 1, 2, {"long_rate": np.repeat(places * 1.0, 3)})
        for places in map(np.array, parts)
    )
    return Parts(store, tuple(map(store.put_table, tables)))


def test_scenarios_are_read_from_any_parts_in_the_order_asked_for(tmp_path):
    parts = stored(tmp_path, range(PART_SCENARIOS), range(PART_SCENARIOS, PART_SCENARIOS + 2))
    wanted = [PART_SCENARIOS + 1, 4]
    assert read_grid(parts, wanted, 1)["long_rate"].tolist() == [[place] * 2 for place in wanted]


@pytest.mark.parametrize(("scenario", "months"), [(2, 2), (PART_SCENARIOS, 2), (0, 3)])
def test_a_scenario_or_month_that_is_not_stored_is_refused(tmp_path, scenario, months):
    with pytest.raises(InputError, match="fewer or shorter"):
        read_grid(stored(tmp_path, range(2)), [scenario], months)


def test_only_a_pair_inside_a_t_group_has_tail_dependence():
    rows = [("a b", -0.5, np.nan), ("a c", 0.5, np.nan), ("a b", 1.0, 3.0)]
    fit = pd.DataFrame(rows, columns=["drivers", "value", "likelihood_gain"])
    # With one degree of freedom it is 1 - sqrt((1 - |rho|) / 2).
    np.testing.assert_allclose(with_tail_dependence(fit)["tail_dependence"], [0.5, np.nan, np.nan])


def test_the_report_of_a_flat_yield_shows_no_rate_drivers():
    text = "".join(market_section(Market(0.03), None, pd.DataFrame({"series": []})).blocks)
    assert "a flat 3.00%" in text
    assert title("equity_return") in text
    assert title("rate_level") not in text
