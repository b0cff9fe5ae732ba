import datetime
import re

import pytest

from creditesg.common.errors import InputError
from schemas.config.loading import load_config
from schemas.config.root import Config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows(tmp_path, encoding):
    (tmp_path / "creditesg.toml").write_bytes(
        "# é\r\n[simulation]\r\nseed = 5\r\n".encode(encoding)
    )
    loaded = load_config(tmp_path)
    assert (loaded.config.simulation.seed, loaded.folder) == (5, tmp_path)


def test_set_takes_dotted_keys_and_toml_values():
    settings = ["as_of=2020-06-30", "simulation.start_spreads.hy=0.05", "inputs.oas=a b.csv"]
    config = load_config(None, settings).config
    assert config.as_of == datetime.date(2020, 6, 30)
    assert config.simulation.start_spreads["hy"] == 0.05
    assert config.simulation.start_spreads["ig_1_5"] == 0.0048
    assert config.inputs.oas == ("a b.csv",)


def test_a_users_fund_is_filled_in_from_the_one_it_is_like():
    config = load_config(None, ['funds.bbb={like="ig_5_10", ratings=["Baa1", "BBB-"]}']).config
    assert list(config.funds) == ["ig_1_5", "ig_5_10", "ig_long", "hy", "bbb"]
    assert (config.funds["bbb"].ratings, config.funds["bbb"].lives) == (("BBB+", "BBB-"), (6, 10))
    assert Config.model_validate(config.model_dump(mode="json")) == config


def test_a_published_fund_keeps_its_definition_whatever_it_is_like():
    fund = load_config(None, ["funds.hy.like=ig_long"]).config.funds["hy"]
    assert (fund.like, fund.ratings, fund.maturity_years) == ("ig_long", ("BB-", "B+"), 7)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            "simulation.senarios=5",
            "simulation.senarios is not a known key. Did you mean scenarios?",
        ),
        ("funds.hy.maturity=5", "Did you mean maturity_years?"),
        ("zzz=1", "The keys there are as_of, inputs"),
        ("simulation.scenarios=0", "simulation.scenarios: should be greater than or equal to 1"),
        ("simulation.scenarios=true", "should be a whole number"),
        ("simulation.start_spreads.hy=358", "write 358 bp as 0.0358"),
        ("simulation.start_spreads.junk=0.03", "there is no such fund"),
        ("funds.bbb.maturity_years=5", "funds.bbb.like"),
        ('funds.hy.ratings=["B", "BB"]', "[best, worst]"),
        ("calibration.beta=nan", "finite"),
        ("as_of=20211231", "should be a date, as 2021-12-31"),
        ("as_of=31/12/2021", "should be a date, as 2021-12-31"),
        ("diagnostics.backtest_from=86400", "should be a date, as 2021-12-31"),
        ("calibration.beta=true", "calibration.beta: should be a number, not true"),
        ("market.correlations.credit.rate_level=true", "should be a number, not true"),
        ("funds.hy.lives=[true, 5]", "should be a number, not true"),
        ("calibration.beta=3%", "no % or comma"),
        ("seed=2", "Did you mean simulation.seed?"),
        ("simulation.as_of=2021-12-31", "Did you mean as_of, above the first section?"),
        ("market.t_groups=[{drivers=['credit'], df=3}]", "are drivers, degrees_of_freedom."),
        ("migration=true", "{} for the defaults"),
        ("read.oas.unit=bps", "or 'bp', not 'bps'.\nCorrect it"),
        ("market.start_curve.1Y=0.02", "as 3m or 20y"),
        ("funds.BBB.like=hy", "in lower case"),
        ('inputs.oas="C:\\temp\\new.csv"', "forward slashes"),
        ("inputs.oas=", "write KEY=VALUE"),
        ("simulation.seed=2\nas_of=2020-12-31", "should be a whole number"),
        ("simulation.seed", "write KEY=VALUE"),
        ("simulation.seed.x=1", "seed is a value"),
        ("inputs.oas=[a.csv]", "not valid TOML"),
    ],
)
def test_faults_are_named(setting, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_config(None, [setting])


def test_bad_toml_names_the_file_and_line(tmp_path):
    (tmp_path / "q.toml").write_text("[inputs]\noas = history.csv\n")
    with pytest.raises(InputError, match=r"q\.toml.*line 2"):
        load_config(tmp_path / "q.toml")


@pytest.mark.parametrize(
    ("word", "message"),
    [("spreads.xlsx", "under [inputs]"), ("simulation.seed=2", "put --set before it")],
)
def test_something_else_in_the_place_of_the_config(word, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_config(word)


@pytest.mark.parametrize(
    "settings",
    [
        ["migration.jump_rate=1", "migration.models=['eigenvalue', 'jlt_cir']"],
        ["migration.recoveries.HY=0.3", "migration.models=['jlt']"],
        ["migration.target=history", "migration.models=['jlt']"],
        ["migration.high_yield=by_grade", "migration.models=['eigenvalue']"],
        ["migration.jlt_recovery=0.3"],
        ["migration.eigenvalue.recovery=0.3"],
        ["cost_of_capital.ratings=ratings.csv"],
    ],
)
def test_a_setting_that_nothing_reads_is_refused(settings):
    with pytest.raises(
        InputError, match=rf"{settings[0].split('=')[0].split('.')[1]} has no effect"
    ):
        load_config(None, settings)


def test_the_portfolios_model_reads_the_migration_settings():
    settings = ["migration.jlt_recovery=0.3", "portfolio.model=jlt", "portfolio.holdings=a.csv"]
    assert load_config(None, settings).config.portfolio_model == "jlt"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("oas.csv", b"date,hy", "is data, not a config"),
        ("a.toml", b"as_of = 2021-12-31\n# caf\xe9", "line 2: is not UTF-8"),
        ("a.toml", b'cluster.dask = "yes"', 'cluster.dask: give "local", or a scheduler'),
    ],
)
def test_a_file_that_is_no_sound_config_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / name)
