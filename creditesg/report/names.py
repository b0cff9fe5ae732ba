"""The code's names in a reader's words. A name that has to be typed is set as code instead."""

import re
from collections.abc import Mapping

from markupsafe import Markup, escape

FUND_TITLES = {"ig_1_5": "IG 1-5", "ig_5_10": "IG 5-10", "ig_long": "IG Long", "hy": "HY"}
_SPELLINGS = FUND_TITLES | {
    "cir": "CIR",
    "jlt": "JLT",
    "oas": "OAS",
    "ppa": "PPA",
    "qis5": "QIS5",
    "rms": "RMS",
    "tvar": "TVaR",
    "var": "VaR",
    "vm20": "VM-20",
}
_SPELT_OTHERWISE = re.compile(rf"(?<![^\W_])({'|'.join(_SPELLINGS)})(?![^\W_])")
# The point in a number such as 0.5 is no separator.
_SEPARATOR = re.compile(r"(?<!\d)\.|\.(?!\d)")
_FILE = r"\w[\w.-]*\.(?:csv|xlsx?|parquet|txt|zip)\b"
_NAME = re.compile(rf"(?<![\w./\\-])({_FILE}|[A-Za-z]\w*(?:\.(?:\w\w+|<\w+>))*)")


def name_parts(name: str) -> list[str]:
    return _SEPARATOR.split(name)


def words(name: str) -> str:
    """`hy.target_spread` as "HY target spread"."""
    spelt = _SPELT_OTHERWISE.sub(lambda found: _SPELLINGS[found[0]], " ".join(name_parts(name)))
    return spelt.replace("_", " ")


def title(name: str) -> str:
    """`words`, to start a sentence or a cell."""
    return capitalized(words(name))


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def code(text: object) -> Markup:
    return Markup("<code>{}</code>").format(text)


def prose(text: str, titles: Mapping[str, str] = FUND_TITLES) -> Markup:
    """A message that was written for the terminal.

    Names in `titles` are put into words, and keys, tables and files are set as code.
    """
    pieces = _NAME.split(text)
    for place in range(1, len(pieces), 2):
        name, quoted = pieces[place], pieces[place - 1].endswith('"')
        if name in titles and not quoted:
            pieces[place] = titles[name]
        elif "_" in name or "." in name:
            pieces[place] = code(name)
    return Markup("").join(map(escape, pieces))
