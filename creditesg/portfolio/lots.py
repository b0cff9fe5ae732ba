"""A book's bonds in a batch of scenarios, as lots that each make one move in a step.

One issuer's bond is one lot. A row of many issuers is held as a count of them in each state, so
its size costs nothing. It has a lot for each move (R, R + 1), and one more in each state for the
bonds in default. Between steps, each state's live bonds are all in the lot that stays there.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from creditesg.common.arrays import Flags, Floats, Integers
from creditesg.common.compiling import compiled
from creditesg.portfolio.book import Book
from creditesg.portfolio.issuers import name_keys
from creditesg.portfolio.moves import (
    UNDRAWN,
    Issuers,
    Keys,
    Odds,
    States,
    move_groups,
    move_issuers,
)
from creditesg.portfolio.revaluation import Holdings


class Moved(NamedTuple):
    """Each lot's next state, (S, lots), and the counted issuers' moves, (S, R, R + 1).

    The rest have an entry for each lot that defaults, by scenario and then lot.
    """

    after: States
    counts: Integers
    scenario: Integers
    lot: Integers
    issuers: Integers


@dataclass(frozen=True, eq=False)
class Lots:
    """The first lots are the book's rows, of which the `groups` stay empty. Theirs follow.

    `ends` and `members` are as `move_issuers` and `move_groups` take them.
    """

    book: Book
    holdings: Holdings
    bond_of: Integers
    keys: Keys
    groups: Integers
    ends: States
    members: Integers
    undrawn: Flags

    @classmethod
    def of(cls, book: Book, scenarios: int) -> Self:
        bonds, live = len(book.state), len(book.spread_scales)
        groups, cells = np.flatnonzero(book.issuer_counts > 1), live * (live + 2)
        bond_of = np.concatenate([np.arange(bonds), np.repeat(groups, cells)])
        keys = book.issuers.keys[bond_of]
        keys[bonds:] ^= np.tile(name_keys(map(str, range(cells))), len(groups))
        value = np.zeros(len(bond_of))
        value[:bonds] = book.market_value
        value[groups] = 0
        value[bonds + cells * np.arange(len(groups))] = book.market_value[groups]
        holdings = Holdings(
            np.tile(value, (scenarios, 1)),
            np.tile(book.state[bond_of], (scenarios, 1)),
            np.zeros((scenarios, len(bond_of)), bool),
        )
        ends = np.full((scenarios, bonds), UNDRAWN, np.int8)
        members = np.zeros((scenarios, len(groups), live, live + 1), np.int64)
        lots = cls(book, holdings, bond_of, keys, groups, ends, members, np.ones(len(groups), bool))
        lots.settle(np.ones(bonds, bool))
        return lots

    def start_year(self) -> None:
        self.ends[:], self.undrawn[:] = UNDRAWN, True

    def move(self, odds: Odds, step_keys: Keys) -> Moved:
        """Draw the step's moves, and share each group's value among the lots that make them."""
        (value, state, defaulted), book = self.holdings, self.book
        exposed = (value != 0) & ~defaulted
        after, counts = move_issuers(odds, step_keys, book.issuers, state, exposed, self.ends)
        bonds, live, moved = len(book.state), counts.shape[1], self.members
        if len(self.groups):
            issuers = Issuers._make(part[self.groups] for part in book.issuers)
            held = exposed[:, bonds:].reshape(len(value), len(self.groups), -1).any(axis=2)
            moved = move_groups(odds, step_keys, issuers, held, self.undrawn, self.members)
            self.undrawn[:] = False
            _share_out(value, after, moved, bonds)
            counts += moved[:, issuers.counted].sum(axis=1)
        scenario, lot = np.divmod(np.flatnonzero(after == live), after.shape[1])
        sizes, grouped = np.ones_like(lot), lot >= bonds
        group, now = np.divmod((lot[grouped] - bonds) // (live + 2), live)
        sizes[grouped] = moved[scenario[grouped], group, now, live]
        return Moved(after, counts, scenario, lot, sizes)

    def settle(self, renewed: Flags) -> None:
        """After a step. The `renewed` rows are new bonds, whose issuers draw afresh."""
        self.ends[:, renewed] = UNDRAWN
        if not len(self.groups):
            return
        again = np.flatnonzero(renewed[self.groups])
        rows = self.groups[again]
        self.members[:, again], self.undrawn[again] = 0, True
        self.members[:, again, self.book.state[rows], 0] = self.book.issuer_counts[rows]
        _gather(self.holdings, len(self.book.state), *self.members.shape[1:3])

    def rebalance(self, scale: Floats) -> None:
        """Bring each issuer's bond that is still traded to `scale`, (S,), times its first value."""
        (value, _, defaulted), book = self.holdings, self.book
        wanted = scale[:, None] * book.market_value[self.bond_of]
        shares = self.members.sum(axis=3) / book.issuer_counts[self.groups, None]
        by_lot = np.repeat(shares, shares.shape[2] + 2, axis=2)
        wanted[:, len(book.state) :] *= by_lot.reshape(len(value), -1)
        np.copyto(value, wanted, where=(value != 0) & ~defaulted)


@compiled()
def _share_out(value: Floats, after: States, moved: Integers, first: int) -> None:
    scenarios, groups, live, states = moved.shape
    for s, g, now in np.ndindex(scenarios, groups, live):
        row = first + (g * live + now) * (live + 2)
        total = value[s, row + now]
        if total != 0:
            each = total / moved[s, g, now].sum()
            for then in range(states):
                value[s, row + then] = each * moved[s, g, now, then]
                if value[s, row + then]:
                    after[s, row + then] = then


@compiled()
def _gather(holdings: Holdings, first: int, groups: int, live: int) -> None:
    value, state, defaulted = holdings
    totals = np.empty((live, 2))
    for s, g in np.ndindex(len(value), groups):
        start = first + g * live * (live + 2)
        totals[:] = 0.0
        for lot in range(start, start + live * (live + 2)):
            totals[state[s, lot], int(defaulted[s, lot])] += value[s, lot]
        for now in range(live):
            row = start + now * (live + 2)
            for lot in range(row, row + live + 2):
                value[s, lot], state[s, lot], defaulted[s, lot] = 0.0, now, False
            value[s, row + now], value[s, row + live + 1] = totals[now, 0], totals[now, 1]
            defaulted[s, row + live + 1] = True
