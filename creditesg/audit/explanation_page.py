"""The report's derivations: what `explain` tells of each number, as linked cards.

A tree for every figure would repeat most numbers many times. So each has one card, which links to
those of its terms, and the style sheet lifts a card over the page when a link points to it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup, escape

from creditesg.audit.explanation import filled_in
from creditesg.audit.explanation_text import cells_text, wanted_text
from creditesg.audit.numbers import Derived
from creditesg.audit.sources import Source, SourceFinder, upstream
from creditesg.audit.wording import literal
from creditesg.lineage.derivation import Number, Rows, Setting, Term
from creditesg.lineage.provenance import Provenance
from creditesg.report import html
from creditesg.report.names import code, name_parts, prose, title, words

# A step that derives more has made a whole table, such as a curve for every rating and year.
_MOST_OF_A_STEP = 200
# More terms than this are listed without their values, which their own cards give.
_MOST_VALUED = 8
_IN_FORMULA = re.compile(r"(\s*\*\*\s*\d+(?![.\d])|\*\*?|\d[\d.]*(?:e[-+]?\d+)?|[A-Za-z_]\w*|-)")
_SYMBOLS = {"*": "\u00d7", "**": "^", "-": "\u2212", "sqrt": "\u221a"}
_CLOSE = Markup('<a class="close" href="#closed">Close</a>')


class Derivations:
    """The cards of the numbers that the page shows, of the parameters, and of all that they use.

    Parameters
    ----------
    shown
        The text of each figure that the page links to its derivation, by the number's name.
    titles
        The words for names that occur in methods and warnings.
    """

    def __init__(
        self, provenance: Provenance, shown: Mapping[str, str], titles: Mapping[str, str]
    ) -> None:
        self._finder = SourceFinder(provenance.store, provenance.steps, provenance.files)
        self._steps, self._notes = provenance.steps, provenance.notes
        self._shown, self._prose = shown, partial(prose, titles=titles)
        self._all = {number.name: number for number in self._finder.numbers(provenance.steps)}
        self._sources: dict[str, list[Source]] = {}
        counts = Counter(number.step for number in self._all.values())
        wanted = self._with_terms(
            number
            for name, number in self._all.items()
            if name in shown
            or (not number.step.startswith("accept.") and counts[number.step] <= _MOST_OF_A_STEP)
        )
        self.numbers = {name: number for name, number in self._all.items() if name in wanted}
        self._subjects: dict[str, set[str]] = {}
        for number in self.numbers.values():
            self._subjects.setdefault(number.step, set()).add(_subject(number))

    def section(self) -> html.Section:
        # Numbers that came about in the same way, such as those of one fit, share a card.
        subjects: dict[str, dict[str, list[Derived]]] = {}
        for number in self.numbers.values():
            origin = repr((replace(number, name="", value=None), self._warnings(number)))
            subjects.setdefault(_subject(number), {}).setdefault(origin, []).append(number)
        others = len(self._all) - len(self.numbers)
        blocks = [
            html.paragraph(
                "Each number is given with its formula or method, the numbers and settings that "
                "it uses, and the cells that it rests on. Rates are decimals here, as the formulas "
                "take them. Each file's hash is under Lineage. `creditesg explain` takes the name "
                "beside each number"
                + (f", and lists {others:,} more that no figure here uses." if others else ".")
            ),
            *(self._group(subject, cards.values()) for subject, cards in sorted(subjects.items())),
        ]
        return html.Section("derivations", "Where each number came from", 98, blocks)

    def _with_terms(self, numbers: Iterable[Derived]) -> set[str]:
        waiting, found = list(numbers), set()
        while waiting:
            if (number := waiting.pop()).name not in found:
                found.add(number.name)
                waiting += self._uses(number)
        return found

    def _uses(self, number: Derived) -> list[Derived]:
        return list(filter(None, map(self._derived, number.terms.values())))

    def _derived(self, term: Term) -> Derived | None:
        if not isinstance(term, Number) or term.name not in self._all:
            return None
        number = self._all[term.name]
        return number if number.accounts_for(term) else None

    def _group(self, subject: str, cards: Iterable[list[Derived]]) -> Markup:
        card = Markup('<div class="card">{}{}{}</div>')
        made = (
            card.format(html.join(map(self._head, numbers)), self._body(numbers[0]), _CLOSE)
            for numbers in cards
        )
        cards_of = Markup('<div class="cards" id="{}">{}</div>')
        return html.details(title(subject), cards_of.format(_group_id(subject), html.join(made)))

    def _head(self, number: Derived) -> Markup:
        value, shown = _figure(number.value), self._shown.get(number.name, "")
        if shown.endswith(("bp", "%")):
            value += f" ({shown})"
        return Markup('<p class="head" id="{}"><b>{} = {}</b> {}</p>').format(
            html.number_id(number.name), title(number.name), value, code(number.name)
        )

    def _body(self, number: Derived) -> Markup:
        blocks = []
        if number.formula and not number.formula.isidentifier():
            lines = (
                self._formula(number.formula, number.terms),
                self._formula(filled_in(number), {}),
            )
            blocks.append(Markup('<p class="formula">= {}<br>= {}</p>').format(*lines))
        if number.method:
            blocks.append(Markup("<p>Method: {}</p>").format(self._prose(number.method)))
        if number.terms:
            brief = len(self._uses(number)) > _MOST_VALUED
            terms = (self._term(name, term, brief) for name, term in number.terms.items())
            blocks.append(Markup("<p>Uses: {}</p>").format(Markup("; ").join(terms)))
        blocks += [self._rows(rows, not self._uses(number)) for rows in number.rows]
        blocks += self._cells_beneath(number)
        blocks += [html.callout(self._prose(text)) for text in self._warnings(number)]
        return html.join(blocks)

    def _warnings(self, number: Derived) -> list[str]:
        about = (note for note in self._notes if number.name in note["about"])
        return [note["text"] for note in about if note["level"] == "warning"]

    def _term(self, variable: str, term: Term, brief: bool) -> Markup:
        if isinstance(term, Number):
            link = self._linked(term, words(term.name))
            return link if brief and self._derived(term) else link + f" = {_figure(term.value)}"
        if isinstance(term, Setting):
            given = term.value
            value = _figure(given) if isinstance(given, float) else code(literal(given))
            return Markup("the setting {} = {}").format(code(term.key), value)
        return escape(f"{words(variable)} = {_figure(term)}")

    def _linked(self, term: Term, text: str) -> Markup:
        if number := self._derived(term):
            return Markup(f'<a href="#{html.number_id(number.name)}">{escape(text)}</a>')
        return escape(text)

    def _formula(self, text: str, terms: Mapping[str, Term]) -> Markup:
        def set_out(piece: str) -> str:
            if piece in terms:
                return f"<var>{self._linked(terms[piece], words(piece))}</var>"
            if "**" in piece and piece != "**":
                return f"<sup>{piece.strip('* ')}</sup>"
            if piece[:1].isdigit():
                return _figure(float(piece))
            return _SYMBOLS.get(piece) or escape(piece)

        return Markup("".join(map(set_out, _IN_FORMULA.split(text))))

    def _rows(self, rows: Rows, ends_here: bool) -> Markup:
        """`ends_here` if the number has no terms that lead on to the parameters and the files."""
        filters = "; ".join(f"{words(key)} {wanted_text(each)}" for key, each in rows.where.items())
        lines = ["Table " + code(rows.table) + prose(f", for {filters}" * bool(filters))]
        if ends_here:
            behind = {step.name for step in upstream(self._steps, [rows.table])}
            subjects = sorted({name for step in behind for name in self._subjects.get(step, ())})
            link = Markup('<a href="#{}">{}</a>')
            if links := [link.format(_group_id(each), title(each)) for each in subjects]:
                lines.append("Made with the numbers under " + Markup(", ").join(links))
        sources = self._finder.sources(rows)
        lines += [_place(source) for source in sources if source.cells]
        if ends_here and (whole := [code(source.file) for source in sources if not source.cells]):
            lines.append("Files upstream of it: " + Markup(", ").join(whole))
        return Markup('<p class="cells">{}</p>').format(Markup("<br>").join(lines))

    def _cells_beneath(self, number: Derived) -> list[Markup]:
        """Those of its terms, all the way down. Print leaves them to the terms' own cards."""
        sources = _merged(
            source for each in self._uses(number) for source in self._sources_of(each)
        )
        lines = Markup("<br>").join(["Beneath the numbers that it uses:", *map(_place, sources)])
        return [Markup('<p class="cells on-screen">{}</p>').format(lines)] if sources else []

    def _sources_of(self, number: Derived) -> list[Source]:
        if number.name not in self._sources:
            self._sources[number.name] = []
            found = [source for rows in number.rows for source in self._finder.sources(rows)]
            found += [source for each in self._uses(number) for source in self._sources_of(each)]
            self._sources[number.name] = _merged(source for source in found if source.cells)
        return self._sources[number.name]


def _place(source: Source) -> Markup:
    return code(source.file) + " (bundled)" * source.bundled + cells_text(source)


def _merged(sources: Iterable[Source]) -> list[Source]:
    """One for each sheet. Ranges may overlap, so their cells are no longer counted."""
    merged: dict[tuple[str, str], Source] = {}
    for source in sources:
        first = merged.setdefault(key := (source.sha256, source.sheet), source)
        if (cells := {*first.cells, *source.cells}) != set(first.cells):
            merged[key] = replace(first, cells=sorted(cells, key=_corner), cell_count=0)
    return list(merged.values())


def _corner(span: str) -> tuple[int, str, int, str]:
    column, row = re.findall(r"[A-Z]+|\d+", span)[:2]
    return len(column), column, int(row), span


def _subject(number: Derived) -> str:
    return name_parts(number.name)[0]


def _group_id(subject: str) -> str:
    return f"all-{html.number_id(subject)}"


def _figure(value: float | None) -> str:
    """To six figures, with no exponent unless it is next to nothing."""
    if value is None or not np.isfinite(value):
        return "no value" if value is None or np.isnan(value) else str(value)
    if abs(value) >= 1e5:
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-7:
        return f"{value:.3g}"
    return np.format_float_positional(value + 0.0, precision=6, fractional=False, trim="-")
