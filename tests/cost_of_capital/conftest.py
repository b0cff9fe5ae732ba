import numpy as np
import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from creditesg.common.ratings import LETTERS
from creditesg.cost_of_capital.spreads import RatingModel
from creditesg.migration.generator import TransitionMatrix, estimate_generator


@pytest.fixture(scope="session")
def paper_estimate():
    rows = pd.read_csv(DATA / "published/cost_of_capital_transitions.csv", index_col=0).to_numpy()
    return estimate_generator(TransitionMatrix((*LETTERS, "D"), rows / rows.sum(1)[:, np.newaxis]))


@pytest.fixture(scope="session")
def paper_model(paper_estimate):
    return RatingModel(LETTERS, paper_estimate.logarithm[:-1, :-1])
