import re
from math import nan

import pandas as pd
import pytest

from creditesg.acceptance.criteria import Verdict
from creditesg.acceptance.verdict_text import criteria_matrix, failure_text


def matrix(*verdicts):
    return criteria_matrix(pd.DataFrame(verdicts))


@pytest.mark.parametrize(
    ("lower", "upper", "inside", "outside"),
    [(22, 26, 25.5, 27), (22, 26, 22.5, 21), (nan, 0, -0.5, 0.1), (0.8, nan, 0.99, 0.7)],
)
def test_the_mark_is_in_the_band_only_if_the_value_is_in_its_bounds(lower, upper, inside, outside):
    # The style sheet draws the band from 20% to 80%, or on to the edge where there is no bound.
    low, high = 0 if pd.isna(lower) else 20, 100 if pd.isna(upper) else 80
    for value in (inside, outside):
        row = Verdict("halfway_month", "hy", value, lower, upper, nan, "pass", "", "target")
        [place] = re.findall(r"--at:(\d+)%", matrix(row))
        assert (low <= int(place) <= high) == (value == inside)


def test_the_matrix_gives_each_reason_once_with_its_funds():
    text = matrix(
        Verdict("mean_spread", "ig_1_5", 0.0107, 0.01, 0.011, nan, "pass", "", "target"),
        Verdict("mean_spread", "hy", 0.05, 0.04, 0.045, nan, "fail", "too high", "target"),
        *(
            Verdict("halfway_month", fund, nan, 22, 26, nan, "not_assessed", "short", "independent")
            for fund in ("ig_1_5", "hy")
        ),
    ).striptags()
    assert "500.0 bp400.0 to 450.0 bp" in text
    assert "FAIL for steady-state mean spread (HY): too high." in text
    assert text.endswith("not assessed for months to halfway: short.")


def test_a_near_miss_is_not_rounded_onto_its_bound():
    row = Verdict("spread_equity_variance", "hy", 0.49997, 0.5, 0.7, nan, "fail", "low", "target")
    assert "0.49997, against 0.500 to 0.700" in failure_text(row)
    assert ">0.49997<" in matrix(row)
