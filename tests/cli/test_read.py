import pytest

from creditesg.common.bundled import DATA

VM20 = DATA / "published/vm20_long_term_spreads_2021-12-31.csv"


@pytest.fixture
def spreads(tmp_path):
    path = tmp_path / "hy.csv"
    path.write_text("date,value\n2021-10-29,15\n2021-11-30,16\n2021-12-31,17\n")
    return path


@pytest.mark.parametrize("key", ["unit", "read.oas.unit"])
def test_the_table_and_the_inferences_go_their_own_ways(cli, spreads, key):
    settings = ("--set", f"{key}=bp", "--set", "as_of=2021-11-30")
    done = cli("read", "oas", spreads, *settings, "--format", "csv")
    assert done.stdout.replace('"', "").splitlines() == [
        "date,series,spread",
        "2021-10-31,hy,0.0015",
        "2021-11-30,hy,0.0016",
    ]
    assert done.stderr == "inferred: hy.csv: hy read as bp, as set.\n"


@pytest.mark.parametrize(
    ("settings", "message"),
    [((), "Set read.oas.unit to"), (("--set", "units=bp"), "Did you mean unit?")],
)
def test_a_refusal_names_the_setting(cli, spreads, settings, message):
    done = cli("read", "oas", spreads, *settings)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_runs_other_settings_are_checked_and_change_nothing(cli, spreads):
    words = ("read", "oas", spreads, "--set", "unit=bp")
    assert cli(*words, "--set", "simulation.seed=2").stdout == cli(*words).stdout != ""
    assert "simulation.seed" in cli(*words, "--set", "simulation.seed=-1").stderr


def test_odd_spreads_are_reported_with_their_dates(cli, spreads):
    spreads.write_text("date,hy (bp)\n2021-10-29,300\n2021-11-30,-5\n2021-12-31,310\n")
    done = cli("read", "oas", spreads)
    assert done.returncode == 0
    assert "hy is -5.0 bp at 2021-11-30" in done.stderr


@pytest.mark.parametrize(
    ("kind", "path"),
    [("vm20", VM20), ("transitions", VM20.parent / "cost_of_capital_transitions.csv")],
)
def test_what_is_printed_reads_back(cli, tmp_path, kind, path):
    printed = cli("read", kind, path, "--format", "csv").stdout
    (tmp_path / "again.csv").write_text(printed)
    assert cli("read", kind, tmp_path / "again.csv").stdout == cli("read", kind, path).stdout != ""


def test_bonds(cli, tmp_path):
    path = tmp_path / "bonds.csv"
    path.write_text("id,rating,market_value,coupon,maturity\nX1,Baa2,1000,4.5,01/02/2030\n")
    assert "portfolio.read.bonds.date_order" in cli("read", "bonds", path).stderr
    assert "2030-02-01" in cli("read", "bonds", path, "--set", "date_order=dmy").stdout


def test_the_frameworks_are_not_imported(command, spreads):
    done = command("read", "oas", spreads, "--set", "unit=bp", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "pandas" in imported
    frameworks = {"prefect", "pandera", "great_expectations", "numba", "scipy", "matplotlib"}
    assert not imported & frameworks


def test_cash_flows_and_their_unused_columns(cli, tmp_path):
    path = tmp_path / "payments.csv"
    path.write_text("Term,Gross,Net\n1,120,100\n2,110,90\n")
    assert (
        'set portfolio.read.cash_flows.columns to { amount = "'
        in cli("read", "cash_flows", path).stderr
    )
    setting = 'portfolio.read.cash_flows.columns={ amount = "Net" }'
    done = cli("read", "cash_flows", path, "--set", setting, "--format", "csv")
    assert done.stdout.replace('"', "").split() == [
        "payment,date,term,amount",
        "1,,1,100",
        "2,,2,90",
    ]
    assert 'unused: payments.csv: "Gross".' in done.stderr


def test_a_choice_among_words_may_be_in_any_letter_case(cli, spreads):
    lower, *others = (
        cli("read", "oas", spreads, "--set", unit).stdout
        for unit in ("unit=bp", "unit=BP", "unit.hy=Bp")
    )
    assert others == [lower, lower] != ["", ""]


def test_the_help_lists_the_kinds_and_another_is_refused(cli):
    assert "vm20_default_costs, transitions" in " ".join(cli("read", "--help").stdout.split())
    refused = cli("read", "spreads", "a.csv")
    assert refused.returncode == 2
    assert "invalid choice: 'spreads'" in refused.stderr


def test_the_main_help_imports_no_reader(command):
    done = command("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"pandas", "pydantic"}
