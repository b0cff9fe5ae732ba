"""The starting curves, the models that need little else, and the record of any one's parameters."""

from collections.abc import Sequence

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.lineage.derivation import Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.migration.jlt import HAZARD_FACTOR, RECOVERY_SHARE, JarrowLandoTurnbull, lowest_price
from creditesg.migration.models import load_model, model_table
from creditesg.migration.modulated.percentile_targets import (
    at_published_start,
    published_funds,
)
from creditesg.migration.parameters import Entry, generator_entries, matrix
from creditesg.migration.states import SpreadCurves
from schemas.funds import FundConfig, Targets
from schemas.inputs.tables import TransitionRows, Vm20, Vm20Current
from schemas.migration.tables import Intensities, ModelParameters, StartingCurves
from tasks.migration.calibrate.generator import finest_states, issuer_counts, labelled
from tasks.migration.tables import (
    curves_from,
    generator_from,
    rated_funds,
)


@step("calibrate.starting_curves")
def starting_curves(
    context: StepContext,
    vm20: Vm20,
    vm20_current: Vm20Current,
    transition_rows: TransitionRows,
    states: tuple[str, ...] | None,
    funds: dict[str, FundConfig] | None = None,
    targets: Targets | None = None,
) -> StartingCurves:
    """Take each state's starting spreads from the current VM-20 table, or else the long-term one.

    With `funds` and `targets`, a long-term table is scaled to the published start.
    """
    source, table = ("vm20_current", vm20_current) if len(vm20_current) else ("vm20", vm20)
    rows = table[["rating", "wal", "spread"]].itertuples(index=False)
    states = states or finest_states(transition_rows)
    curves = SpreadCurves.from_table(rows, states, issuer_counts(transition_rows))
    method = "the mean of the state's notches, taken as a zero spread"
    if source == "vm20":
        start = "VM-20's long-term spreads"
        if funds and targets is not None:
            curves = at_published_start(curves, published_funds(rated_funds(funds, targets)))
            method += ", scaled to the start of the published percentiles"
            start += ", scaled to the start of the published percentiles"
        context.warn(
            f"inputs.vm20_current is not set, so migration models start from {start}, and not "
            "from today's market or simulation.start_spreads."
        )
    points = [
        (rating, year, float(spread))
        for rating, curve in zip(curves.ratings, curves.spreads, strict=True)
        for year, spread in enumerate(curve, 1)
    ]
    for rating, year, spread in points:
        used = [Rows(source, {"wal": [year]})]
        name = labelled(context.label, f"starting_curve.{rating}.{year}")
        context.derive(name, spread, method=method, rows=used)
    return StartingCurves(pd.DataFrame(points, columns=list(StartingCurves.schema.columns)))


@step("calibrate.jlt_model", output="jlt_model")
def jlt(
    context: StepContext,
    generator: Intensities,
    curves: StartingCurves,
    recovery: float,
    exact: bool = False,
    inputs_label: str = "",
) -> ModelParameters:
    """Bootstrap the premia of Jarrow, Lando and Turnbull's model from the starting curves."""
    start, name = curves_from(curves), labelled(context.label, "jlt")
    fit = JarrowLandoTurnbull.exact if exact else JarrowLandoTurnbull.bootstrap
    model = fit(generator_from(generator), start, recovery)
    misses = model.curve_errors(start)
    if misses.max() > 1e-4:
        worst = ", ".join(
            f"{r} {bp:.0f}" for r, bp in zip(start.ratings, 1e4 * misses, strict=True)
        )
        remedy = (
            "Check them for a forward spread that is negative, or nearly so."
            if exact
            else 'Set migration.curve_fit = "exact" for premia that are stable and fit them.'
        )
        context.warn(
            f"{name}: premia reach their bounds, so it misses the curves by up to {worst} bp. "
            + remedy
        )
    method = "bootstrapped year by year from the starting curves, within bounds"
    given = {("recovery", ""): "migration.jlt_recovery"}
    terms: dict[str, Term] = {"recovery": Setting("migration.jlt_recovery", recovery)}
    entries = model.entries()
    if exact:
        method = f"Kijima and Komoribayashi's premium on survival, {method}"
        terms = _record_exact_jlt(context, model, start, recovery, inputs_label)
        entries = [entry for entry in entries if entry.parameter not in terms]
    record_parameters(context, name, entries, method, inputs_label, [], terms, given)
    return ModelParameters(model_table("jlt", model.entries()))


@step("calibrate.user_model", output="user_model")
def user(
    context: StepContext, generator: Intensities, curves: StartingCurves, code: list[RawFile]
) -> ModelParameters:
    """Build and check the user's model, and store what it needs to be built again."""
    if len(code) != 1:
        raise InputError(f"migration.model_file matches {len(code)} files. Name one Python file.")
    start = curves_from(curves)
    years = [f"{year:g}" for year in start.maturities]
    entries = generator_entries(generator_from(generator))
    table = model_table("user", entries + matrix("curve", start.ratings, years, start.spreads))
    load_model(table, code)
    context.infer(f"The model user is the code in {code[0].name}. It keeps the models' contract.")
    return ModelParameters(table)


def _record_exact_jlt(
    context: StepContext,
    model: JarrowLandoTurnbull,
    curves: SpreadCurves,
    most: float,
    inputs_label: str,
) -> dict[str, Term]:
    """The two parameters that the premia rest on. `most` is the recovery that was asked for."""
    assert model.migration_premium is not None
    price, name = lowest_price(curves), labelled(context.label, "jlt")
    if model.recovery < most:
        context.caveat(
            f"{name}: the curves price a zero at {price:.2f} Treasuries, and none can be worth "
            f"less than the recovery. So it recovers {model.recovery:.2f}, and not the {most:g} of "
            "migration.jlt_recovery.",
            f"{name}.recovery",
        )
    recovery = context.derive(
        f"{name}.recovery",
        model.recovery,
        formula=f"min(setting, {RECOVERY_SHARE} * lowest_price)",
        setting=Setting("migration.jlt_recovery", most),
        lowest_price=context.derive(
            f"{name}.lowest_price",
            price,
            method="the least exp(-spread x maturity) on the starting curves",
            rows=[Rows(labelled(inputs_label, "starting_curves"))],
        ),
    )
    migration_premium = context.derive(
        f"{name}.migration_premium",
        model.migration_premium,
        method="the largest of 1, 0.95 ... 0.05 that keeps every year's hazards within a factor of "
        f"{HAZARD_FACTOR:g} of those that the curves imply with no migration, or else the least",
        rows=_input_rows(inputs_label),
        recovery=recovery,
        curve_fit=Setting("migration.curve_fit", "exact"),
    )
    return {"recovery": recovery, "migration_premium": migration_premium}


def _input_rows(label: str) -> list[Rows]:
    return [Rows(labelled(label, name)) for name in ("migration_generator", "starting_curves")]


def record_parameters(
    context: StepContext,
    model: str,
    entries: Sequence[Entry],
    method: str,
    inputs_label: str,
    rows: Sequence[Rows],
    terms: dict[str, Term],
    given: dict[tuple[str, str], str],
) -> None:
    """`given` holds the config keys of the parameters that were set and not fitted."""
    rows = [*_input_rows(inputs_label), *rows]
    generator = labelled(inputs_label, "migration_generator")
    for entry in entries:
        name = f"{model}.{entry.name}"
        if entry.parameter == "generator":
            source = Number(f"{generator}.{entry.row}.{entry.column}", entry.value)
            context.derive(name, entry.value, formula="agency", agency=source)
        elif key := given.get(entry[:2]):
            context.derive(name, entry.value, formula="setting", setting=Setting(key, entry.value))
        else:
            context.derive(name, entry.value, method=method, rows=rows, terms=terms)
