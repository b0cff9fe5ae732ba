"""What a heading says besides a series' name, where that could make it another series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from creditesg.reading.codes import Code, known_code, treasury_tenor
from creditesg.reading.headings import (
    code_in,
    rating_in,
    stated_measure,
    subject,
    tidy_name,
    transformation_in,
    without_transformation,
    words,
)

# Words for a publisher, a market or a copy of a file, none of which alters a figure.
_HARMLESS = re.compile(
    r"\b(fred|alfred|ice|bofa|baml|bloomberg|bbg|cboe|h15|us|u s|usd|corp|corporate|series|id|"
    r"ticker|field|security|download|export|archive|copy|old|new|latest|full|raw|obsdate|"
    r"(19|20)\d\d( ?\d\d){0,2})\b"
)
_RETURNS = {"total", "return", "total_index", "equity_index"}


@dataclass(frozen=True)
class Leftover:
    """A series called `name` in full, which is `base` with `words` added.

    `transformed` says that the words are known to mean a logarithm, a change or the like.
    """

    name: str
    base: str
    words: str
    transformed: bool

    @property
    def fred_form(self) -> str:
        """Which of FRED's own forms of a series this is, if the series can be had from it."""
        code = known_code(self.base) or Code()
        forms = "LOG|PCH|NBD" if code.unit == "index" else "LOG"
        match = re.fullmatch(rf"{re.escape(self.base)}_({forms})(\d{{8}})?", self.name.upper())
        return match[1] if match and code.unit else ""


def leftover_of(name: str, texts: Sequence[str]) -> Leftover | None:
    """`texts` are all that describe the series called `name`, from the nearest up."""
    code = known_code(name)
    for text in texts:
        if found := transformation_in(text):
            own = code_in([text]) == name if code else tidy_name(text) == name
            full = tidy_name(text) if own else f"{name} {tidy_name(text)}"
            return Leftover(full, name if code else without_transformation(name), found, True)
    for text in texts:
        if code and code_in([text]) == name and (rest := _beside_code(text, name, code)):
            return Leftover(tidy_name(text), name, rest, False)
    return None


def unexplained(text: str, name: str) -> str:
    """The words of `text` that neither are harmless nor say again what `name` does."""
    code = known_code(name) or Code(fund=subject(name), rating=rating_in(name) or "")
    rest = _HARMLESS.sub(" ", words(text).replace(words(name), " "))
    if (tenor := treasury_tenor(rest)) and tenor == treasury_tenor(name):
        return ""
    own = {code.fund, code.rating.lower(), code.measure, code.measure.removesuffix("_index")}
    return "" if subject(rest) in own | {""} else subject(rest).replace("_", " ")


def _beside_code(text: str, name: str, code: Code) -> str:
    measure = stated_measure([words(text).replace(words(name), " ")])
    if measure and code.measure not in ("", measure) and not {measure, code.measure} <= _RETURNS:
        return measure
    # A code in brackets stands for the description before it.
    if re.search(rf"(?i)[(\[]{re.escape(name)}( index)?[)\]]$", tidy_name(text)):
        return ""
    return unexplained(text, name)
