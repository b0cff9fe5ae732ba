"""Penalised least squares for the many-rating model, on prices over several dates.

The contagion years and the sentiment shock stay fixed: the first sets the scale of the cost of
capital, and prices show the second only through the other parameters. Everything else is drawn
towards its starting value by a penalty that fades as the fit becomes exact.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from creditesg.common.arrays import Dates, Floats
from creditesg.common.errors import InputError
from creditesg.cost_of_capital.pricing import Pricer, Sample
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spreads import BY_RATING, RatingModel

Parameter = Literal["reversion", "long_run", "volatility", "parameter_shock", "recovery"]
_LEAST_SCALE = 0.001


class Prior(NamedTuple):
    """A move of `width` from the start costs as much as one independent error of typical size."""

    width: float
    lower: float
    upper: float


PRIORS: dict[Parameter, Prior] = {
    # The lower bound counts from the sentiment shock, which the reversion must exceed.
    "reversion": Prior(0.2, 0.001, 10.0),
    "long_run": Prior(0.1, 0.001, 5.0),
    "volatility": Prior(0.25, 0.01, 5.0),
    "parameter_shock": Prior(5.0, 0.0, 200.0),
    "recovery": Prior(0.2, 0.0, 0.95),
}


@dataclass(frozen=True)
class Estimate:
    """`from_data` is the share of the penalty's variance that the prices remove: 0 to 1."""

    parameter: Parameter
    rating: str
    value: float
    start: float
    standard_error: float
    from_data: float
    at_bound: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """The cost of capital on each date, and each quote's model less market spread."""

    dates: Dates
    costs: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """`process` is real-world, and starts from the last date's cost."""

    model: RatingModel
    process: CostOfCapital
    sentiment: float
    scales: Mapping[str, float]
    estimates: tuple[Estimate, ...]
    fit: Fit
    converged: bool

    def apply(self, quotes: Quotes) -> Fit:
        """Other dates of the same ratings, with only the cost of capital free."""
        sample = Sample.of(quotes, self.model.ratings, self.scales)
        return _fit(Pricer.of(sample, self.model, self.process.risk_neutral(self.sentiment)))


def calibrate(
    quotes: Quotes,
    model: RatingModel,
    process: CostOfCapital,
    sentiment: float,
    fixed: Collection[Parameter] = (),
) -> Calibration:
    """Start from `model` and the real-world `process`. Ratings with no quotes keep their values."""
    if not len(quotes.prices):
        raise InputError("There are no prices or spreads to calibrate the cost of capital to.")
    process.risk_neutral(sentiment)  # Refuses a start that has no risk-neutral form.
    scales = {
        str(rating): max(float(quotes.spreads[quotes.ratings == rating].mean()), _LEAST_SCALE)
        for rating in np.unique(quotes.ratings)
    }
    sample = Sample.of(quotes, model.ratings, scales)
    quoted = [rating for rating in model.ratings if rating in scales]
    free = [
        (name, rating)
        for name in PRIORS
        if name not in fixed
        for rating in (quoted if name in BY_RATING else [""])
    ]
    spare = len(quotes.prices) - len(sample.dates)
    if free and spare <= len(free):
        raise InputError(
            f"{len(quotes.prices)} quotes on {len(sample.dates)} dates cannot settle a cost of "
            f"capital for each date and {len(free)} more parameters. Give more ratings, terms or "
            "bonds for each date, or name parameters to keep in `fixed`."
        )
    search = _Search(sample, model, process, sentiment, free)
    estimates, converged = search.run() if free else ((), True)
    values = np.array([estimate.value for estimate in estimates])
    model, process = search.at(values)
    fit = _fit(search.pricer(values))
    process = replace(process, current=float(fit.costs[-1]))
    return Calibration(model, process, sentiment, scales, estimates, fit, converged)


def _fit(pricer: Pricer) -> Fit:
    costs = pricer.best_costs()
    return Fit(pricer.sample.dates, costs, pricer.errors(costs)[0])


@dataclass(frozen=True, eq=False)
class _Search:
    """Variable projection: the dates' costs are solved anew inside each trial of the rest."""

    sample: Sample
    model: RatingModel
    process: CostOfCapital
    sentiment: float
    free: list[tuple[Parameter, str]]

    def run(self) -> tuple[tuple[Estimate, ...], bool]:
        start = np.array([self._start(name, rating) for name, rating in self.free])
        widths = np.array([PRIORS[name].width for name, _ in self.free])
        lower, upper = np.array([self._bounds(name) for name, _ in self.free]).T

        @lru_cache(maxsize=1)
        def solved(values: tuple[float, ...]) -> Fit:
            return _fit(self.pricer(np.array(values)))

        def residuals(values: Floats, noise: float) -> Floats:
            errors = self.sample.weights * solved(tuple(values)).errors
            return np.concatenate([errors / noise, (values - start) / widths])

        def jacobian(values: Floats, noise: float) -> Floats:
            slopes = self._slopes(values, solved(tuple(values)).costs)
            return np.vstack([slopes / noise, np.diag(1 / widths)])

        values = np.clip(start, lower, upper)
        # The size of the errors sets the penalty's strength, so the two are found in turn.
        noise = self._noise(solved(tuple(values)).errors, persistent=False)
        search = partial(
            least_squares, residuals, jac=jacobian, bounds=(lower, upper), x_scale=widths
        )
        for _ in range(20):
            values, used = search(values, ftol=1e-3, args=[noise]).x, noise
            noise = self._noise(solved(tuple(values)).errors, persistent=True)
            if settled := abs(noise / used - 1) < 0.02:
                break
        result = search(values, ftol=1e-6, args=[noise])
        values = result.x
        deviations = np.sqrt(
            np.diag(np.linalg.inv((result.jac * widths).T @ (result.jac * widths)))
        )
        at_bound = np.minimum(values - lower, upper - values) < 1e-4
        estimates = tuple(
            Estimate(
                name,
                rating,
                value=float(values[i]),
                start=float(start[i]),
                standard_error=float(deviations[i] * widths[i]),
                from_data=float(1 - deviations[i] ** 2),
                at_bound=bool(at_bound[i]),
            )
            for i, (name, rating) in enumerate(self.free)
        )
        return estimates, bool(settled and result.success)

    def at(self, values: Floats) -> tuple[RatingModel, CostOfCapital]:
        by_rating = {"parameter_shock": self.model.shocks, "recovery": self.model.recoveries}
        shared = {}
        for (name, rating), value in zip(self.free, values, strict=True):
            if rating:
                by_rating[name][self.model.ratings.index(rating)] = value
            else:
                shared[str(name)] = float(value)
        model = replace(
            self.model, parameter_shock=by_rating["parameter_shock"], recovery=by_rating["recovery"]
        )
        return model, replace(self.process, **shared)

    def pricer(self, values: Floats) -> Pricer:
        model, process = self.at(values)
        return Pricer.of(self.sample, model, process.risk_neutral(self.sentiment))

    def _slopes(self, values: Floats, costs: Floats) -> Floats:
        """Of the weighted errors in each parameter, less what the dates' costs would absorb."""
        sample = self.sample
        errors, in_cost = self.pricer(values).errors(costs)
        in_cost = sample.weights * in_cost * (costs > 0)[sample.day]
        curvature = np.maximum(sample.by_date(in_cost**2), 1e-300)
        names = np.array([name for name, _ in self.free])
        # A rating's parameter moves its own quotes alone, so one trial serves all the ratings.
        moved = {
            name: (self.pricer(values + 1e-6 * (names == name)).errors(costs)[0] - errors) / 1e-6
            for name in dict.fromkeys(names)
        }
        columns = []
        for name, rating in self.free:
            column = sample.weights * moved[name]
            if rating:
                column = column * (sample.rating == self.model.ratings.index(rating))
            columns.append(
                column - in_cost * (sample.by_date(in_cost * column) / curvature)[sample.day]
            )
        return np.column_stack(columns)

    def _noise(self, errors: Floats, *, persistent: bool) -> float:
        """The errors' size, raised where an instrument's error carries over from date to date."""
        sample = self.sample
        weighted = sample.weights * errors
        variance = weighted @ weighted / (len(errors) - len(sample.dates) - len(self.free))
        _, instrument = np.unique(sample.quotes.instruments, return_inverse=True)
        series = instrument * len(self.model.ratings) + sample.rating
        order = np.lexsort((sample.day, series))
        follows = np.diff(series[order]) == 0
        before, after = weighted[order][:-1][follows], weighted[order][1:][follows]
        if persistent and before.any() and after.any():
            carried = np.clip(
                before @ after / np.sqrt(before @ before * (after @ after)), 0, 0.9999
            )
            variance *= min((1 + carried) / (1 - carried), len(sample.dates))
        return max(float(np.sqrt(variance)), 1e-6)

    def _start(self, name: Parameter, rating: str) -> float:
        if not rating:
            return float(getattr(self.process, name))
        values = self.model.shocks if name == "parameter_shock" else self.model.recoveries
        return float(values[self.model.ratings.index(rating)])

    def _bounds(self, name: Parameter) -> tuple[float, float]:
        _, lower, upper = PRIORS[name]
        return (self.sentiment + lower if name == "reversion" else lower), upper
