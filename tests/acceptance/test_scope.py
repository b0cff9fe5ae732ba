"""What a verdict says of itself: its criteria's roles, its scope, and when it is strict."""

import json
from dataclasses import asdict
from datetime import date

import pandas as pd
import pytest

from creditesg.acceptance.criteria import CRITERIA
from creditesg.acceptance.scope import Scope
from creditesg.common.bundled import DATA
from creditesg.lineage.step import StepContext
from flows.pipeline import build_plan
from flows.runs.notice import Notice
from flows.runs.outcome_text import print_outcome
from flows.schedule.webhook import send
from schemas.config.loading import load_config
from tasks.acceptance.outcome import outcome

VM20 = f"inputs.vm20={DATA / 'published/vm20_long_term_spreads_2021-12-31.csv'}"
MATRIX = f"inputs.transitions={DATA / 'published/sp_transitions_1981-2010.csv'}"


def table(*verdicts):
    rows = {"criterion": list(CRITERIA)[: len(verdicts)], "verdict": verdicts}
    return pd.DataFrame(rows).assign(
        fund="hy", value=1.0, lower=0.0, upper=2.0, reason="", role="target"
    )


def decided(own=("pass",), other=("pass",), stand_ins=None, *, strict):
    size = pd.DataFrame({"statistic": ["scenarios", "months"], "fund": "all", "value": [10, 360]})
    as_of = pd.DataFrame({"as_of": [pd.Timestamp("2026-03-31")]})
    tables = [table(*own)], {"jlt_acceptance": table(*other)}, size, as_of
    models = ["fund", "jlt"]
    found = outcome.function(StepContext(None), *tables, None, models, [], stand_ins or {}, strict)
    return found.iloc[0]


def wired(step, *settings):
    plan = build_plan(load_config(None, settings).config)
    return next(node.arguments for node in plan.nodes if node.name == step)


@pytest.mark.parametrize(
    ("gap", "why"),
    [
        ({"own": ("pass", "not_assessed")}, "halfway_month could not be assessed"),
        ({"other": ("fail", "pass")}, "the model jlt fails mean_spread"),
        ({"other": ("not_assessed",)}, "the model jlt could not be assessed on mean_spread"),
        ({"stand_ins": {"vm20": date(2021, 12, 31)}}, "bundled data stands in for vm20"),
    ],
)
def test_only_a_strict_verdict_rejects_a_gap(gap, why):
    lenient, strict = decided(**gap, strict=False), decided(**gap, strict=True)
    assert (lenient["status"], lenient["failures"]) == ("accepted", "")
    assert strict["status"] == "rejected"
    assert strict["failures"].startswith(f"acceptance.strict: {why}")
    assert strict["scope"] == lenient["scope"]


def test_a_strict_verdict_leaves_the_other_statuses():
    for verdict, status in (("pass", "accepted"), ("not_assessed", "not_assessed")):
        assert decided([verdict], strict=True)["status"] == status


@pytest.mark.parametrize(
    ("as_of", "months", "words"),
    [
        (date(2026, 3, 31), 51, "4 years 3 months old"),
        (date(2020, 12, 31), -12, "1 year after the valuation date"),
        (date(2021, 12, 15), 0, "of the valuation month"),
    ],
)
def test_a_stand_in_is_aged_at_as_of(as_of, months, words):
    verdicts = pd.Series(["pass", "fail", "not_assessed"])
    scope = Scope.of(verdicts, {"vm20": date(2021, 12, 31)}, as_of, ["fund", "jlt", "jlt"], ["ppa"])
    assert scope.stand_in_age_months == {"vm20": months}
    assert scope.text == (
        "The verdict covers the fund model and the JLT model, but not the PPA curves, with 2 of "
        f"3 criteria assessed. Bundled data stands in for the VM-20 spreads ({words})."
    )


@pytest.mark.parametrize(
    ("settings", "stand_ins", "models"),
    [
        ([VM20, MATRIX], [], ["fund"]),
        (["check.files=['a.csv']"], ["vm20"], ["files"]),
        ([VM20, "portfolio.model=jlt"], ["transitions", "portfolio.holdings"], ["fund", "jlt"]),
        ([VM20, MATRIX, "ppa={}", "migration={}"], ["ppa.bonds"], ["fund", "modulated"]),
    ],
)
def test_the_scope_follows_the_config(settings, stand_ins, models):
    given = wired("accept.outcome", *settings)
    assert (list(given["stand_ins"]), given["models"]) == (stand_ins, models)


def test_only_what_a_model_was_calibrated_to_is_a_target():
    def targets(model, *settings):
        roles = wired(f"accept.{model}_criteria", f"migration.models=['{model}']", *settings)
        return {name for name, role in roles["roles"].items() if role == "target"}

    assert targets("modulated") == {"mean_spread", "mean_excess_return", "halfway_month"}
    assert targets("modulated", "migration.target=history") == targets("jlt") == set()


def test_every_outlet_gives_the_same_verdict_and_scope(pipeline, web, monkeypatch, capsys):
    ended, run = pipeline()
    roles = run.table("acceptance").groupby("role")["criterion"].agg(set)
    assert roles["target"] == {"mean_spread", "mean_excess_return"}
    assert roles["independent"] == {"halfway_month", "excess_return_cap"}
    scope = {
        "assessed": 34,
        "not_assessed": 0,
        "stand_ins": ["vm20", "transitions"],
        "stand_in_age_months": {"vm20": 0, "transitions": 132},
        "models": ["fund"],
        "not_covered": [],
    }
    assert asdict(ended.scope) == scope
    monkeypatch.setenv("CREDITESG_WEBHOOK_URL", web.url)
    notice = Notice.of("2021Q4", ended)
    assert send(notice)
    posted = json.loads(web.requests[0].body)
    capsys.readouterr()
    print_outcome(ended, as_json=True)
    assert json.loads(capsys.readouterr().out)["scope"] == posted["scope"] == scope
    print_outcome(ended, as_json=False)
    header = ended.report.read_text("utf-8").partition("<nav")[0]
    for shown in (capsys.readouterr().out, header, notice.markdown(), posted["text"]):
        assert "ACCEPTED" in shown
        assert ended.scope.text in shown
    manual = (DATA.parent / "docs/tasks/report.md").read_text("utf-8")
    assert ended.summary in " ".join(manual.split())
