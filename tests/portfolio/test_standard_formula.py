import numpy as np
import pytest

from creditesg.portfolio.standard_formula import (
    REGIMES,
    MarketCharges,
    credit_quality,
    spread_factors,
)

# A step of 0.01 years to each side of an edge. The figures are the regulation's own arithmetic,
# worked out apart from the code, so only rounding is allowed for.
EDGES = [4.99, 5, 5.01, 9.99, 10, 10.01, 14.99, 15, 15.01, 19.99, 20, 20.01]
AT_EDGES = {
    "AAA": [4.491, 4.5, 4.505, 6.995, 7, 7.005, 9.495, 9.5, 9.505, 11.995, 12, 12.005],
    "AA": [5.489, 5.5, 5.506, 8.494, 8.5, 8.505, 10.995, 11, 11.005, 13.495, 13.5, 13.505],
    "A": [6.986, 7, 7.007, 10.493, 10.5, 10.505, 12.995, 13, 13.005, 15.495, 15.5, 15.505],
    "BBB": [12.475, 12.5, 12.515, 19.985, 20, 20.01, 24.99, 25, 25.01, 29.99, 30, 30.005],
    # The one place where the table jumps: 46.5 at 20 years and 46.6 just above.
    "BB": [22.455, 22.5, 22.525, 34.975, 35, 35.018, 43.982, 44, 44.005, 46.495, 46.5, 46.605],
    "B": [37.425, 37.5, 37.542, 58.458, 58.5, 58.505, 60.995, 61, 61.005, 63.495, 63.5, 63.505],
    None: [14.97, 15, 15.017, 23.483, 23.5, 23.512, 29.488, 29.5, 29.512, 35.488, 35.5, 35.505],
}
ONE_YEAR = {"AAA": 0.9, "AA": 1.1, "A": 1.4, "BBB": 2.5, "BB": 4.5, "B": 7.5, None: 3.0}


def percent(regime, rating, durations):
    qualities = [credit_quality(rating)] * len(durations)
    return 100 * spread_factors(regime, qualities, np.array(durations, float))


@pytest.mark.parametrize("rating", AT_EDGES)
def test_article_176_on_both_sides_of_every_band_edge(rating):
    assert percent("article_176", rating, EDGES) == pytest.approx(AT_EDGES[rating], rel=1e-12)


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize(("rating", "charge"), ONE_YEAR.items())
def test_duration_counts_as_at_least_a_year(regime, rating, charge):
    expected = [charge, charge, charge, 1.01 * charge]
    assert percent(regime, rating, [0, 0.99, 1, 1.01]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("rating", "reached"),
    {"AAA": 196, "AA": 193, "A": 189, "BBB": 160, "BB": 126.8, "B": 93, None: 149}.items(),
)
def test_article_176_stops_at_the_whole_value(rating, reached):
    around = [reached - 0.01, reached, reached + 0.01]
    assert percent("article_176", rating, around) == pytest.approx([99.995, 100, 100], rel=1e-12)


@pytest.mark.parametrize(
    ("rating", "cap", "most"),
    [
        ("AAA", 36, 32.4),
        ("AA", 29, 31.9),
        ("A", 23, 32.2),
        ("BBB", 13, 32.5),
        ("BB", 10, 45.0),
        ("B", 8, 60.0),
        (None, 12, 36.0),
    ],
)
def test_qis5_on_both_sides_of_every_cap(rating, cap, most):
    expected = [most - 0.01 * ONE_YEAR[rating], most, most]
    assert percent("qis5", rating, [cap - 0.01, cap, cap + 0.01]) == pytest.approx(expected)


def test_notches_fall_in_their_letter_grade():
    notches = ["AA+", "AA-", "A+", "BBB-", "BB+", "BB-", "B+", "CCC", "C", "D"]
    expected = ["AA", "AA", "A", "BBB", "BB", "BB", *["B or lower"] * 4]
    assert [credit_quality(notch) for notch in notches] == expected


@pytest.mark.parametrize("regime", REGIMES)
def test_a_junior_bond_takes_the_dearer_of_the_rating_and_none(regime):
    years = np.arange(0, 200, 0.25)
    for rating in ("AAA", "AA", "A", "BBB-", "BB+", "B", "D"):
        junior, rated, unrated = (
            spread_factors(regime, [quality] * len(years), years)
            for quality in (credit_quality(rating, True), credit_quality(rating), "unrated")
        )
        assert junior == pytest.approx(np.maximum(rated, unrated))


def test_the_amendment_moves_only_spread_with_falling_rates():
    for down, lost in ((50, 2 * 0.25 * 100 * 50), (10, 0)):
        before, after = (
            MarketCharges(100, 20, down, 30, 20, 11, 7, regulation=text).capital("article_176")
            for text in ("2015/35", "2026/269")
        )
        assert before**2 - after**2 == pytest.approx(lost)


def quadratic_form(a, charges):
    # Interest, equity, property, spread, currency, concentration, illiquidity.
    matrix = np.array(
        [
            [1, a, a, a, 0.25, 0, 0],
            [a, 1, 0.75, 0.75, 0.25, 0, 0],
            [a, 0.75, 1, 0.5, 0.25, 0, 0],
            [a, 0.75, 0.5, 1, 0.25, 0, -0.5],
            [0.25, 0.25, 0.25, 0.25, 1, 0, 0],
            [0, 0, 0, 0, 0, 1, 0],
            [0, 0, 0, -0.5, 0, 0, 1],
        ]
    )
    return np.sqrt(np.array(charges) @ matrix @ charges)


@pytest.mark.parametrize(
    ("up", "down", "qis5", "in_force"),
    [
        (200, 10, (0, 200), (0, 200)),
        (10, 50, (0.5, 50), (0.5, 50)),
        # The upward charge is larger, but the downward total is: the regimes part ways.
        (50.01, 50, (0.5, 50), (0, 50.01)),
        (50, 50, (0.5, 50), (0.5, 50)),
    ],
)
def test_market_aggregation(up, down, qis5, in_force):
    charges = MarketCharges(100, up, down, 30, 20, 11, 7, 13)
    others = [30, 20, 100, 11, 7]
    assert charges.capital("qis5") == pytest.approx(quadratic_form(qis5[0], [qis5[1], *others, 13]))
    assert charges.capital("article_176") == pytest.approx(
        quadratic_form(in_force[0], [in_force[1], *others, 0])
    )
