"""What the market's models and steps refuse, or warn of. All figures are invented."""

import numpy as np
import pytest

from creditesg.bonds.treasury import ParCurve
from creditesg.common.errors import InputError
from creditesg.market.copula_fit import fit_copula
from creditesg.market.copulas import Copula, TailGroup
from creditesg.market.correlation import Correlation
from creditesg.market.equity import LogVolatilityEquity
from creditesg.market.model import Market
from creditesg.market.rates import AcademyRates
from creditesg.market.supplied import fit_recovery
from schemas.config.loading import load_config
from tests.partial_runs import run_for

PAIR = Correlation.from_pairs("ab", {("a", "b"): 0.5})
RISING = np.arange(40.0)

FAULTS = {
    "one row and one column": lambda: Correlation(("a", "b"), ((1.0,),)),
    "must be symmetric": lambda: Correlation(("a", "b"), ((1.0, 0.2), (0.3, 1.0))),
    "'c'. are not among": lambda: Copula(PAIR, (TailGroup(("c",), 4),)),
    "in only one group": lambda: Copula(PAIR, (TailGroup(("a",), 4), TailGroup(("a", "b"), 5))),
    "1 or more degrees": lambda: Copula(PAIR, (TailGroup(("a",), 0.5),)),
    "36 months of residuals, not 35": lambda: fit_copula({"a": RISING[:35], "b": RISING[:35]}),
    "of b are missing or constant": lambda: fit_copula({"a": RISING, "b": np.ones(40)}),
    "two or more drivers": lambda: fit_copula({"a": RISING, "b": -RISING}, ["a"]),
    "has no likelihood": lambda: fit_copula({"a": RISING, "b": -RISING}, ["ab"]),
    "20-year yield above zero": lambda: AcademyRates(ParCurve((1.0, 20.0), (0.01, 0.0))),
    "Maturities must be above zero": lambda: Market().simulate(1, range(1), 1).par_yields([0]),
    "no scenarios to recover": lambda: fit_recovery([]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_an_impossible_model_is_refused(message):
    with pytest.raises(InputError, match=message):
        FAULTS[message]()


def test_shocks_of_different_shapes_are_refused():
    long, short = np.zeros((2, 3)), np.zeros((2, 2))
    with pytest.raises(ValueError, match="two equity shocks"):
        LogVolatilityEquity().paths(long, short)
    with pytest.raises(ValueError, match="three rate shocks"):
        AcademyRates().paths(long, long, short)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["market.treasury=3"], "flat yield as a decimal"),
        (["market.start_curve.1y=2.5"], "less than 0.25"),
        (["market.treasury=0.03", "market.start_curve.1y=0.02"], 'set treasury = "airg" or "no'),
        (["market.treasury=normal", "market.mean_reversion_point=0.04"], 'needs treasury = "airg"'),
        (["market.treasury=normal", "market.correlations.rate_level.rate_slope=0.1"], "from hist"),
        (["market.correlations.credit.credit=0.5"], "one correlation with each other"),
        (['market.t_groups=[{drivers=["credit"]}]'], "needs degrees_of_freedom"),
        (["market.shared_mixing=true"], "no effect without t_groups"),
        (
            [
                "market.supplied.files='theirs.csv'",
                'market.t_groups=[{drivers=["credit"], degrees_of_freedom=4}]',
            ],
            "remove t_groups",
        ),
    ],
)
def test_bad_market_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_config(None, settings)


def test_a_fit_that_is_asked_for_needs_history(shared_workspace):
    with pytest.raises(InputError, match="no copula can be fitted: it takes 36 months"):
        run_for(shared_workspace, ["copula_fit"], "market.fit=true")


@pytest.fixture
def supply(shared_workspace, tmp_path):
    def run(text):
        (path := tmp_path / "invented.csv").write_text(text)
        return run_for(shared_workspace, ["supplied_shocks"], f"market.supplied.files='{path}'")

    return run


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,month,equity_variance\n1,0,.03\n1,1,.04\n", "variance needs its returns"),
        ("scenario,month,treasury_20y\n1,1,.03\n1,2,.04\n", "treasury_20y has no month 0"),
    ],
)
def test_supplied_scenarios_that_lack_a_part_are_refused(supply, text, message):
    with pytest.raises(InputError, match=message):
        supply(text)


def test_an_odd_tenor_and_scenarios_that_do_not_vary_are_warned_of(supply):
    run = supply("scenario,month,treasury_18m,treasury_20y\n1,0,.02,.03\n1,1,.02,.03\n")
    notes = " ".join(note["text"] for step in run.steps for note in step.notes)
    assert "treasury_18m is not read" in notes
    assert "do not vary at random" in notes
