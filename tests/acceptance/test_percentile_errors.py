import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditesg.acceptance.measurements import LEVELS
from creditesg.acceptance.percentile_errors import percentile_error


@pytest.mark.parametrize("level", [0.01, 0.5, 0.99])
def test_it_is_the_closed_form_for_a_normal_law(level):
    law = stats.norm(1, 0.2)
    expected = math.sqrt(level * (1 - level) / 5000) / law.pdf(law.ppf(level))
    assert percentile_error(pd.Series(law.ppf(LEVELS), LEVELS), level, 5000) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("level", [0.01, 0.5, 0.99])
def test_it_matches_the_scatter_between_seeds_of_a_skewed_law(level):
    wealth = 1.3 - np.random.default_rng(1).lognormal(-2, 0.6, (400, 2000))
    sets = pd.DataFrame(np.quantile(wealth, LEVELS, axis=1), LEVELS)
    errors = [percentile_error(sets[seed], level, 2000) for seed in sets]
    # A deviation of 400 values is known to 3.5%; three of those, and 5% for the curved slope.
    assert np.mean(errors) == pytest.approx(sets.loc[level].std(), rel=0.16)


def test_a_tail_of_a_few_scenarios_has_none():
    assert math.isnan(percentile_error(pd.Series(LEVELS, LEVELS), 0.01, 400))
