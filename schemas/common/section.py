"""What all sections of the config have in common."""

import re
from collections.abc import Callable
from dataclasses import MISSING, fields
from datetime import date
from typing import Annotated, Any, TypeVar, get_type_hints

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    field_validator,
)

from creditesg.common.parameters import parameters_of
from creditesg.inputs.remote.addresses import checked_pattern

A_DATE = "should be a date, as 2021-12-31"

Model = TypeVar("Model")


def _path(text: str) -> str:
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(
            "in double quotes a backslash changes the letter after it. "
            "Write the path with forward slashes, or in single quotes"
        )
    return checked_pattern(text)


# One path or several, relative to the config file; `*` and `?` match as in a shell.
# A URL or `fred:CODE` may stand for a path.
Paths = Annotated[
    tuple[Annotated[str, AfterValidator(_path)], ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value),
]


def matching(pattern: str, remedy: str) -> AfterValidator:
    """Text of one form, whose fault is told in words rather than by the pattern."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(remedy)
        return text

    return AfterValidator(check)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _as_meant(cls, given: Any, convert: Callable[[Any], Any]) -> Any:
        try:
            taken = convert(given)
        except ValidationError as error:
            # A choice among words, such as unit = "BP", means the same in any letter case.
            refused = [each["input"] for each in error.errors() if each["type"] == "literal_error"]
            if (lowered := _lowered(given, refused)) == given:
                raise
            taken = convert(lowered)
        _refuse_guesses(given, taken)
        return taken

    def build(self, model: type[Model], /, **others: Any) -> Model:
        """The model with this section's values for its declared parameters."""
        return model(**{name: getattr(self, name) for name in parameters_of(model)} | others)


AnySection = TypeVar("AnySection", bound=Section)


def with_parameters(model: Any) -> Callable[[type[AnySection]], type[AnySection]]:
    """Give a section a key for each parameter that the model's dataclass declares."""
    types, defaults = get_type_hints(model, include_extras=True), {}
    for each in fields(model):
        default = each.default if each.default_factory is MISSING else each.default_factory()
        defaults[each.name] = ... if default is MISSING else default
    keys: dict[str, Any] = {}
    for name, declared in parameters_of(model).items():
        limits: dict[str, Any] = dict(declared.limits)
        keys[name] = types[name], Field(defaults[name], description=declared.meaning, **limits)
    return lambda section: create_model(
        section.__name__,
        __base__=section,
        __module__=section.__module__,
        __doc__=section.__doc__,
        **keys,
    )


def _lowered(given: Any, refused: list[Any]) -> Any:
    if isinstance(given, dict):
        return {key: _lowered(value, refused) for key, value in given.items()}
    if isinstance(given, list):
        return [_lowered(item, refused) for item in given]
    return given.lower() if isinstance(given, str) and given in refused else given


def _refuse_guesses(given: Any, taken: Any) -> None:
    """pydantic would take true for 1, and a number for seconds since 1970."""
    if isinstance(given, bool) and not isinstance(taken, bool):
        raise ValueError(f"should be a number, not {str(given).lower()}")
    if isinstance(taken, date) and not str(given).startswith(taken.isoformat()):
        raise ValueError(f"{A_DATE}, not {given!r}")
    if isinstance(given, dict) and isinstance(taken, dict):
        for key in given.keys() & taken.keys():
            _refuse_guesses(given[key], taken[key])
    if isinstance(given, list) and isinstance(taken, tuple):
        for pair in zip(given, taken, strict=False):
            _refuse_guesses(*pair)
