"""Rating transition matrices, as the agencies and their users lay them out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, inference, listed, warning
from creditesg.common.parameters import parameter
from creditesg.common.ratings import DEFAULT, best_first, rank
from creditesg.common.raw_file import RawFile
from creditesg.inputs.transitions.blocks import labelled_blocks
from creditesg.inputs.transitions.horizon import horizon_of, stated_horizons
from creditesg.inputs.transitions.layout import (
    ISSUERS,
    TOTAL,
    WITHDRAWN,
    Block,
    blocks_in,
    has_ratings_both_ways,
)
from creditesg.inputs.transitions.withdrawals import TREATMENTS, reassigned
from creditesg.reading.cells import read_sheets
from creditesg.reading.column_uses import SheetUse, column_uses, rival_columns
from creditesg.reading.numbers import numbers_at
from creditesg.reading.options import FileOptions
from creditesg.reading.result import Reading
from creditesg.reading.sheet import Sheet, quoted

# How far rounding can take a published row's sum from 1.
_ROUNDING = 0.02 + 1e-9
_KEY = ["from_rating", "to_rating"]
_IN_WORDS = {"percent": "percent", "decimal": "fractions", "count": "counts of issuers"}


def _as_labels(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


@dataclass(frozen=True, kw_only=True)
class TransitionOptions(FileOptions):
    labels: Annotated[tuple[str, ...], BeforeValidator(_as_labels)] = parameter(
        "Where the file does not label its columns, they are these, in order: ratings, D, NR, "
        "issuers or total; unlabelled rows follow the same order.",
        default=(),
    )
    block: int | None = parameter(
        "Of several matrices, this one is read, counting from 1.", default=None, gt=0
    )
    horizon_years: float | None = parameter(
        'The matrix covers this many years; by default its title says ("five-year", '
        '"per quarter"), or else it covers one.',
        default=None,
        gt=0,
    )
    unit: Literal["percent", "decimal", "count"] | None = parameter(
        "The figures are in this unit; by default the rows' sums say.", default=None
    )
    withdrawals: Literal["rescale", "diagonal", "downgrades"] = parameter(
        'Withdrawn issuers are removed ("rescale"), keep their rating ("diagonal"), or are shared '
        "in proportion among the row's downgrades and defaults, or else go one step down "
        '("downgrades").',
        default="rescale",
    )


@dataclass(frozen=True, kw_only=True)
class TransitionReading(Reading):
    """`rows` is `rating, horizon_years, issuers`, the last NaN where the file does not say."""

    rows: pd.DataFrame


def read_transitions(
    files: Sequence[RawFile], options: TransitionOptions | None = None
) -> TransitionReading:
    """`from_rating, to_rating, probability` over the matrix's own horizon, without withdrawals."""
    options = options or TransitionOptions()
    notes: list[Note] = []
    sheets = [sheet for file in files for sheet in read_sheets(file, options)]
    block, alone = _chosen(sheets, options, notes)
    uses = [*map(SheetUse, sheets), block.use]
    numbers = numbers_at(block.sheet, block.rows, block.columns, "a rate", options.decimal)
    notes += numbers.notes
    # With some cells marked and the rest not, as Excel may have them, the rest are fractions
    # unless that makes no sense.
    values = numbers.values
    if (
        numbers.percent.any()
        and np.nanmax(_moves(block, np.where(numbers.percent, 0, values))) <= 1
    ):
        counted = np.array([state == ISSUERS for state in block.to_states])
        values = np.where(numbers.percent | counted, values, 100 * values)
    if (negative := np.argwhere(values < 0)).size:
        at = tuple(negative[0])
        raise block.sheet.unexpected(block.rows[at], block.columns[at], "a rate of zero or more")
    if _is_transposed(block, values):
        block, values = block.transposed(), values.T
        notes.append(
            warning(f"{block.sheet.title}: the matrix is transposed, so columns are read as rows.")
        )
    matrix, issuers = _as_fractions(block, values, options, notes)
    matrix = _square(block, matrix, notes)
    horizon = horizon_of(block, matrix, options.horizon_years, notes, alone=alone)
    moves = pd.MultiIndex.from_product([matrix.index, matrix.columns], names=_KEY)
    table = pd.DataFrame({"probability": matrix.to_numpy().ravel()}, moves).reset_index()
    rated = matrix.index[:-1]
    rows = pd.DataFrame({"rating": rated, "horizon_years": horizon})
    rows["issuers"] = issuers.reindex(rated).to_numpy("float64")
    cells = _cells(block, table)
    return TransitionReading(table, cells, tuple(notes), column_uses(uses), rows=rows)


def _chosen(
    sheets: Sequence[Sheet], options: TransitionOptions, notes: list[Note]
) -> tuple[Block, bool]:
    """The matrix to read, and whether it is the only one."""
    names = listed(dict.fromkeys(sheet.file for sheet in sheets))
    if not options.labels and (labelled := list(filter(has_ratings_both_ways, sheets))):
        if others := [sheet.title for sheet in sheets if id(sheet) not in map(id, labelled)]:
            notes.append(inference(f"No matrix labelled with ratings is in {listed(others)}."))
        sheets = labelled
    found = [block for sheet in sheets for block in blocks_in(sheet, bool(options.labels))]
    if not found:
        raise InputError(
            f"{names}: has no transition matrix. It needs a row of figures for each rating, with "
            "a column for each rating and for default; or the columns from, to and probability. "
            f"Its first row has {listed(map(quoted, sheets[0].cells.iloc[0]))}."
        )
    blocks = labelled_blocks(found, options.labels, options.decimal)
    if (options.block or 1) > len(blocks) or (len(blocks) > 1 and not options.block):
        choices = (f"{at} ({_described(each)})" for at, each in enumerate(blocks, start=1))
        raise InputError(
            f"{names}: holds {len(blocks)} {'matrices' if blocks[1:] else 'matrix'}. "
            f"Set block to one of {listed(choices, 12)}."
        )
    block = blocks[(options.block or 1) - 1]
    title = block.sheet.title
    notes += block.sheet.notes
    if len(blocks) > 1:
        notes.append(inference(f"{title}: block {options.block} is read: {_described(block)}."))
    if rivals := rival_columns(block.use):
        notes.append(rivals)
    return block, len(blocks) == 1


def _described(block: Block) -> str:
    rows = block.rows[block.rows > 0]
    parts = [f'sheet "{block.sheet.name}"'] if block.sheet.name else []
    parts += [f"{years:g}-year" for years in stated_horizons(block)]
    return ", ".join([*parts, f"rows {rows.min()}-{rows.max()}"])


def _moves(block: Block, values: Floats) -> pd.DataFrame:
    """The figures that are moves, without totals and counts of issuers."""
    frame = pd.DataFrame(values, list(block.from_states), list(block.to_states))
    return frame.drop(index=[ISSUERS, TOTAL], columns=[ISSUERS, TOTAL], errors="ignore")


def _is_transposed(block: Block, values: Floats) -> bool:
    starts, ends = set(block.from_states), set(block.to_states)
    exits = {DEFAULT, WITHDRAWN}
    if (starts - ends) & {*exits, ISSUERS} and not (ends - starts) & exits:
        return True
    if DEFAULT not in starts & ends:
        return False
    # Ratings lead to default, and default leads nowhere.
    moves = _moves(block, values)
    into = moves.loc[moves.index != DEFAULT, [DEFAULT]].sum().sum()
    out_of = moves.loc[[DEFAULT], ~moves.columns.isin([DEFAULT, WITHDRAWN])].sum().sum()
    across, down = (moves.sum(axis=axis) for axis in (1, 0))
    whole = 1 if down.max() < 2 else 100
    rows_add_up, columns_add_up = (
        ((sums / whole - 1).abs() <= _ROUNDING).all() for sums in (across, down)
    )
    return bool((out_of > 0 and into == 0) or (columns_add_up and not rows_add_up))


def _as_fractions(
    block: Block, values: Floats, options: TransitionOptions, notes: list[Note]
) -> tuple[pd.DataFrame, pd.Series]:
    """The rated rows, and how many issuers stood behind each."""
    title = block.sheet.title
    for side, states in (("row", block.from_states), ("column", block.to_states)):
        twice = {s for s in states if states.count(s) > 1} - {DEFAULT, WITHDRAWN, TOTAL}
        if twice:
            raise InputError(f"{title}: more than one {side} stands for {min(twice)}. Keep one.")
    if DEFAULT not in block.to_states:
        raise InputError(f"{title}: the matrix has no column for default. Add one, headed D.")
    moves = _moves(block, values)
    if moves.loc[moves.index == DEFAULT, moves.columns != DEFAULT].sum().sum() > 0:
        notes.append(caveat(f"{title}: moves out of default are ignored; default is final."))
    moves = moves.drop(index=[DEFAULT, WITHDRAWN], errors="ignore")
    sums = moves.sum(axis=1)
    if not (sums > 0).any():
        raise InputError(f"{title}: the matrix has no figures for any rating. Check the file.")
    unit = options.unit or _unit(moves, sums[sums > 0])
    if not options.unit:
        notes.append(inference(f"{title}: read as {_IN_WORDS[unit]}, going by the rows' sums."))
    issuers = sums if unit == "count" else pd.Series(dtype="float64")
    if ISSUERS in block.to_states:
        counts = pd.Series(values[:, block.to_states.index(ISSUERS)], list(block.from_states))
        issuers = counts[moves.index]
    if unit != "count":
        # Rounded so that percent and fractions come to the same bits.
        moves = (moves / (100 if unit == "percent" else 1)).round(12)
        _check_sums(block, moves, notes)
    if moves.isna().any(axis=None):
        notes.append(inference(f"{title}: cells with no figure are read as zero."))
    moves = moves.T.groupby(level=0).sum().T
    if WITHDRAWN in moves:
        withdrawn = moves.pop(WITHDRAWN)
    else:
        sums = moves.sum(axis=1)
        withdrawn = (1 - sums).where((sums > 0) & (sums < 1 - _ROUNDING), 0.0)
    if WITHDRAWN in block.to_states or withdrawn.any():
        notes.append(inference(f"{title}: withdrawals {TREATMENTS[options.withdrawals]}."))
    return reassigned(moves, withdrawn, options.withdrawals), issuers


def _unit(moves: pd.DataFrame, sums: pd.Series) -> str:
    whole = (moves.fillna(0) % 1 == 0).all(axis=None)
    if whole and not (sums.between(98, 102).mean() > 0.5 or sums.between(70, 102).all()):
        return "count"
    return "decimal" if sums.median() <= 1 + _ROUNDING else "percent"


def _check_sums(block: Block, moves: pd.DataFrame, notes: list[Note]) -> None:
    sheet, sums = block.sheet, moves.sum(axis=1)
    mostly_whole = sums.median() >= 1 - _ROUNDING
    short = sums[(sums > 0) & (sums < 1 - _ROUNDING)]
    doubtful = sums[(sums > 1 + _ROUNDING) | sums.index.isin(short.index)]
    for rating, total in zip(map(str, doubtful.index), doubtful, strict=True):
        at = block.from_states.index(rating)
        for state in moves.columns[moves.loc[rating].isna().to_numpy()] if total < 1 else ():
            row, column = (
                each[at, block.to_states.index(state)] for each in (block.rows, block.columns)
            )
            dash = not row or sheet.text(row, column) in ("", "-", "\u2013", "\u2014")
            if row and (mostly_whole or state == rating or not dash):
                raise sheet.unexpected(row, column, f"the rate from {rating} to {state}")
        # Withdrawals rise as ratings fall, but never take most of one row and none of the rest.
        if total > 1 or WITHDRAWN in block.to_states or total < (0.7 if mostly_whole else 0.2):
            first = block.rows[at].argmax()
            raise InputError(
                f"{sheet.place(block.rows[at, first], block.columns[at, first])}: the rates from "
                f"{rating} add up to {100 * total:.2f}%, and rounding explains only 98% to 102%. "
                "Correct the row; or, if its unit was misjudged, set unit to the right one."
            )
    if len(short):
        rows = listed((f"{rating} {100 * total:.1f}%" for rating, total in short.items()), 25)
        notes.append(
            warning(
                f"{sheet.title}: rows fall short of 100% ({rows}), as when withdrawn ratings "
                "have been dropped. Each is made up to 100%."
            )
        )
    elif ((sums - 1).abs() > 1e-9)[sums > 0].any():
        notes.append(inference(f"{sheet.title}: rows are rescaled to make up for rounding."))


def _square(block: Block, matrix: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Best rating first on both sides, with default last and final, and rows that sum to 1."""
    title = block.sheet.title
    rated = best_first(matrix.index[matrix.sum(axis=1) > 0])
    if not rated or (absent := [rating for rating in rated if rating not in matrix.columns]):
        problem = f"{listed(absent)} has a row but no column" if rated else "every row is withdrawn"
        raise InputError(f"{title}: {problem}. Correct the matrix or its labels.")
    for rating in best_first(matrix.columns.difference([*rated, DEFAULT])):
        if not matrix[rating].any():
            notes.append(inference(f"{title}: {rating} is left out; nothing moves to or from it."))
        elif rank(rating) > rank(rated[-1]) >= rank("CCC+"):
            matrix[rated[-1]] += matrix[rating]
            notes.append(caveat(f"{title}: {rating} has no row, so is pooled with {rated[-1]}."))
        else:
            raise InputError(
                f"{title}: issuers move to {rating}, but no row says where they go from there. "
                "Add the row, or merge the column into a neighbour."
            )
    states = [*rated, DEFAULT]
    values = np.vstack([matrix.loc[rated, states].to_numpy(), np.eye(len(states))[-1]])
    values = np.ascontiguousarray(values)
    return pd.DataFrame(values / values.sum(axis=1, keepdims=True), states, states)


def _cells(block: Block, table: pd.DataFrame) -> pd.DataFrame:
    starts, ends = np.nonzero(block.rows)
    cells = block.sheet.locate(block.rows[starts, ends], block.columns[starts, ends])
    cells["from_rating"] = np.array(block.from_states)[starts]
    cells["to_rating"] = np.array(block.to_states)[ends]
    return table[_KEY].merge(cells.drop_duplicates(_KEY), on=_KEY)
