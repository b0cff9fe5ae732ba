"""A user's own model, from a Python file that defines `build(generator, curves)`."""

import hashlib
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.contract import bad_array, first_breach
from creditesg.migration.generator import Generator
from creditesg.migration.interface import MigrationModel
from creditesg.migration.states import SpreadCurves

_REMEDY = "docs/tasks/migration.md says what a model's file must hold."


def build_user_model(
    file_name: str, source: bytes, generator: Generator, curves: SpreadCurves
) -> MigrationModel:
    """Runs `source`, with all the rights of this process, and checks the model that it builds."""
    module = types.ModuleType(f"creditesg_model_{hashlib.sha256(source).hexdigest()[:16]}")
    # Dataclasses look their module up by name.
    sys.modules[module.__name__] = module
    with _blamed_on(file_name):
        exec(compile(source, file_name, "exec"), module.__dict__)
    if not callable(build := getattr(module, "build", None)):
        raise InputError(f"{file_name} defines no function build(generator, curves). {_REMEDY}")
    with _blamed_on(file_name):
        model = build(generator, curves)
        breach = first_breach(model)
    _refuse(file_name, breach)
    with _blamed_on(file_name):
        return _guarded(file_name, model)


def _guarded(file_name: str, model: Any) -> MigrationModel:
    """The model with every later answer checked too, since the contract sees a small sample."""
    live, width = len(model.ratings), len(model.factor_names)

    def curves(factors: Floats, month: int, years: Floats) -> tuple[int, ...]:
        return len(factors), live, len(years)

    shapes: dict[str, Callable[..., tuple[int, ...]] | None] = {
        "simulate": lambda seed, scenarios, shock: (len(scenarios), shock.shape[1] + 1, width),
        "spreads": curves,
        "zero_prices": curves,
        "transitions": lambda factors, start, stop: (len(factors), live + 1, live + 1),
        "discounted_prices": lambda seed, scenarios, *rest: curves(scenarios, *rest),
        "floors": None,
    }

    def call(method: str, *arguments: Any) -> Any:
        with _blamed_on(file_name):
            answer = getattr(model, method)(*map(_read_only, arguments))
        if shape := shapes[method]:
            _refuse(file_name, bad_array(method, answer, shape(*arguments)))
        return answer

    guarded = types.SimpleNamespace(
        ratings=tuple(model.ratings),
        factor_names=tuple(model.factor_names),
        recoveries=np.array(model.recoveries, dtype=float),
        downgrade_penalty=float(getattr(model, "downgrade_penalty", 0.0)),
        **{method: partial(call, method) for method in shapes if hasattr(model, method)},
    )
    return cast(MigrationModel, guarded)


def _read_only(argument: object) -> object:
    """The same factors and maturities serve the next call, so a model must not write to them."""
    if isinstance(argument, np.ndarray):
        argument = argument.view()
        argument.flags.writeable = False
    return argument


def _refuse(file_name: str, breach: str | None) -> None:
    if breach:
        raise InputError(
            f"{file_name}: the model that build gives is unusable: {breach}. {_REMEDY}"
        )


@contextmanager
def _blamed_on(file_name: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file_name]
        cause = str(error)
        if isinstance(error, SyntaxError):
            lines, cause = [error.lineno], error.msg
        place = f"{file_name}, line {lines[-1]}" if lines and lines[-1] else file_name
        raise InputError(
            f"{place}: {type(error).__name__}: {cause}. Mend the model's file and run again."
        ) from None
