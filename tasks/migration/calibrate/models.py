"""The starting curves, and the calibration of each model that starts from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.common import frames
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.funds.published import PUBLISHED_START
from creditesg.lineage.derivation import Between, Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.migration.funds import RatedFund
from creditesg.migration.jlt import HAZARD_FACTOR, RECOVERY_SHARE, JarrowLandoTurnbull, lowest_price
from creditesg.migration.models import load_model, model_table
from creditesg.migration.modulated.calibration import Calibration, calibrate
from creditesg.migration.modulated.criteria import calibrate_to_criteria
from creditesg.migration.modulated.one_year import OneYearTargets, calibrate_to_one_year
from creditesg.migration.modulated.percentile_targets import (
    PercentileTargets,
    at_published_start,
)
from creditesg.migration.modulated.targets import (
    RETURN_VOLATILITY,
    CalibrationTargets,
    FundTarget,
    MomentTargets,
)
from creditesg.migration.parameters import Entry, generator_entries, matrix
from creditesg.migration.states import HIGH_YIELD, SpreadCurves, is_high_yield
from schemas.funds import FundConfig, PublishedWealth, Targets
from schemas.inputs.tables import TransitionRows, Vm20, Vm20Current
from schemas.migration.config import Target
from schemas.migration.tables import Intensities, ModelParameters, StartingCurves, TargetFits
from tasks.migration.calibrate.generator import finest_states, issuer_counts, labelled
from tasks.migration.calibrate.one_year import own_targets
from tasks.migration.tables import (
    Histories,
    curves_from,
    generator_from,
    index_history,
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
            curves = at_published_start(curves, _published_funds(rated_funds(funds, targets)))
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


class ModulatedFit(NamedTuple):
    model: ModelParameters
    # Its name is the stored table's.
    aims: TargetFits


@step("calibrate.model")
def modulated(
    context: StepContext,
    generator: Intensities,
    curves: StartingCurves,
    funds: dict[str, FundConfig],
    targets: Targets,
    target: Target,
    published_wealth: PublishedWealth | None,
    histories: Histories | None,
    jump_rate: float,
    recoveries: dict[str, float],
    inputs_label: str = "",
) -> ModulatedFit:
    """Fit the modulated model to the `histories` or published percentiles, or else the targets."""
    start, rated = curves_from(curves), rated_funds(funds, targets)
    terms: dict[str, Term] = {"target": Setting("migration.target", target)}
    wanted: CalibrationTargets
    if target == "one_year":
        assert histories is not None
        wanted = OneYearTargets.published(start, rated)
        own, rows = own_targets(context, histories, start, rated)
    elif histories is not None:
        history, source = index_history(context, histories, start.ratings, rated)
        wanted, rows = history.targets(), [Rows(source)]
    elif published_wealth is not None:
        wanted = _gems_targets(published_wealth, _published_funds(rated))
        rows = [Rows("published_wealth", {"model": ["gems"], "level": Between(0.01, 0.99)})]
    else:
        wanted, rows = _academy_targets(targets, rated), []
        for row in frames.rows(targets):
            for key in ("spread", "excess_return"):
                name = f"{row.fund}.target_{key}"
                terms[name] = Number(name, getattr(row, key))
    method = f"bounded least squares on the targets in {context.label}_aims, the curves and priors"
    # A portfolio's model parts the grades that the config names as one state.
    stated = {
        state: HIGH_YIELD if HIGH_YIELD in recoveries and is_high_yield(state) else state
        for state in start.ratings
    }
    recoveries = {state: recoveries[key] for state, key in stated.items() if key in recoveries}
    agency, set_rates = generator_from(generator), ["jump_rate"]
    if target == "criteria":
        assert isinstance(wanted, MomentTargets)
        calibration = calibrate_to_criteria(agency, start, wanted, jump_rate, recoveries)
        method += "; stress_cost is then the gain of a rating's bonds per unit of the level squared"
    elif isinstance(wanted, OneYearTargets):
        calibration = calibrate_to_one_year(agency, start, wanted, own, jump_rate, recoveries)
    else:
        calibration = calibrate(agency, start, wanted, jump_rate, recoveries)
        set_rates.append("pricing_jump_rate")
    _warn_of_weaknesses(context, calibration)
    given = {("recovery", state): f"migration.recoveries.{stated[state]}" for state in recoveries}
    if jump_rate:
        given |= {(name, ""): "migration.jump_rate" for name in set_rates}
    entries = calibration.model.entries()
    _record_parameters(context, context.label, entries, method, inputs_label, rows, terms, given)
    return ModulatedFit(
        model=ModelParameters(model_table("modulated", entries)),
        aims=TargetFits(pd.DataFrame(calibration.target_fits)),
    )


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
    _record_parameters(context, name, entries, method, inputs_label, [], terms, given)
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


def _published_funds(funds: Sequence[RatedFund]) -> list[RatedFund]:
    return [fund for fund in funds if fund.name in PUBLISHED_START]


def _academy_targets(targets: Targets, funds: Sequence[RatedFund]) -> MomentTargets:
    wanted = {row.fund: row for row in frames.rows(targets)}
    return MomentTargets(
        [
            FundTarget(
                fund,
                wanted[fund.name].spread,
                wanted[fund.name].excess_return,
                return_volatility=RETURN_VOLATILITY.get(fund.name),
            )
            for fund in funds
        ]
    )


def _gems_targets(published: PublishedWealth, funds: Sequence[RatedFund]) -> PercentileTargets:
    rows = published[(published["model"] == "gems") & published["level"].between(0.01, 0.99)]
    wide = rows.pivot(index=["fund", "level"], columns="year", values="wealth")
    percents = tuple(100 * level for level in sorted(rows["level"].unique()))
    wealth = np.array([wide.loc[fund.name] for fund in funds])
    return PercentileTargets(funds, percents, tuple(map(int, wide.columns)), wealth)


def _warn_of_weaknesses(context: StepContext, calibration: Calibration) -> None:
    label, model = context.label, calibration.model
    if not calibration.converged:
        context.warn(f"{label}: the optimiser stopped before it converged. See {label}_aims.")
    context.infer(
        f"{label}: the parameters alone miss the starting curves by up to "
        f"{calibration.unfitted_error * 1e4:.0f} bp, which a deterministic factor then removes."
    )
    if missed := calibration.funds_off_mean_spread(0.05):
        context.warn(
            f"{label}: the long-run mean spread of {', '.join(missed)} is over 5% from its target. "
            "A matrix of one benign year does that. So do starting curves far from the targets, "
            'though less with migration.target = "criteria".'
        )
    if missed := calibration.funds_short_of_worst_year(0.25):
        context.warn(
            f"{label}: the rise in a bad year is over 25% short of its target for "
            f"{', '.join(missed)}, whose tail risk is then understated. See {label}_aims."
        )
    (context.warn if model.downgrade_penalty > 1 else context.infer)(
        f"{label}: to meet the targets, funds lose {1 + model.downgrade_penalty:.2f} times the gap "
        "between two curves on a downgrade."
    )
    for level, when in ((1.0, "at the mean level"), (0.0, "when the level is near zero")):
        loss, rating, month = model.least_loss_intensity(level)
        if loss < 0:
            (context.warn if level else context.infer)(
                f"{label}: the exact fit to the curves implies a negative loss intensity {when}, "
                f"down to {loss * 1e4:.0f} bp for {rating} in month {month}."
            )
            break


def _input_rows(label: str) -> list[Rows]:
    return [Rows(labelled(label, name)) for name in ("migration_generator", "starting_curves")]


def _record_parameters(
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
