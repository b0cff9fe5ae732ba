"""Which series make up each fund, and the tables and notes that all histories share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed
from creditesg.lineage.derivation import Between, Derivation, Rows
from creditesg.reading.codes import known_code
from creditesg.reading.headings import rating_in, subject


@dataclass(frozen=True)
class Blend:
    """Weights by series. `less_treasury` gives a yield the maturity of its Treasury benchmark."""

    weights: Mapping[str, float]
    less_treasury: Mapping[str, float] = field(default_factory=dict)

    def describe(self) -> str:
        terms = []
        for name, weight in self.weights.items():
            maturity = self.less_treasury.get(name)
            term = f"({name} less the {maturity:g}-year Treasury)" if maturity else name
            terms.append(term if weight == 1 else f"{weight:.4g} x {term}")
        return " + ".join(terms)

    def spelled_as(self, names: Sequence[str], setting: str, source: str) -> "Blend":
        """The blend with its series spelled as in `names`, which must have them all."""
        spelling = {name.casefold(): name for name in names}
        if absent := [name for name in self.weights if name.casefold() not in spelling]:
            raise InputError(
                f"{setting} names {listed(absent)}, but up to as_of the files in {source} give "
                f"{listed(names, 30) or 'nothing'}. Correct the name, or add the file."
            )
        return Blend(
            *(
                {spelling[name.casefold()]: number for name, number in each.items()}
                for each in (self.weights, self.less_treasury)
            )
        )


@dataclass(frozen=True)
class History:
    """A monthly table, what was assumed in making it, and the rows behind each part of it."""

    table: pd.DataFrame
    notes: tuple[Note, ...] = ()
    derivations: tuple[Derivation, ...] = ()


def default_blend(fund: str, names: Sequence[str], setting: str) -> Blend | None:
    """The series named after the fund, or its known indices in equal parts."""
    candidates: dict[str, list[str]] = {}
    for name in names:
        if code := known_code(name):
            if code.fund == fund:
                candidates.setdefault(code.family[0], []).append(name)
        elif _is_named_after(name, fund):
            candidates[name] = [name]
    if len(candidates) > 1:
        choices = " or ".join(" with ".join(each) for each in candidates.values())
        raise InputError(f"The fund {fund} could be {choices}. Set {setting} to the one meant.")
    chosen = next(iter(candidates.values()), None)
    return Blend(dict.fromkeys(chosen, 1 / len(chosen))) if chosen else None


def missing_indices(blend: Blend) -> list[str]:
    """The known indices that belong with the blend's, and are not in it."""
    codes = [code for name in blend.weights if (code := known_code(name))]
    present = {code.index for code in codes}
    return [index for code in codes[:1] for index in code.family if index not in present]


def blended(parts: pd.DataFrame, blend: Blend, fund: str, notes: list[Note]) -> pd.Series:
    """The weighted sum of columns by date, in the months that have them all."""
    whole = parts.dropna()
    if partial := len(parts.dropna(how="all")) - len(whole):
        text = f"{partial} months are left out, as not all of {listed(parts)} have them"
        notes.append(fund_note(fund, text))
    # In order of name, so that the order of a config's entries cannot change the last bit.
    terms = (blend.weights[name] * whole[name] for name in sorted(blend.weights))
    return sum(terms, pd.Series(0.0, whole.index))


def fund_note(fund: str, text: str, level: str = "warning") -> Note:
    return Note(level, f"{fund}: {text}.", (fund,))


def source_rows(table: str, names: Sequence[str], dates: pd.Index) -> Rows:
    span = Between(f"{dates.min():%Y-%m-%d}", f"{dates.max():%Y-%m-%d}")
    return Rows(table, {"series": list(names), "date": span})


def by_date(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A column for each series."""
    return table.pivot(index="date", columns="series", values=column)


def long_table(parts: Mapping[str, pd.Series], key: str, column: str) -> pd.DataFrame:
    """`date`, each part's name under `key`, and its values under `column`."""
    frames = [
        pd.DataFrame({"date": part.index, key: name, column: part.to_numpy()})
        for name, part in parts.items()
    ]
    types = {"date": "datetime64[ms]", key: "str", column: "float64"}
    return pd.concat(frames or [pd.DataFrame(columns=list(types))], ignore_index=True).astype(types)


def _is_named_after(name: str, fund: str) -> bool:
    if name.casefold() == fund.casefold():
        return True
    # BBB+ is not a fund called bbb.
    notched = (rating_in(name) or "").endswith(("+", "-"))
    return bool(subject(name)) and subject(name) == subject(fund) and not notched
