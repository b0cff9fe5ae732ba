"""Labelling a file's matrices where the file does not, and cutting unlabelled rows into them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.ratings import DEFAULT, LETTERS
from creditesg.inputs.transitions.layout import ISSUERS, TOTAL, WITHDRAWN, Block, state_of
from creditesg.reading.numbers import numbers_at
from creditesg.reading.result import as_setting


def labelled_blocks(
    blocks: Sequence[Block], labels: Sequence[str], decimal: str | None
) -> list[Block]:
    """Every block with both sides labelled. Unlabelled rows are cut into matrices by count."""
    states = tuple(map(state_of, labels))
    if "" in states:
        raise InputError(
            f'{blocks[0].sheet.title}: "{labels[states.index("")]}" is not a rating. '
            "Set labels to ratings, D, NR, issuers or total."
        )
    found = []
    for block in blocks:
        if not (block.from_states and block.to_states) and not states:
            raise _labels_needed(block, len(blocks))
        if states:
            block = _with_columns(block, states)
        found += [block] if block.from_states else _cut(block, decimal)
    return found


def _labels_needed(block: Block, count: int) -> InputError:
    height, width = block.rows.shape
    example = [*(block.from_states or block.to_states or LETTERS[: width - 1])]
    example += [state for state in (DEFAULT, WITHDRAWN) if state not in example]
    side = "columns" if block.from_states else "rows" if block.to_states else "rows and columns"
    labels = as_setting(example[:width])
    several = count > 1 or height > width
    return InputError(
        f"{block.sheet.title}: the {side} of the matrix are not labelled with ratings. "
        f"Set labels to those of its {width} columns in order, such as {labels}."
        + (" It holds several matrices, so also set block to the number of one, from 1." * several)
    )


def _with_columns(block: Block, states: tuple[str, ...]) -> Block:
    width = block.rows.shape[1]
    if len(states) != width or (block.to_states and block.to_states != states):
        found = f"the columns {listed(block.to_states, 30)}" if block.to_states else ""
        raise InputError(
            f"{block.sheet.title}: the {len(states)} labels given do not fit, as the matrix has "
            f"{found or f'{width} columns of figures'}. Set labels to one for each, in order."
        )
    return replace(block, to_states=states)


def _cut(block: Block, decimal: str | None) -> list[Block]:
    """Rows take the columns' order, with or without a row for default."""
    states = [state for state in block.to_states if state not in (WITHDRAWN, ISSUERS, TOTAL)]
    rated = [state for state in states if state != DEFAULT]
    height = len(block.rows)
    fits = [each for each in (states, rated) if each and height % len(each) == 0]
    if len(fits) == 2 and states != rated:
        at = states.index(DEFAULT)
        row = numbers_at(block.sheet, block.rows[at], block.columns[at], "a rate", decimal).values
        fits = [states if np.count_nonzero(np.nan_to_num(row)) == 1 else rated]
    if not fits:
        raise InputError(
            f"{block.sheet.title}: {height} rows of figures from row {block.rows[0, 0]} do not "
            f"make matrices of {len(rated)} ratings. Set labels to the right ones."
        )
    size = len(fits[0])
    block = replace(block, from_states=tuple(fits[0]) * (height // size))
    parts = [block.part(slice(start, start + size)) for start in range(0, height, size)]
    horizons = (
        block.titles[0].split()[1:] if "".join(block.titles[:1]).startswith("horizons:") else []
    )
    if len(horizons) != len(parts):
        return parts
    return [
        replace(part, titles=(f"{years}-year",))
        for part, years in zip(parts, horizons, strict=True)
    ]
