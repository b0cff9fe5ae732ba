"""What one cell of a bond list says of its rating, on each of the scales that lists use.

Each reading is a rank, as in `ratings.rank`: NaN for no rating, None where it is not understood.
"""

import math
import re

from creditesg.common import ratings

# The short-term ratings of S&P, Fitch, Moody's and DBRS that no long-term scale has.
_SHORT_TERM = re.compile(r"A-[123]\+?|A1\+|F-?[123]\+?|P(RIME)?-?[123]|NP|R-[1-5](\(?[A-Z]+\)?)?")
# B and C are on both scales. As short-term ratings they go with these long-term grades.
_PAIRED_GRADES = {"B": ("BB", "B"), "C": ("CCC",)}
# In Solvency II's templates 2a, 3a and 3b are internal assessments, and 9 is no rating.
_STEP = re.compile(r"(?:CQS|STEP)?([0-69]|2A|3[AB])(?:[.,]0+)?")
_DESIGNATION = re.compile(
    r"(?:NAIC)?-?(?P<number>[1-6])(?:[.,]0+|\.?(?P<letter>[A-G])??)"
    r"(?P<symbol>FE|FM|PL|S|(?P<provisional>Z\*?|YE|IF|(?:PL|PR)?GI|\*))?"
)
_CATEGORIES = {
    "1": ratings.NOTCHES[:7],
    **{str(number): ratings.NOTCHES[3 * number + 1 : 3 * number + 4] for number in range(2, 6)},
    "6": (),
}
_WHOLE_CATEGORIES = {"1": "A", "2": "BBB", "3": "BB", "4": "B", "5": "CCC", "6": "CC"}


def agency_rank(label: str) -> float | None:
    """Of one rating, of a long-term and a short-term one, or of several agencies' in one cell."""
    if ratings.is_unrated(label):
        return math.nan
    if rating := ratings.parse_rating(label):
        return ratings.rank(rating)
    if "/" not in label or not (parts := _parts(label)):
        return None
    if ends_in_b_or_c(label):
        long_term = ratings.parse_rating(parts[0]) or ""
        paired = ratings.letter_grade(long_term) in _PAIRED_GRADES[parts[1]]
        return ratings.rank(long_term) if paired else None
    ranks = [agency_rank(part) for part in parts if not _SHORT_TERM.fullmatch(part)]
    if not ranks or None in ranks:
        return None
    given = sorted(rank for rank in ranks if rank is not None and not math.isnan(rank))
    return max(given[:2], default=math.nan)


def ends_in_b_or_c(label: str) -> bool:
    """Whether it is a pair such as `BB+/B`, whose second part could be of either term."""
    parts = _parts(label)
    if len(parts) != 2 or parts[1] not in _PAIRED_GRADES or ratings.parse_rating(label):
        return False
    # Moody's has no short-term B or C, so `Ba1/B` is two agencies'.
    first = ratings.parse_rating(parts[0])
    return first in ratings.NOTCHES and not re.match(r"(\(P\))?(BA|CA|[ABC]+\d)", parts[0])


def is_structured(label: str) -> bool:
    return "SF" in label.upper()


def step_rank(label: str) -> float | None:
    """Of a Solvency II credit quality step."""
    match = _STEP.fullmatch(_compact(label))
    if ratings.is_unrated(label) or (match and match[1] == "9"):
        return math.nan
    return ratings.rank(ratings.LETTERS[int(match[1][0])]) if match else None


def designation_rank(label: str) -> float | None:
    """Of an NAIC designation, such as `2.C FE`: a number, a modifier and a symbol."""
    if ratings.is_unrated(label):
        return math.nan
    if not (match := _DESIGNATION.fullmatch(_compact(label))):
        return None
    if not match["letter"]:
        return ratings.rank(_WHOLE_CATEGORIES[match["number"]])
    notches = dict(zip("ABCDEFG", _CATEGORIES[match["number"]], strict=False))
    return ratings.rank(notches[match["letter"]]) if match["letter"] in notches else None


def spans_grades(designation: str) -> bool:
    """Whether it is a 1 with no modifier, which covers AAA to A-."""
    match = _DESIGNATION.fullmatch(_compact(designation))
    return bool(match and match["number"] == "1" and not match["letter"])


def is_provisional(designation: str) -> bool:
    """Whether its symbol says that no rating or review stands behind it."""
    match = _DESIGNATION.fullmatch(_compact(designation))
    return bool(match and match["provisional"])


def _parts(label: str) -> list[str]:
    """Between the slashes, without outlooks and watch marks: S&P writes `BB+/Stable/B`."""
    return [part for each in label.split("/") if (part := ratings.without_marks(each))]


def _compact(label: str) -> str:
    return "".join(label.upper().split())
