"""Prices of quotes as functions of each date's cost of capital, and the cost that fits best."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Dates, Floats, Integers
from creditesg.common.errors import InputError
from creditesg.cost_of_capital.process import CostOfCapital, Squares
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spreads import RatingModel

# Far above any crisis. It only stops the search where no cost explains a date's prices.
HIGHEST_COST = 20.0


@dataclass(frozen=True, eq=False)
class Sample:
    """Quotes with their places among the dates and the model's ratings, and their weights."""

    quotes: Quotes
    dates: Dates
    day: Integers
    rating: Integers
    weights: Floats

    @classmethod
    def of(cls, quotes: Quotes, ratings: tuple[str, ...], scales: Mapping[str, float]) -> Self:
        """Errors count relative to their rating's scale, and each rating of a date counts alike."""
        dates, day = np.unique(quotes.dates, return_inverse=True)
        labels, label = np.unique(quotes.ratings, return_inverse=True)
        if unknown := sorted(set(labels.tolist()) - set(ratings)):
            raise InputError(
                f"Prices are given for {', '.join(unknown)}, but the transition matrix has only "
                f"{', '.join(ratings)}. Leave those out, or use a matrix that has them."
            )
        rating = np.array([ratings.index(name) for name in labels])[label]
        group = day * len(ratings) + rating
        scale = np.array([scales[name] for name in labels])[label]
        return cls(quotes, dates, day, rating, 1 / (scale * np.sqrt(np.bincount(group)[group])))

    def by_date(self, per_quote: Floats) -> Floats:
        return np.asarray(np.bincount(self.day, per_quote, len(self.dates)), float)


@dataclass(frozen=True, eq=False)
class Pricer:
    """price = recovered + sum over payments and eigenvalues of loadings exp(slopes p).

    One solution of the Riccati equation per eigenvalue serves every date, which a search needs.
    """

    sample: Sample
    recovered: Floats
    loadings: Squares
    slopes: Squares

    @classmethod
    def of(cls, sample: Sample, model: RatingModel, process: CostOfCapital) -> Self:
        eigenvalues, vectors = np.linalg.eig(model.intensities)
        if np.linalg.cond(vectors) > 1e6:
            raise InputError(
                "The transition matrix has repeated eigenvalues with too few eigenvectors, which "
                "the calibration cannot use. Use a matrix averaged over more years."
            )
        if not eigenvalues.imag.any():
            eigenvalues, vectors = eigenvalues.real, vectors.real
        shares = vectors * np.linalg.solve(vectors, np.ones(len(vectors)))
        quotes = sample.quotes
        rating = sample.rating[quotes.quote]
        terms, term = np.unique(quotes.terms, return_inverse=True)
        shocks, rates = model.shocks[:, None, None, None], -eigenvalues[:, None, None]

        def capital(years: float) -> Squares:
            return (model.contagion_years + shocks * years) * rates

        level, slope = (part[term, rating, :, 0, 0] for part in process.exponents(capital, terms))
        recovered = quotes.amounts * model.recoveries[rating]
        survival = shares[rating] * np.exp(np.outer(quotes.terms, eigenvalues) + level)
        loadings = (quotes.amounts - recovered)[:, None] * survival
        return cls(sample, quotes.total(recovered), loadings, slope)

    def errors(self, costs: Floats) -> tuple[Floats, Floats]:
        """Model less market as a spread, at each date's cost, and its slope in that cost."""
        quotes = self.sample.quotes
        parts = self.loadings * np.exp(self.slopes * costs[self.sample.day[quotes.quote], None])
        prices = np.maximum(self.recovered + quotes.total(parts.sum(axis=1).real), 1e-100)
        slopes = quotes.total((parts * self.slopes).sum(axis=1).real)
        return (
            np.log(quotes.prices / prices) / quotes.durations,
            -slopes / prices / quotes.durations,
        )

    def best_costs(self) -> Floats:
        """Each date's least-squares cost of capital, by Gauss-Newton steps up from zero."""
        sample = self.sample
        squares = sample.weights**2
        costs = np.zeros(len(sample.dates))
        stride = np.ones(len(costs))
        errors, slopes = self.errors(costs)
        for _ in range(200):
            curvature = np.maximum(sample.by_date(squares * slopes**2), 1e-300)
            step = -stride * sample.by_date(squares * errors * slopes) / curvature
            trial = np.clip(costs + step, 0.0, HIGHEST_COST)
            if np.abs(trial - costs).max() < 1e-9:
                break
            new_errors, new_slopes = self.errors(trial)
            better = sample.by_date(squares * (new_errors**2 - errors**2)) <= 0
            costs, stride = np.where(better, trial, costs), np.where(better, stride, stride / 4)
            errors = np.where(better[sample.day], new_errors, errors)
            slopes = np.where(better[sample.day], new_slopes, slopes)
        return costs
