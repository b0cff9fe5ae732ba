"""The migration models: each is calibrated in its own way, then simulated and judged alike."""

from dataclasses import dataclass
from typing import cast

from creditesg.acceptance.criteria import MEANS, Role, model_roles
from creditesg.common.errors import InputError
from creditesg.lineage.plan import USER_CODE, Plan
from flows.acceptance import wire_diagnostics_report
from flows.funds import JudgedSet, Standards
from flows.inputs import Inputs
from flows.results import Results
from schemas.config.root import Config
from schemas.migration.config import MigrationConfig, ModelName
from schemas.migration.tables import (
    EigenvalueHistory,
    Intensities,
    Martingales,
    ModelParameters,
    StartingCurves,
    TargetFits,
)
from tasks.funds.accept import criteria, headlines
from tasks.market.tables import MarketTables
from tasks.migration import accept, diagnostics, long_run, publish, simulate
from tasks.migration.calibrate import eigenvalue, eigenvalue_history, generator, models, modulated
from tasks.migration.tables import Histories, StoredModel

# These are one model, with jumps and without.
_MODULATED = ("modulated", "jlt_cir")
# The criteria that each target aims them at. The stress cost is there to keep to the cap.
_CALIBRATED_TO = {
    "academy": (*MEANS, "halfway_month"),
    "criteria": (*MEANS, "halfway_month", "excess_return_cap"),
}
# The place in the report of the first model's section.
_FIRST_SECTION = 51


@dataclass(frozen=True)
class Calibrated:
    """A model, the curves that it was given to start from, and how near it came to its targets.

    Its tables' names start with `label`.
    """

    label: str
    model: StoredModel
    curves: StartingCurves | EigenvalueHistory | None = None
    target_fits: TargetFits | None = None


@dataclass(frozen=True)
class _Eigenvalue:
    history: EigenvalueHistory
    fit: eigenvalue.FactorFit
    model: ModelParameters


def wire_generator(plan: Plan, config: Config, inputs: Inputs) -> Intensities:
    """The generator of the transition matrix, on the matrix's own ratings."""
    repair = config.calibration.generator_repair
    return plan.add(generator.generator)(inputs.transitions, inputs.transition_rows, repair)


def wire_model(
    plan: Plan,
    config: Config,
    inputs: Inputs,
    standards: Standards,
    name: ModelName,
    *,
    by_grade: bool = False,
) -> Calibrated:
    """Calibrate the model of that name. Each in `creditesg.migration.models` has a branch here.

    `by_grade` parts high yield for a portfolio, whatever states the running models have.
    """
    settings = config.migration_settings
    running = set(config.migration_models) - {"eigenvalue"}
    states = None if by_grade else settings.states
    inputs_label = "portfolio" if by_grade and running else ""
    model_label = inputs_label if name in running else ""
    label = generator.labelled(model_label, name)
    exact = _is_fitted_exactly(config, name)
    if name == "eigenvalue":
        fitted = _wire_eigenvalue(plan, config, inputs)
        return Calibrated(label, StoredModel(fitted.model), fitted.history if exact else None)
    intensities = plan.add(generator.migration_generator, inputs_label)(
        inputs.transitions,
        inputs.transition_rows,
        states,
        config.calibration.generator_repair,
    )
    to_gems = settings.target == "gems"
    curves = plan.add(models.starting_curves, inputs_label)(
        inputs.vm20,
        inputs.vm20_current,
        inputs.transition_rows,
        states,
        funds=config.funds if to_gems else None,
        targets=standards.targets if to_gems else None,
    )
    if name == "user":
        if not settings.model_file:
            raise InputError('The model "user" needs migration.model_file, which defines it.')
        code = plan.files(USER_CODE, [settings.model_file])
        table = plan.add(models.user)(intensities, curves, code)
        return Calibrated(label, StoredModel(table, code), curves)
    if name == "jlt":
        table = plan.add(models.jlt, model_label)(
            intensities, curves, settings.jlt_recovery, exact, inputs_label
        )
        return Calibrated(label, StoredModel(table), curves)
    if name not in _MODULATED:
        raise NotImplementedError(f"The model {name} has no calibration step in wire_model.")
    histories = Histories(inputs.history, inputs.rating_history)
    fit = plan.add(modulated.model, label)(
        intensities,
        curves,
        config.funds,
        standards.targets,
        settings.target,
        published_wealth=standards.published.published_wealth if to_gems else None,
        histories=histories if settings.target in ("history", "one_year") else None,
        jump_rate=settings.jump_rate if name == "modulated" else 0.0,
        recoveries=settings.recoveries,
        inputs_label=inputs_label,
    )
    return Calibrated(label, StoredModel(fit.model), curves, fit.aims)


def wire_portfolio_model(
    plan: Plan, config: Config, inputs: Inputs, standards: Standards
) -> Calibrated:
    """High yield is by grade, unless the config says how. A user's code may count on pooling."""
    name, stated = config.portfolio_model, config.migration_settings.high_yield
    by_grade = not stated and name not in ("user", "eigenvalue")
    return wire_model(plan, config, inputs, standards, name, by_grade=by_grade)


def wire_migration(
    plan: Plan,
    config: Config,
    inputs: Inputs,
    standards: Standards,
    market: MarketTables,
    funds: JudgedSet,
) -> Results:
    """Simulate and judge each model in `migration.models`, and compare them with the fund model."""
    if not config.migration_models:
        return Results()
    runs: dict[str, accept.ModelRun] = {}
    for name in config.migration_models:
        calibrated = wire_model(plan, config, inputs, standards, name)
        runs[name] = _wire_run(plan, config, standards, market, funds, name, calibrated)
    for_decades = not config.is_for_one_year_risk
    aimed = for_decades and config.migration_settings.target in _CALIBRATED_TO
    required = plan.add(accept.required)(
        runs,
        fitted_exactly=[name for name in runs if _is_fitted_exactly(config, name)],
        calibrated_to_criteria=[name for name in runs if aimed and name in _MODULATED],
    )
    plan.add(publish.comparison)(
        {"fund": funds.acceptance} | {name: run.acceptance for name, run in runs.items()},
        {"fund": funds.measured.wealth_percentiles}
        | {name: run.wealth_percentiles for name, run in runs.items()},
        required,
        standards.published.published_wealth,
    )
    for order, (label, run) in enumerate(runs.items(), _FIRST_SECTION):
        plan.add(publish.behaviour, label)(run, order)
    sheets = [
        sheet
        for run in runs.values()
        for sheet in (
            run.model,
            run.acceptance,
            run.behaviour.curve_percentiles,
            run.behaviour.default_probabilities,
            run.martingales,
        )
    ]
    advisories = [run.acceptance for run in runs.values() if for_decades]
    return Results([required, *sheets], [required], advisories, models=list(runs))


def wire_martingales(plan: Plan, config: Config, calibrated: Calibrated) -> Martingales:
    return plan.add(simulate.martingales, calibrated.label)(
        calibrated.model, config.simulation.seed
    )


def wire_migration_diagnostics(
    plan: Plan, config: Config, inputs: Inputs, standards: Standards
) -> list[Results]:
    """Test against history each running model that has a process to test."""
    settings, backtest_from = config.migration_settings, config.diagnostics.backtest_from
    results = []
    for name in config.migration_models:
        if name == "eigenvalue":
            fitted = _wire_eigenvalue(plan, config, inputs)
            tested = plan.add(diagnostics.eigenvalue_diagnostics, name)(
                fitted.model,
                fitted.history,
                fitted.fit.eigenvalue_factor_history,
                settings.eigenvalue,
                backtest_from,
            )
        elif name in _MODULATED:
            calibrated = wire_model(plan, config, inputs, standards, name)
            tested = plan.add(diagnostics.modulated_diagnostics, name)(
                calibrated.model.table,
                cast(StartingCurves, calibrated.curves),
                Histories(inputs.history, inputs.rating_history),
                config.funds,
                standards.targets,
                settings.target,
                settings.recoveries,
                backtest_from,
            )
        else:
            continue
        results.append(wire_diagnostics_report(plan, name, tested))
    return results


def wire_eigenvalue_report(plan: Plan, config: Config, inputs: Inputs) -> Results:
    """Describe the eigenvalue model's fit, and its long run beside the published one."""
    if "eigenvalue" not in config.migration_models:
        return Results()
    fitted = _wire_eigenvalue(plan, config, inputs)
    later = plan.add(long_run.eigenvalue_long_run)(
        fitted.model,
        fitted.history,
        fitted.fit.eigenvalue_agency,
        published_matrix=plan.files(
            "published_year_20", bundled="published/eigenvalue_model_year20_transitions.csv"
        ),
        published_tails=plan.files(
            "published_tails", bundled="published/default_probability_tails.csv"
        ),
        seed=config.simulation.seed,
    )
    sheets = (
        fitted.fit.eigenvalue_fit,
        fitted.fit.eigenvalue_factor_history,
        fitted.fit.eigenvalue_components,
        later.eigenvalue_long_run,
        later.eigenvalue_year_20,
        later.eigenvalue_tails,
    )
    plan.add(publish.eigenvalue_calibration)(fitted.model, *sheets)
    return Results(sheets)


def could_fit_exactly(config: Config, name: ModelName) -> bool:
    """Whether `migration.curve_fit = "exact"` would put the model on its starting curves."""
    return name in ("jlt", "eigenvalue") and not _is_fitted_exactly(config, name)


def _is_fitted_exactly(config: Config, name: ModelName) -> bool:
    exact = config.migration_settings.curve_fit == "exact"
    return name in _MODULATED or (exact and name in ("jlt", "eigenvalue"))


def _wire_eigenvalue(plan: Plan, config: Config, inputs: Inputs) -> _Eigenvalue:
    settings = config.migration_settings.eigenvalue
    history = plan.add(eigenvalue_history.history)(
        inputs.oas if settings.series else inputs.rating_history,
        inputs.as_of,
        settings.series,
        settings.durations,
    )
    fit = plan.add(eigenvalue.factors)(
        history,
        inputs.transitions,
        inputs.transition_rows,
        config.calibration.generator_repair,
        settings,
        exact=_is_fitted_exactly(config, "eigenvalue"),
    )
    model = plan.add(eigenvalue.premia)(fit.eigenvalue_pricing, fit.eigenvalue_agency)
    return _Eigenvalue(history, fit, model)


def _roles(name: ModelName, settings: MigrationConfig) -> dict[str, Role]:
    if name == "user":
        return {}
    calibrated_to = _CALIBRATED_TO.get(settings.target, ()) if name in _MODULATED else ()
    return model_roles(calibrated_to, one_driver=name != "eigenvalue")


def _wire_run(
    plan: Plan,
    config: Config,
    standards: Standards,
    market: MarketTables,
    funds: JudgedSet,
    name: ModelName,
    calibrated: Calibrated,
) -> accept.ModelRun:
    model, targets = calibrated.model, standards.targets
    seed, months, count = config.simulation.seed, config.simulation.months, config.simulation.stored
    factors = plan.add(simulate.factors, name)(model, market, seed=seed, months=months, count=count)
    paths = plan.add(simulate.scenarios, name)(
        model, factors, config.funds, targets, months=months, count=count
    )
    # A user's model has one factor at least. Its step looks at the disk again, once it knows.
    settings = config.migration_settings
    width = settings.eigenvalue.fit_settings.factors if name == "eigenvalue" else 1
    plan.expected_bytes += count * simulate.stored_bytes(months, width, len(config.funds))
    measured = plan.add(criteria.measurements, name)(paths.scenarios, market=funds.market_scenarios)
    plan.add(headlines.wealth, name)(measured.wealth_percentiles, measured.statistics)
    probes = None
    if name in _MODULATED:
        probes = plan.add(simulate.probes, name)(model.table, config.funds, targets)
    return accept.ModelRun(
        model=model.table,
        target_fits=calibrated.target_fits,
        matrix_errors=paths.matrix_errors,
        wealth_percentiles=measured.wealth_percentiles,
        acceptance=plan.add(criteria.criteria, name)(
            measured.statistics,
            standards.criteria,
            targets,
            probes=probes,
            roles=_roles(name, settings),
        ),
        martingales=wire_martingales(plan, config, calibrated),
        behaviour=plan.add(accept.behaviour, name)(model, factors, calibrated.curves, market, seed),
    )
