"""The credibility estimator, the solved beta, and the example on public history."""

import numpy as np
import pandas as pd
import pytest

from creditesg import FundModel, fit_spreads, published_model
from creditesg.audit.explanation import explain
from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.funds.bond_fund import BondFund, FrictionalCost
from creditesg.funds.calibration import VarianceEstimate, adjust_process, estimate_process
from creditesg.funds.method import SpreadMethod
from creditesg.funds.probes import exact_halfway, halfway_probe
from schemas.config.loading import load_config
from tests.funds.public_history import hqm_spreads

METHOD = SpreadMethod(beta="solve", estimator="credibility")
PUBLIC = DATA / "examples/public"
ACADEMY = pd.read_csv(DATA / "published/academy_parameters_2022.csv", index_col=0)


def blended(fund, spreads, warn=lambda message, fund: None):
    history = pd.DataFrame({"spread": spreads})
    return estimate_process(fund, history, ACADEMY[fund].to_dict(), METHOD, warn)


def test_the_variance_is_the_mean_of_the_two_weighted_by_months():
    # Logs of ln 0.04 +/- 0.5 have a variance of 0.25; the Academy's is 0.1548, to four places.
    warnings = []
    spreads = 0.04 * np.exp([0.5, -0.5] * 20)
    estimate = blended("hy", spreads, lambda message, fund: warnings.append(message))
    assert estimate.variance == pytest.approx((40 * 0.25 + 120 * 0.1548) / 160, abs=5e-5)
    assert adjust_process("hy", estimate, 0.2, 0.04).stationary_variance == pytest.approx(
        estimate.variance
    )
    assert "runs low in a history of only 40 months" in warnings[0]


@pytest.mark.parametrize("spreads", [[0.05], [0.05] * 30, np.geomspace(0.03, 0.2, 36)])
def test_no_history_is_too_weak(spreads):
    process = adjust_process("hy", blended("hy", spreads), "solve", 0.045)
    # However calm, 36 months leave the published variance a weight of 120 in 156.
    assert process.stationary_variance > 0.1548 * 120 / 156
    assert 22 - 1e-6 <= exact_halfway(process, 0.6 * 0.045) <= 25 + 1e-6


def test_a_weak_return_history_gives_way_only_under_credibility():
    assert (SpreadMethod().weak_returns, METHOD.weak_returns) == ("stop", "published")


@pytest.mark.parametrize(("variance", "aim"), [(0.5, 22), (0.02, 25)])
def test_a_solved_beta_goes_only_as_far_as_it_must_and_simulation_agrees(variance, aim):
    process = adjust_process("x", VarianceEstimate(variance, 0.2), "solve", 0.01)
    assert (process.beta < 0.03) == (aim == 22)
    assert exact_halfway(process, 0.006) == pytest.approx(aim, abs=1e-5)
    model = FundModel({"x": BondFund(process, FrictionalCost(0, 0, 0, 0), 5)})
    # The probe rounds its crossing up to a whole month.
    assert halfway_probe(model, {"x": 0.01}, seed=1)[0].value in (aim, aim + 1)


@pytest.mark.parametrize(("multiple", "passes"), [(1, True), (1.5, False)])
def test_a_fixed_beta_leaves_the_halfway_month_to_the_history(multiple, passes):
    """So that criterion is independent, and not a consequence of the setting."""
    published = published_model().funds["ig_1_5"].process
    estimate = VarianceEstimate(multiple * published.stationary_variance, published.max_spread)
    crossing = exact_halfway(adjust_process("ig_1_5", estimate, 0.03, 0.01069), 0.6 * 0.01069)
    assert (22 <= np.ceil(crossing) <= 26) == passes


def test_a_beta_that_already_serves_is_kept():
    published = published_model().funds["hy"].process
    estimate = VarianceEstimate(published.stationary_variance, published.max_spread)
    assert adjust_process("hy", estimate, "solve", 0.04475).beta == 0.03


def test_a_weight_without_the_estimator_is_refused():
    with pytest.raises(InputError, match="no effect without estimator"):
        load_config(None, ["calibration.credibility_months=60"])


def test_every_real_quarter_has_a_steady_estimate(real_file):
    table = (
        pd.read_csv(real_file("fund_spreads_1999-2018.csv"), index_col=0, parse_dates=True) / 1e4
    )
    quarters = pd.date_range("2001-12-31", "2018-12-31", freq="QE")
    # Worked out independently for the end of 2008, to three places.
    for fund, column, crisis in zip(ACADEMY, table, (0.310, 0.175, 0.134, 0.170), strict=True):
        variances = pd.Series(
            {end: blended(fund, table[column][:end].to_numpy()).variance for end in quarters}
        )
        assert variances["2008-12-31"] == pytest.approx(crisis, abs=5e-4)
        assert np.sqrt(variances).pct_change().abs().max() < 0.1


def test_the_public_table_gives_the_known_least_squares():
    table = pd.read_csv(PUBLIC / "hqm_spreads_monthly_means.csv", index_col=0) / 1e4
    fits = [fit_spreads(table[column].to_numpy()) for column in table]
    # Worked out independently from the Treasury's files, to three places.
    np.testing.assert_allclose([fit.beta for fit in fits], [0.031, 0.025, 0.034], atol=5e-4)
    np.testing.assert_allclose([fit.sigma for fit in fits], [0.125, 0.091, 0.074], atol=5e-4)


def test_the_public_table_comes_from_the_treasurys_files(real_file):
    bundled = pd.read_csv(PUBLIC / "hqm_spreads_monthly_means.csv", index_col=0)
    np.testing.assert_array_equal(bundled, hqm_spreads(real_file))


def test_both_settings_are_explained_down_to_the_cells(calibrated):
    run = calibrated(config=PUBLIC)
    told = repr(explain(run, "ig_1_5.sigma"))
    for part in ("sample_variance", "published_variance", "nearest 0.03", "hqm_spreads_monthly"):
        assert part in told
    assert "monthly averages" in " ".join(note["text"] for s in run.steps for note in s.notes)
