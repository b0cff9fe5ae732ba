"""Running a suite with Great Expectations, in memory and offline."""

import os
import warnings
from typing import Any

os.environ["GX_ANALYTICS_ENABLED"] = "false"
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import great_expectations as gx
    from great_expectations.data_context.types import base

from schemas.common.checks import Suite


def offending_rows(suite: Suite) -> dict[str, list[int]]:
    """For each check's name, the positions of the rows that fail it."""
    context = gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
    )
    asset = context.data_sources.add_pandas("ingested").add_dataframe_asset(suite.table)
    judged = suite.frame[list({check.column: None for check in suite.checks})].astype(float)
    batch = asset.add_batch_definition_whole_dataframe("whole").get_batch(
        {"dataframe": judged.reset_index(drop=True)}
    )
    expectations = [
        gx.expectations.ExpectColumnValuesToBeBetween(
            column=check.column,
            min_value=check.low,
            max_value=check.high,
            meta={"name": check.name},
        )
        for check in suite.checks
    ]
    outcome = batch.validate(
        gx.ExpectationSuite(suite.table, expectations=expectations), result_format="COMPLETE"
    )
    return {
        result.expectation_config.meta["name"]: _positions(result) for result in outcome.results
    }


def _positions(result: Any) -> list[int]:
    positions = result.result.get("unexpected_index_list") or []
    # An expectation that could not be evaluated must not pass for one that found nothing.
    if not result.success and not positions:
        raise RuntimeError(f"A data check could not be run: {result.exception_info}")
    return sorted(positions)
