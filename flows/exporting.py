"""The wiring of an export: which of a run's stored tables feed which writer."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from creditesg.common.arrays import Integers
from creditesg.common.errors import InputError
from creditesg.common.progress import counted
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.plan import USER_CODE
from creditesg.lineage.runs import Run
from creditesg.lineage.values import load_files
from creditesg.market.grid import read_grid
from creditesg.market.table import market_from_table
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.stored_sets import SIGNIFICANCE, StoredSet
from creditesg.scenario_files.subsets import SubsetFit
from creditesg.scenario_files.supplied_files import SuppliedFiles
from creditesg.scenario_files.writing.files import write_goes_text, write_scenarios
from creditesg.scenario_files.writing.long_tables import write_long_table
from creditesg.scenario_files.writing.pass_through import passed_through


@dataclass(frozen=True)
class Exporter:
    """`on_progress` takes what is being done, the chunks done and their total.

    `chosen` scenarios are places counted from 0, or None for all. `options` are the command's.
    """

    run: Run
    out: Path
    warn: Callable[[str], None]
    on_progress: Callable[[str, int, int], None]

    def stored_set(self, label: str | None) -> StoredSet:
        run, labels = self.run, self._labels("scenarios")
        if label and label not in labels:
            others = f"Its other sets are {', '.join(labels)}." if labels else "Leave --source out."
            raise InputError(f"Run {run.run_id} has no fund set called {label!r}. {others}")
        return StoredSet(
            self._parts(f"{label}_scenarios" if label else "scenarios"),
            self._parts("market_scenarios"),
            self._parts("supplied_market") if "supplied_market" in run.artifacts else None,
            market_from_table(run.table("market_parameters")),
            {name: fund["maturity_years"] for name, fund in run.record.config["funds"].items()},
        )

    def model_name(self, label: str | None) -> str:
        """The migration model of that name, or else the first that the config lists."""
        run_id, stored = self.run.run_id, self._labels("factors")
        if not stored:
            raise InputError(
                f"Run {run_id} has no migration model's scenarios, so no curves or matrices by "
                "rating. Run with --set 'migration.models=[\"modulated\"]', or name another run."
            )
        if label and label not in stored:
            raise InputError(
                f"Run {run_id} has no migration model called {label!r}. It has {', '.join(stored)}."
            )
        listed = (self.run.record.config.get("migration") or {}).get("models", [])
        return label or next(name for name in [*listed, *stored] if name in stored)

    def cautions(self, label: str | None) -> Iterator[str]:
        run = self.run
        # A run can be accepted on other criteria than those of the set that is exported.
        judged = f"{label}_acceptance" if label else "acceptance"
        untold = judged in run.artifacts and (label or run.status == "accepted")
        if untold and (failed := (run.table(judged)["verdict"] == "fail").sum()):
            yield f"{label or 'the fund model'} fails {failed} of the criteria."
        if label and run.record.config["market"]["supplied"].get("credit") == "implied":
            yield (
                f"the credit of {label} is simulated, and does not follow the supplied corporate "
                "funds. Only the fund model's spreads are implied by them."
            )
        if "unstored_measurements" in run.artifacts:
            yield "only the run's stored scenarios (simulation.stored_scenarios) are written."
        if "supplied_extent" in run.artifacts:
            held, size = run.table("supplied_extent").iloc[0], run.record.config["simulation"]
            for what in ("scenarios", "months"):
                if size[what] < held[what]:
                    yield (
                        f"only the first {size[what]:,} of the {held[what]:,} supplied {what} are "
                        f"written. For all, run with --set simulation.{what}={held[what]}."
                    )

    def subset(
        self, stored: StoredSet, size: int | None, by: str | None
    ) -> tuple[Integers | None, list[SubsetFit]]:
        if size is None:
            return None, []
        ranked = replace(stored, on_progress=partial(self.on_progress, "picking"))
        return ranked.subset(size, by or SIGNIFICANCE)

    def write_funds(
        self, stored: StoredSet, chosen: Integers | None, options: Mapping[str, Any]
    ) -> list[Path]:
        layout, supplied = options["format"], self._supplied_files(options.get("source"))
        if layout in ("csv", "goes") and self.out.suffix.lower() in (".gz", ".zip"):
            self.warn(f"{self.out.name} is plain CSV text. Name it .csv, and then pack it.")
        count = stored.count() if chosen is None else len(chosen)
        watched = replace(stored, on_progress=partial(self.on_progress, "writing"))
        if layout == "goes" and supplied and supplied.can_pass_through:
            text = passed_through(supplied, partial(watched.blocks, chosen), self.warn)
            months = self.run.record.config["simulation"]["months"]
            return write_goes_text(text, self.out, count * (months + 1))
        if layout == "goes" and supplied and supplied.goes_files:
            self.warn(
                "The supplied set is not one GOES file with a row to a month, so only its coupon "
                "yields, bond funds and Large Cap come back. Join it into one to keep every column."
            )
        blocks = watched.blocks(chosen)
        return write_scenarios(
            supplied.beside(blocks) if supplied and layout != "acli" else blocks,
            layout,
            self.out,
            count=count,
            cumulative=options.get("factors") == "cumulative",
            spreads=bool(supplied and supplied.implied),
            warn=self.warn,
        )

    def write_by_rating(
        self, stored: StoredSet, chosen: Integers | None, options: Mapping[str, Any]
    ) -> tuple[list[Path], dict[str, Any]]:
        """Curves or matrices. Also gives the months and maturities that were written."""
        from creditesg.migration.export import Curves, Transitions, in_blocks
        from creditesg.migration.models import load_model
        from creditesg.migration.stored import factors_from

        run, name = self.run, options["source"]
        code = None
        if name == "user":
            code = load_files(run.workspace.artifacts, run.artifact(f"{USER_CODE}_files"))
        parts = self._parts(f"{name}_factors")
        layout = (Curves if options["format"] == "curves" else Transitions).within(
            load_model(run.table(f"{name}_model"), code),
            parts[0]["month"][-1].as_py(),
            options.get("months", ()),
            options.get("maturities", ()),
        )
        places = np.arange(stored.count()) if chosen is None else chosen

        def blocks() -> Iterator[pa.Table]:
            for index in counted(
                range(len(parts)), len(parts), partial(self.on_progress, "writing")
            ):
                if len(here := places[places // PART_SCENARIOS == index]):
                    # A supplied file's scenarios keep their numbers, as in every other layout.
                    numbers = read_grid(stored.market, here.tolist(), 0)["number"][:, 0]
                    factors = factors_from(parts[index])[here % PART_SCENARIOS]
                    yield from in_blocks(layout, factors, numbers)

        as_csv = self.out.suffix.lower() == ".csv"
        write_long_table(blocks(), self.out, rows=len(places) * layout.rows_each, as_csv=as_csv)
        return [self.out], {"months": list(layout.months), "maturities": list(layout.maturities)}

    def _supplied_files(self, label: str | None) -> SuppliedFiles | None:
        run, config = self.run, self.run.record.config
        if "supplied_extent" not in run.artifacts:
            return None
        stated, extent = config["market"]["supplied"], run.table("supplied_extent").iloc[0]
        return SuppliedFiles(
            load_files(run.workspace.artifacts, run.artifact("supplied_files")),
            ScenarioOptions(
                stated["names"], stated["factors"], funds=config["funds"], section="market.supplied"
            ),
            in_order=bool(extent.get("in_order")),
            implied=stated.get("credit") == "implied" and not label,
        )

    def _labels(self, output: str) -> list[str]:
        return [
            name.removesuffix(f"_{output}")
            for name, digest in self.run.artifacts.items()
            if name.endswith(f"_{output}")
            and name != "market_scenarios"
            and self.run.workspace.artifacts.kind(digest) == "parts"
        ]

    def _parts(self, name: str) -> Parts[Any]:
        return self.run.workspace.artifacts.parts(self.run.artifact(name))
