from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg import published_model
from creditesg.acceptance.criteria import statistics
from creditesg.acceptance.histograms import Histograms
from creditesg.acceptance.measurements import LEVELS, Measurements, measure
from creditesg.common.streams import normals
from creditesg.funds.published import PUBLISHED_START

MODEL = published_model()


def simulated(scenarios, seed=1):
    mixed = normals(seed, "equity", scenarios, 360) - normals(seed, "credit", scenarios, 360)
    batch = MODEL.simulate(PUBLISHED_START, seed, scenarios, 360)
    return replace(batch, equity_return=np.pad(mixed, ((0, 0), (1, 0))))


def table(measured):
    return pd.DataFrame(statistics(measured)).set_index(["statistic", "fund"])


def test_statistics_agree_with_numpy_on_the_whole_cube():
    batch = simulated(range(300))
    found = table(measure([batch]))
    spread, excess = batch.spread[:, 3], batch.excess_return[:, 3, 1:]
    logs, steady = np.log(spread), 12 * excess[:, 240:].mean(axis=1)
    before, after = logs[:, :-1].ravel(), logs[:, 1:].ravel()
    residual = after - np.polyval(np.polyfit(before, after, 1), before)
    changes = np.diff(np.log(batch.spread)).transpose(1, 0, 2).reshape(4, -1)
    means = spread.mean(axis=0)
    expected = {
        ("mean_spread", "hy"): spread[:, 241:].mean(),
        ("halfway_month", "hy"): np.argmax(means >= (means[0] + means[241:].mean()) / 2),
        ("mean_excess_return", "hy"): steady.mean(),
        ("excess_return_cap", "hy"): excess.sum(axis=1).max() / 30,
        ("spread_equity_return", "hy"): np.corrcoef(residual, batch.equity_return[:, 1:].ravel())[
            0, 1
        ],
        ("fund_spread_correlation", "all"): np.corrcoef(changes).min(),
    }
    assert {key: found["value"][key] for key in expected} == pytest.approx(expected, rel=1e-9)
    error = found["standard_error"]["mean_excess_return", "hy"]
    assert error == pytest.approx(steady.std(ddof=1) / np.sqrt(300), rel=1e-9)


def test_percentiles_are_within_their_stated_precision():
    batch = simulated(range(300))
    measured, excess = measure([batch]), batch.excess_return[:, 3, :121]
    wealth = measured.wealth_percentiles().query("fund == 'hy' and year == 10")
    exact = {"exponential": np.exp(excess.sum(axis=1)), "compound": (1 + excess).prod(axis=1)}
    for convention, values in exact.items():
        ours = wealth.loc[wealth["convention"] == convention, "wealth"]
        np.testing.assert_allclose(ours, np.exp(np.quantile(np.log(values), LEVELS)), rtol=5.1e-5)
    fan = measured.spread_percentiles().query("fund == 'hy' and month == 120")["spread"]
    np.testing.assert_allclose(
        fan, np.exp(np.quantile(np.log(batch.spread[:, 3, 120]), LEVELS)), rtol=2.1e-3
    )


def test_chunks_add_up_to_the_whole_even_through_a_table():
    whole = measure([simulated(range(230))])
    first, *rest = (
        Measurements.of(simulated(range(*ends))) for ends in [(0, 7), (7, 10), (10, 230)]
    )
    for part in rest:
        first += first.like(part.to_table())
    pd.testing.assert_frame_equal(table(first), table(whole), rtol=1e-6)
    pd.testing.assert_frame_equal(first.wealth_percentiles(), whole.wealth_percentiles())


def test_standard_errors_match_the_scatter_between_seeds():
    keys = [
        ("mean_spread", "hy"),
        ("spread_equity_return", "hy"),
        ("fund_excess_correlation", "all"),
    ]
    runs = [table(measure([simulated(range(100), seed)])).loc[keys] for seed in range(50)]
    scatter = np.std([run["value"] for run in runs], axis=0, ddof=1)
    stated = np.sqrt(np.mean([run["standard_error"] ** 2 for run in runs], axis=0))
    # A deviation from 50 draws is itself uncertain by 10%; this is three times that.
    np.testing.assert_allclose(scatter, stated, rtol=0.3)


@settings(derandomize=True, deadline=None)
@given(*[st.lists(st.integers(-1000, 1000), min_size=1, max_size=40)] * 2)
def test_histograms_give_numpys_percentiles(first, second):
    one, other = (
        Histograms.of(np.array(values, dtype=float)[:, None]) for values in (first, second)
    )
    np.testing.assert_allclose(
        (one + other).percentiles(0, LEVELS), np.quantile(first + second, LEVELS), atol=1e-9
    )


def test_sets_of_different_lengths_are_not_added():
    batches = [MODEL.simulate(PUBLISHED_START, 1, range(2), months) for months in (12, 24)]
    with pytest.raises(ValueError, match="same funds and months"):
        measure(batches)


def test_one_scenario_has_a_mean_but_no_standard_error():
    batch = simulated(range(1))
    row = table(measure([batch])).loc["mean_spread", "hy"]
    assert row["value"] == pytest.approx(batch.spread[0, 3, 241:].mean())
    assert np.isnan(row["standard_error"])
