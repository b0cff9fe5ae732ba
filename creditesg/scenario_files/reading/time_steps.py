"""How many months a step of a set is: as stated, or as its length and its moves show."""

from collections.abc import Mapping, Sequence

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.scenario_files.reading.options import STEP_MONTHS, ScenarioOptions
from creditesg.scenario_files.reading.plausibility import check_units
from creditesg.scenario_files.reading.series import Quantity, ScenarioFile, Series

STEP_NAMES = {months: name.replace("_", " ") for name, months in STEP_MONTHS.items()}
_USUAL_YEARS = 30
# A month's deviation in the Academy's models, rounded. For levels it is that of the logarithm.
_EQUITY_MOVE, _SPREAD_MOVE, _LONG_YIELD_MOVE = 0.045, 0.11, 0.033
_EXCESS_MOVES = {"ig_1_5": 0.005, "ig_5_10": 0.012, "ig_long": 0.025, "hy": 0.03}
# A bond fund's deviation depends too much on its duration, so its mean serves: 4.2% a year.
_BOND_MEAN = 0.0035
_FEWEST_MOVES = 24


def find_step(files: Sequence[ScenarioFile], options: ScenarioOptions) -> tuple[int, list[Note]]:
    """The step in months, and a note where it had to be inferred."""
    stated = {file.step: f"the header of {file.name}" for file in files if file.step}
    if options.step:
        # A column called Month is often left so at other steps, and the setting overrules it.
        stated.pop(1, None)
        stated[STEP_MONTHS[options.step]] = f"{options.section}.step"
    if len(stated) > 1:
        claims = (f"a {STEP_NAMES[months]} by {source}" for months, source in stated.items())
        raise InputError(
            f"A step is {', but '.join(claims)}. Give files of one step, and leave "
            f"{options.section}.step out or set it to theirs."
        )
    for months, source in stated.items():
        if months > 1 or options.step:
            return months, [inference(f"A step is a {STEP_NAMES[months]}, by {source}.")]
    return _infer(files, f"{options.section}.step", headed_month=bool(stated))


def _infer(
    files: Sequence[ScenarioFile], setting: str, *, headed_month: bool
) -> tuple[int, list[Note]]:
    steps, source = files[0].steps, listed((file.name for file in files), 3)
    if steps >= 12 * _USUAL_YEARS and steps % 12 == 0:
        return 1, [inference(f"{source}: the {steps} steps are months, by their number.")]
    values: dict[Series, Floats] = {}
    for file in files:
        block = next(file.blocks())
        # Percent would pass for long steps. What even a year's step cannot explain is refused.
        check_units(file, block, 12)
        values |= block.values
    by_deviation = _months_by_deviation(values)
    months = _months_by_mean(values) if by_deviation is None else by_deviation
    moves = (
        "their moves do not show how long one is"
        if months is None
        else f"their moves are the size of {max(months, 1):.0f} month{'s' * (months > 1.5)}"
    )
    evidence = f"{source}: there are {steps} steps, and {moves}."
    choices = f'set {setting} to "month", "quarter", "half_year" or "year"'
    long, yearly = (months or 0) >= 2, (months or 0) > 6
    # 30 or 100 steps are a round number of years, and 60 or 120 may be 30 years too.
    round_years = steps % 10 == 0 and steps % 12 != 0
    if headed_month:
        if not long:
            return 1, []
        doubtful = yearly and round_years
    elif yearly and steps == _USUAL_YEARS:
        return 12, [warning(f"{evidence} They are read as years. To state the step, {choices}.")]
    else:
        doubtful = long or round_years or (steps in (60, 120) and by_deviation is None)
    if doubtful:
        raise InputError(f"{evidence} They may not be months, so say what they are: {choices}.")
    return 1, [warning(f"{evidence} They are read as months. To state the step, {choices}.")]


def _months_by_deviation(values: Mapping[Series, Floats]) -> float | None:
    """Variance grows with the step. The kinds of series come in order of how alike models are."""
    equity, spreads, excess, yields = kinds = [list[float]() for _ in range(4)]

    def add(kind: list[float], moves: Floats, monthly: float) -> None:
        moves = moves[np.isfinite(moves)]
        if moves.size >= _FEWEST_MOVES and moves.std() > 1e-9:
            kind.append(float(moves.var()) / monthly**2)

    for series, paths in values.items():
        with np.errstate(invalid="ignore", divide="ignore"):
            if series.quantity in (Quantity.EQUITY_RETURN, Quantity.EQUITY_LOG_RETURN):
                add(equity, paths, _EQUITY_MOVE)
            elif series.quantity == Quantity.SPREAD:
                add(spreads, np.diff(np.log(paths)), _SPREAD_MOVE)
            elif series.quantity == Quantity.EXCESS_RETURN and series.fund in _EXCESS_MOVES:
                add(excess, paths, _EXCESS_MOVES[series.fund])
            elif series.tenor >= 10:
                add(yields, np.diff(np.log(paths)), _LONG_YIELD_MOVE)
    return next((float(np.median(kind)) for kind in kinds if kind), None)


def _months_by_mean(values: Mapping[Series, Floats]) -> float | None:
    of_bonds = (Quantity.TOTAL_RETURN, Quantity.GOVERNMENT_RETURN)
    returns = [paths[:, 1:] for series, paths in values.items() if series.quantity in of_bonds]
    return float(np.mean(returns)) / _BOND_MEAN if np.size(returns) >= _FEWEST_MOVES else None
