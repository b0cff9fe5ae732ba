"""The report's first screen."""

import pandas as pd

from creditesg.lineage.headline import Headline
from creditesg.report.overview import Baseline, overview


def test_a_failing_criterion_that_came_or_went_is_a_change():
    results = [Headline("hy.new", "HY, new test", "", 1.0, "acceptance", verdict="fail")]
    moves = pd.DataFrame({"name": ["hy.new", "hy.old"], "verdict_before": ["", "fail"]})
    page = overview(results, Baseline("run 3fa9", [], []), moves, [], 0)
    assert "New test for HY: absent then, fail now." in page
    assert "Failed then, and no longer judged: HY old." in page
    assert "Neither" not in page
