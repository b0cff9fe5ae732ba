"""Credit ratings. Inside the project every rating is a label of the S&P scale."""

import re
from collections.abc import Iterable

DEFAULT = "D"
# Best first. The first twenty are VM-20's ratings 1 to 20.
NOTCHES = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-"),
    *("BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C"),
)
LETTERS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
VM20_RATINGS = NOTCHES[:20]

_RANKS = {rating: rank for rank, rating in enumerate((*NOTCHES, DEFAULT))}
_MOODYS_GRADES = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}
_MODIFIERS = {"1": "+", "2": "", "3": "-", "HIGH": "+", "H": "+", "LOW": "-", "L": "-"}
_DEFAULTS = {"D", "DD", "DDD", "SD", "RD", "LD", "DEF", "DEFAULT", "DEFAULTS", "DEFAULTED"}
_UNRATED = {"NR", "WR", "WD", "NA", "N/A", "N.R.", "NOTRATED", "UNRATED", "WITHDRAWN"}
# Watch and outlook marks, and the tags for provisional, unsolicited and structured ratings.
_MARKS = re.compile(
    r"/?\*[+-]?|\((P|SF|EXP|U|HYB|CR)\)"
    r"|[(/]?(CREDITWATCH|WATCH|CW|RW|OUTLOOK)?(NEG(ATIVE)?|POS(ITIVE)?|STABLE|DEV(ELOPING)?)\)?$"
)
_NOTCH = re.compile(r"(?P<grade>[ABC]{1,3})\(?(?P<modifier>[-+123]|HIGH|LOW|H|L)?\)?(U|E|SF|PI)?")
# "CCC/C", "Caa-C", "Ca-C", "CCC and below": the lowest grades pooled, named by the best of them.
_POOLED = re.compile(r"(?P<grade>CCC|CAA|CC|CA)((/|-|TO|_)CC?|/CC/C|(AND|OR|&)(BELOW|LOWER))")


def parse_rating(label: str) -> str | None:
    """The S&P label for one of S&P, Moody's, Fitch, DBRS or an index, in any letter case.

    None if it is no rating, or a pair such as `Baa1/BBB` whose halves disagree.
    """
    text = without_marks(label)
    if text in _DEFAULTS:
        return DEFAULT
    if pooled := _POOLED.fullmatch(text):
        return _notch(pooled["grade"])
    halves = {_notch(half) for half in text.split("/")}
    return halves.pop() if len(halves) == 1 else None


def without_marks(label: str) -> str:
    """In capitals, with no spaces, outlook, watch mark or tag in brackets."""
    return _MARKS.sub("", _compact(label))


def is_unrated(label: str) -> bool:
    """Whether the label says that there is no rating: NR, WR and the like."""
    return _compact(label) in _UNRATED


def rank(rating: str) -> int:
    """0 for AAA, one more for each notch down, and 21 for default."""
    return _RANKS[rating]


def best_first(ratings: Iterable[str]) -> list[str]:
    """The distinct ratings, in order."""
    return sorted(set(ratings), key=rank)


def letter_grade(rating: str) -> str:
    """One of `LETTERS`, or D. CC and C count as CCC, as in the agencies' matrices."""
    grade = rating.rstrip("+-")
    return "CCC" if grade in ("CC", "C") else grade


def is_investment_grade(rating: str) -> bool:
    return rank(rating) <= rank("BBB-")


def _compact(label: str) -> str:
    return re.sub("[\u2010-\u2015\u2212]", "-", "".join(label.upper().split()))


def _notch(text: str) -> str | None:
    if not (match := _NOTCH.fullmatch(text)):
        return None
    modifier = match["modifier"] or ""
    rating = _MOODYS_GRADES.get(match["grade"], match["grade"]) + _MODIFIERS.get(modifier, modifier)
    return rating if rating in _RANKS else None
