"""What history does not decide about the eigenvalue model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from creditesg.common.parameters import parameter

# Stands in where one maturity per rating says nothing of the term structure.
USUAL_PRICING_THETA = 0.35


@dataclass(frozen=True)
class FitSettings:
    """`model_parameters` are values for the parameters that `EigenvalueModel` itself declares."""

    factors: int = parameter(
        "The number of factors, which must not exceed the number of series; with 7, the fit is "
        "as close as free eigenvalues allow.",
        default=3,
        ge=1,
        le=7,
    )
    theta: float | None = parameter(
        "The factors' speed of reversion a year, which is estimated if it is left out; with a "
        "short history, take it from a longer one.",
        default=None,
        ge=0.01,
        le=12,
    )
    pricing_theta: float | None = parameter(
        "The speed of reversion a year that prices assume; left out, it is fitted if a rating has "
        f"two maturities, and is otherwise {USUAL_PRICING_THETA}.",
        default=None,
        ge=0.01,
        le=12,
    )
    jump_rate: float = parameter("The first factor's jumps a year.", default=0.0, ge=0, le=12)
    jump_size: float = parameter(
        "The mean jump, in standard deviations of the first factor's history.",
        default=1.0,
        gt=0,
        le=10,
    )
    model_parameters: Mapping[str, float] = field(default_factory=dict)
