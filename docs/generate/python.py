"""The page of public Python names, from their signatures and docstrings."""

import inspect
import re
from collections.abc import Iterator
from textwrap import dedent
from typing import Any

import creditesg
from docs.generate.markdown import fenced, quoted, table

# The members that are public, besides a class's arguments. A class's others are internal.
MEMBERS = {
    "CirHazard": ["survival"],
    "FundModel": ["simulate", "paths"],
    "LogSpreadProcess": ["with_reversion"],
    "Market": ["simulate"],
    "MertonFirm": [
        *("from_equity", "equity", "equity_volatility", "debt_value", "spread"),
        *("distance_to_default", "default_probability"),
    ],
    "PiecewiseHazard": ["from_zero_spreads", "from_swap_spreads", "survival", "swap_spread"],
    "SpreadCurves": ["maturities"],
    "Valuation": ["of"],
    "YieldCurve": ["discount"],
}
_INTERNAL_ARGUMENTS = {
    "FundModel.paths": ["first"],
    "Market": ["equity", "copula"],
    "Market.simulate": ["stream"],
}
_HEADINGS = {"Parameters": "argument", "Returns": "returns", "Raises": "raises"}

_OPENING = """# Python names

Import these names from `creditesg` itself, which also has `__version__`. Its submodules are
internal, and so is any argument or member that has no row or heading here. Rates are decimals. The
examples follow `import creditesg`, and `workspace` in them is the folder of a finished run.

[Use a notebook](../tasks/notebook.md) shows the names at work, and
[Python and Prefect](../tasks/prefect.md) describes the flows."""


def blocks() -> Iterator[str]:
    yield _OPENING
    found = {name: getattr(creditesg, name) for name in sorted(creditesg.__all__, key=str.lower)}
    rows = [
        (f"[`{name}`](#{name.lower()})", _docstring(each).partition("\n")[0])
        for name, each in found.items()
    ]
    yield table(("name", "summary"), rows)
    for name, each in found.items():
        yield from _described("##", name, each)
        for member in MEMBERS.get(name, []):
            yield from _described("###", f"{name}.{member}", getattr(each, member))


def _docstring(subject: object) -> str:
    return str(inspect.getdoc(subject)).replace("``", "`")


def _described(level: str, name: str, subject: Any) -> Iterator[str]:
    yield f"{level} {name}"
    hidden = ["self", *_INTERNAL_ARGUMENTS.get(name, [])]
    if callable(subject) and subject is not creditesg.InputError:
        yield fenced("text", f"{name}({', '.join(_arguments(subject, hidden))})")
    opening, *sections = re.split(r"^(\w+)\n-{3,}\n", _docstring(subject), flags=re.MULTILINE)
    yield from _paragraphs(opening)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title in _HEADINGS:
            yield table((_HEADINGS[title], "meaning"), _rows(text, hidden))
        else:
            yield from _paragraphs(text)


def _arguments(function: Any, hidden: list[str]) -> Iterator[str]:
    starred = False
    for name, each in inspect.signature(function).parameters.items():
        if each.kind is each.KEYWORD_ONLY and not starred:
            starred = True
            yield "*"
        if name not in hidden:
            default = repr(each.default).replace("<factory>", "...")
            yield name if each.default is each.empty else f"{name}={default}"


def _paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(None, text.rstrip().split("\n\n")):
        if paragraph.startswith(">>>"):
            yield fenced("pycon", paragraph)
        elif paragraph.startswith(" ") or (" = " in paragraph and paragraph[-1] not in ".:"):
            yield fenced("text", dedent(paragraph))
        else:
            yield re.sub(r"::$", ":", paragraph)


def _rows(text: str, hidden: list[str]) -> Iterator[tuple[str, str]]:
    for names, meaning in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", text, re.MULTILINE):
        if names not in hidden:
            yield quoted(names.partition(" : ")[0].split(", ")), " ".join(meaning.split())
