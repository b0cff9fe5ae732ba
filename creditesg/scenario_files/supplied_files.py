"""A run's supplied files, read again for what an export gives back and the run did not keep."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from creditesg.common.raw_file import RawFile
from creditesg.common.tenors import GOES_TENORS
from creditesg.market.source import supplied_paths
from creditesg.scenario_files.reading.files import Identified, identify_files, open_scenarios
from creditesg.scenario_files.reading.headers import Header
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.reading.series import Quantity, Series
from creditesg.scenario_files.reading.tables import ScenarioTable
from creditesg.scenario_files.stored_sets import CompleteScenarios

_GOVERNMENT = (Quantity.GOVERNMENT_RETURN, Quantity.GOVERNMENT_INCOME)
_CORPORATE = (Quantity.TOTAL_RETURN, Quantity.CORPORATE_INCOME)


@dataclass(frozen=True)
class SuppliedFiles:
    """With `implied` spreads their corporate funds come back too, and otherwise ours replace them.

    `options` are those that the run read them with. `in_order` is what it found.
    """

    files: Sequence[RawFile]
    options: ScenarioOptions
    in_order: bool
    implied: bool

    @cached_property
    def goes_files(self) -> list[tuple[ScenarioTable, Header]]:
        """Those in the GOES layout."""
        return [
            (table, holds)
            for table, holds in self._identified
            if isinstance(holds, Header) and holds.layout == "GOES"
        ]

    @property
    def can_pass_through(self) -> bool:
        """Whether one GOES file holds all the funds that were supplied, a row to a month."""
        with_funds = [
            table
            for table, holds in self._identified
            for series in (holds.columns if isinstance(holds, Header) else [holds.series])
            if series and series.quantity in (*_GOVERNMENT, *_CORPORATE)
        ]
        match self.goes_files:
            case [(goes, header)]:
                return header.fund is None and all(table is goes for table in with_funds)
        return False

    def beside(self, blocks: Iterable[CompleteScenarios]) -> Iterator[CompleteScenarios]:
        """The run's scenarios, with the files' whole yield curves and their own bond funds."""
        theirs = open_scenarios(self.files, self._options)[0].blocks()
        held = next(theirs)
        for block in blocks:
            while held.numbers[-1] < block.numbers[0]:
                held = next(theirs)
            pieces = []
            while True:
                rows = np.isin(held.numbers, block.numbers)
                pieces.append({s: v[rows, : block.months + 1] for s, v in held.values.items()})
                if held.numbers[-1] >= block.numbers[-1]:
                    break
                held = next(theirs)
            values = {s: np.concatenate([piece[s] for piece in pieces]) for s in pieces[0]}
            yields = {str(series): paths for series, paths in values.items() if series.tenor}
            returns = {
                series: paths[:, 1:]
                for series, paths in values.items()
                if series.fund and self._is_wanted(series)
            }
            treasury = supplied_paths(yields).treasury or block.treasury
            yield replace(block, treasury=treasury, supplied_returns=returns)

    @cached_property
    def _identified(self) -> list[Identified]:
        return [opened for _, opened in identify_files(self.files, self._options) if opened]

    @property
    def _options(self) -> ScenarioOptions:
        # The run has accepted these files, in monthly steps.
        return replace(
            self.options,
            wanted=self._is_wanted,
            step="month",
            may_be_in_order=self.in_order,
            may_skip_scenarios=True,
        )

    def _is_wanted(self, series: Series) -> bool:
        of_funds = (*_GOVERNMENT, *_CORPORATE) if self.implied else _GOVERNMENT
        is_of_equity = series.quantity.startswith("equity")
        return series.quantity in of_funds or series.tenor in GOES_TENORS or is_of_equity
