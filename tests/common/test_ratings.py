import pytest

from creditesg.common.ratings import (
    LETTERS,
    NOTCHES,
    best_first,
    is_investment_grade,
    is_unrated,
    letter_grade,
    parse_rating,
)

MOODYS = "Aaa Aa1 Aa2 Aa3 A1 A2 A3 Baa1 Baa2 Baa3 Ba1 Ba2 Ba3 B1 B2 B3 Caa1 Caa2 Caa3 Ca C"


def test_the_agencies_scales_line_up():
    for moodys, notch in zip(MOODYS.split(), NOTCHES, strict=True):
        for label in (moodys, moodys.upper(), notch, notch.lower(), f"{moodys} / {notch}"):
            assert parse_rating(label) == notch


@pytest.mark.parametrize(
    ("label", "rating"),
    [
        ("BBB- *-", "BBB-"),
        ("BBB /*+", "BBB"),
        ("(P)Baa1", "BBB+"),
        ("A\u2212", "A-"),
        ("BB+u", "BB+"),
        ("A+ (Watch Neg)", "A+"),
        ("BBB1", "BBB+"),
        ("AA3", "AA-"),
        ("BBB (low)", "BBB-"),
        ("Baa", "BBB"),
        ("CCC/C", "CCC"),
        ("Caa-C", "CCC"),
        ("Ca-C", "CC"),
        ("SD", "D"),
        ("Default", "D"),
        ("Baa1/BBB", None),
        ("AAA+", None),
        ("ABC", None),
        ("NR", None),
        ("", None),
    ],
)
def test_labels(label, rating):
    assert parse_rating(label) == rating


def test_grades_and_order():
    assert best_first(map(letter_grade, reversed(NOTCHES))) == list(LETTERS)
    assert sum(map(is_investment_grade, NOTCHES)) == 10
    assert is_unrated(" wr ")
    assert not is_unrated("B")
