"""The backtest: its valuation, its honesty about what was known when, and its bound."""

import html
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

from creditesg.audit.explanation import explain
from creditesg.bonds.treasury import ParCurve
from creditesg.lineage.step import StepContext
from creditesg.market.model import Market
from creditesg.market.normal_rates import TENORS, NormalRates, curve_changes, fit_loadings
from creditesg.migration.funds import RatedFund
from creditesg.migration.models import load_model
from creditesg.migration.modulated.index_history import rating_index
from creditesg.migration.states import SpreadCurves
from creditesg.portfolio.backtest.exceedances import allowed_exceedances, worst_ranks
from creditesg.portfolio.backtest.replay import Forecast, Moves, Replay
from creditesg.portfolio.backtest.years import PastYears, backtest_years
from creditesg.portfolio.book import Book
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.liabilities import Liabilities
from creditesg.portfolio.projection import Portfolio
from creditesg.portfolio.risk import value_at_risk
from schemas.bonds.tables import Bonds
from schemas.portfolio import ProjectionSettings
from tasks.market.tables import MarketTables
from tasks.migration.tables import Histories, StoredModel
from tasks.portfolio.backtest import History, backtest, exceedance_verdicts
from tasks.portfolio.simulate import Sources
from tests.cases import CASES
from tests.market.treasury_history import PAR_YIELDS, treasury_history
from tests.partial_runs import run_for

AS_OF = date(2021, 12, 31)
LEVEL = 0.995
RATE_CHANGES = curve_changes(treasury_history())
FLAT = ParCurve((1.0, 20.0), (0.04, 0.04))
MARKET = Market(NormalRates.of(FLAT, fit_loadings(RATE_CHANGES.to_numpy())))
TREASURY = {"sector": "Treasury", "rating": "AAA"}


@pytest.fixture(scope="module")
def model(shared_workspace):
    settings = ("migration.target=one_year", "migration.high_yield=pooled")
    run = run_for(shared_workspace, ["modulated_model"], *settings)
    return load_model(run.table("modulated_model"))


def replay_of(model, liabilities=None, **terms):
    usual = {"id": ["a"], "issuer": "a", "rating": "BBB", "par": 100.0, "coupon": 0.04}
    given = usual | {"maturity": "2031-12-31"} | terms
    bonds = Bonds.schema.validate(pd.DataFrame(dict.fromkeys(Bonds.schema.columns) | given))
    economy = Economy(MARKET, model, seed=0)
    holdings, _ = price_holdings(bonds, AS_OF, economy, risk_free=["Treasury"])
    book = Book.of(holdings, AS_OF, economy.states)
    return Replay(Portfolio(book, liabilities=liabilities or Liabilities()), MARKET, model)


def loss_of(replay, rates=0.0, spreads=0.0):
    shape = (1, len(replay.model.ratings), len(TENORS))
    return replay.project(Moves(np.full(shape[::2], rates), np.full(shape, spreads))).loss[0]


def months(first, count):
    return pd.period_range(first, periods=count, freq="M")


def test_a_par_treasury_loses_what_its_yield_formula_says(model):
    left = 1.03**-18
    price = 100 * (0.04 / 0.06 * (1 - left) + left)
    # June's coupon earns the old 2% to December.
    expected = 100 - price - 2 * 1.02 - 2
    # The curve's cubics are good to a hundredth of a cent.
    assert loss_of(replay_of(model, **TREASURY), 0.02, 0.05) == pytest.approx(expected, abs=1e-4)


def test_a_zero_loses_its_spreads_rise_over_its_term_and_no_spread_falls_below_zero(model):
    replay = replay_of(model, coupon=0.0, coupon_type="zero")
    value, spread = replay.portfolio.assets, replay.spread_curves.spreads[3, 8]
    for rise, after in ((0.05, spread + 0.05), (-0.5, 0.0)):
        expected = value - 100 * 1.02**-18 * np.exp(-9 * after)
        assert loss_of(replay, spreads=rise) == pytest.approx(expected, abs=1e-4)


def test_floaters_and_calls_are_seen(model):
    fixed, floating = (replay_of(model, coupon_type=kind) for kind in ("fixed", "floating"))
    # Only the floater's next coupon, and the value of its margin, move with rates.
    effects = [loss_of(each, 0.02) - loss_of(each) for each in (floating, fixed)]
    assert abs(effects[0]) < effects[1] / 5
    terms = {"coupon": 0.06, "call": "callable", "call_date": "2023-12-31", "call_price": 100.0}
    gains = [-loss_of(each, -0.02) for each in (replay_of(model, **terms), fixed)]
    assert gains[0] < gains[1] / 2


@pytest.mark.parametrize("hedged", [False, True])
def test_the_var_from_the_worst_few_is_that_of_every_scenario(model, hedged):
    # Payments on both sides of the bond's leave a loss that is far from linear in the rates.
    owed = Liabilities(np.array([24.0, 300.0]), np.array([75.0, 75.0])) if hedged else None
    replay = replay_of(model, owed, **(TREASURY if hedged else {}))
    forecast = Forecast.of(
        MARKET.simulate(1, range(2500), 12), model, 1, moves_rates=True, moves_spreads=True
    )
    losses = replay.project(forecast.moves(np.arange(len(forecast.rates)))).loss
    assert replay.value_at_risk(forecast, 0.98) == value_at_risk(losses, 0.98).value


def test_a_years_var_knows_nothing_of_that_year_or_later(model):
    replay, rates = replay_of(model), RATE_CHANGES.iloc[:133]
    invented = np.random.default_rng(1).gamma(2, 0.004, len(rates)) - 0.008
    spreads = pd.DataFrame({"BBB": invented}, rates.index)

    def scaled_by(factor):
        # These are the years that had not ended by December 2000.
        scale = np.where(rates.index >= pd.Period("2000-01"), factor, 1)[:, None]
        past = PastYears(rates * scale, spreads * scale, [rating_index("BBB")])
        return backtest_years(replay, past, 0.95, 1, refit=True).set_index("start")

    plain, wild = scaled_by(1), scaled_by(3)
    refitted = plain.dropna(subset="fitted_to")
    assert refitted.index[0] == pd.Timestamp("1999-12-31")
    assert (refitted["fitted_to"] <= refitted.index).all()
    assert plain["var"].equals(wild["var"])
    assert plain["var"].nunique() == 3
    assert not plain["loss"].equals(wild["loss"])


def test_a_rating_follows_its_own_index_or_else_the_nearest_in_proportion():
    curves = SpreadCurves(("AA", "A", "BBB", "HY"), np.outer([0.5, 1, 2, 6], np.full(10, 0.01)))
    changes = pd.DataFrame([[0.01, 0.03]], months("2001-01", 1))
    by_rating = PastYears(None, changes, [rating_index("A"), rating_index("BBB")])
    expected = np.outer([0.005, 0.01, 0.03, 0.09], np.ones(len(TENORS)))
    np.testing.assert_allclose(by_rating.moves(curves).spreads[0], expected)
    mix = {"A": 0.5, "BBB": 0.5}
    funds = [RatedFund("short", mix, 1, 5, 0.04), RatedFund("long", mix, 10, 30, 0.04)]
    moved = PastYears(None, changes, funds).moves(curves).spreads[0]
    np.testing.assert_allclose(moved[1:3].mean(axis=0)[[0, -1]], [0.01, 0.03])
    np.testing.assert_allclose(moved[2], 2 * moved[1])


def test_the_worst_years_do_not_overlap():
    starts = months("2001-01", 30).to_timestamp(how="end").normalize()
    ranks = worst_ranks(pd.DataFrame({"start": starts, "loss": -abs(np.arange(30) - 12.2)}))
    assert pd.Series(ranks).dropna().to_dict() == {0: 3, 12: 1, 24: 2}


@pytest.mark.parametrize(("years", "level"), [(36, 0.995), (289, 0.995), (408, 0.995), (200, 0.9)])
def test_the_bound_seldom_fails_a_right_var_and_mostly_fails_one_of_half_the_size(years, level):
    allowed = allowed_exceedances(years, level)
    assert allowed == 12 * binom.ppf(0.99, -(-years // 12), 1 - level)
    random, shape = np.random.default_rng(2), (3000, years + 12)
    smooth = random.standard_normal(shape)
    jumpy = smooth + 12 * random.exponential(size=shape) * (random.random(shape) < 0.1 / 12)
    for monthly in (jumpy, smooth):
        walks = monthly.cumsum(axis=1)
        losses = walks[:, 12:] - walks[:, :-12]
        counts = (losses > np.quantile(losses, level)).sum(axis=1)
        # The stated 1%, and the 1% more that crises which show in only some months can add.
        assert (counts > allowed).mean() < 0.02
    if years > 200:
        halved = (losses > norm.ppf(level) * 12**0.5 / 2).sum(axis=1)
        assert (halved > allowed).mean() > 0.8


@pytest.fixture(scope="module")
def treasury_run(shared_workspace):
    def run(*settings):
        return run_for(
            shared_workspace,
            ["portfolio_acceptance", "portfolio_backtest_sections"],
            f"inputs.yields='{PAR_YIELDS}'",
            f"portfolio.holdings='{CASES / 'bonds_treasury.csv'}'",
            "as_of=2021-10-31",
            "portfolio.step_months=12",
            "simulation.scenarios=100",
            "simulation.months=12",
            *settings,
        )

    return run


@pytest.fixture(scope="module")
def normal_run(treasury_run):
    return treasury_run("market.treasury=normal", "portfolio.level=0.95")


def independent(run):
    return run.table("portfolio_acceptance").query("role == 'independent'")


def test_only_the_count_on_earlier_data_is_an_independent_criterion(normal_run):
    run = normal_run
    years = run.table("portfolio_backtest")
    earlier = years.dropna(subset="fitted_to")
    assert (len(years), len(earlier)) == (370, 251)
    [row] = independent(run).itertuples()
    assert (row.criterion, row.verdict, row.upper) == ("var_exceedances", "pass", 48)
    assert row.value == (earlier["loss"] > earlier["var"]).sum() < years["exceeded"].sum()
    assert explain(run, "portfolio.var_exceedances").tree.value == row.value
    page = html.unescape(run.table("portfolio_backtest_sections")["html"].item())
    assert "The worst past year for this portfolio is October 1993 to October 1994" in page
    assert "leave out defaults, migration and equity" in page


def test_on_the_academys_generator_it_warns_and_decides_nothing(treasury_run):
    run = treasury_run()
    assert independent(run).empty
    assert run.table("portfolio_backtest")["fitted_to"].isna().all()
    [text] = [note["text"] for note in run.notes if "past years exceed" in note["text"]]
    assert 'market.treasury = "normal"' in text


@pytest.mark.parametrize(("count", "verdict"), [(166, "not_assessed"), (167, "fail")])
def test_a_calm_decade_and_then_wild_years_fail_once_there_are_36_of_them(
    normal_run, count, verdict
):
    elapsed = np.arange(count)
    level = 0.03 + 0.001 * np.sin(elapsed / 3) + 0.0008 * np.maximum(elapsed - 120, 0)
    dates = pd.date_range(end="2021-10-31", periods=count, freq="ME")
    invented = [pd.DataFrame({"date": dates, "tenor": tenor, "rate": level}) for tenor in (1, 20)]
    table, context = normal_run.table, StepContext(None)
    market = MarketTables(table("market_parameters"), None)
    held = [table(name) for name in ("portfolio_holdings", "portfolio_cash_flows", "as_of")]
    sources = Sources(*held, market, StoredModel(table("modulated_model")))
    history = History(pd.concat(invented), Histories(pd.DataFrame(), pd.DataFrame()), {}, None)
    tested = backtest.function(
        context, sources, ProjectionSettings(), history, 0.99, 1, True, False
    )
    [judged] = exceedance_verdicts(context, tested.backtest_counts, "portfolio")
    assert judged.verdict == verdict


def test_high_yield_on_the_indices_history_has_its_worst_year_in_2008(
    real_file, shared_workspace, tmp_path
):
    (bonds := tmp_path / "invented_bonds.csv").write_text(
        "id,rating,coupon,maturity,par\na,BB,7,2026-12-31,1e6\nb,B,8,2026-12-31,1e6\n"
    )
    run = run_for(
        shared_workspace,
        ["portfolio_backtest"],
        f"inputs.oas='{real_file('ice_ratings_monthly.xlsx')}'",
        f"inputs.yields='{PAR_YIELDS}'",
        f"portfolio.holdings='{bonds}'",
        "as_of=2021-12-31",
        "market.treasury=normal",
        "migration={target = 'one_year', models = []}",
    )
    years = run.table("portfolio_backtest").set_index("rank")
    assert years.loc[1, "end"].year == 2008
    # Nothing before it foretold that year, and today's model holds it.
    assert years.loc[1, "var"] < years.loc[1, "loss"] < years["var"].iloc[0]
