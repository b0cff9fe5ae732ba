"""A step: a plain function whose signature says which tables it takes and gives."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, get_args, get_origin

from creditesg.common.notes import Note, caveat
from creditesg.common.progress import OnProgress
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.chunks import ChunkMapper, PartFunction
from creditesg.lineage.derivation import Derivation, Number, Rows, Term

DATA_STAGES = ("ingest", "validate")
STAGES = (*DATA_STAGES, "calibrate", "simulate", "accept", "publish")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass
class StepContext:
    """What a step says besides its outputs. All of it is stored, and comes back on reuse."""

    parts: ChunkMapper
    label: str = ""
    on_progress: OnProgress = lambda done, total: None
    notes: list[Note] = field(default_factory=list)
    derivations: list[Derivation] = field(default_factory=list)

    def warn(self, text: str, *about: str) -> None:
        """Tell the user of something to mend or confirm before the results are used."""
        self.notes.append(Note("warning", text, about))

    def caveat(self, text: str, *about: str) -> None:
        """Give a warning that only informs."""
        self.notes.append(caveat(text, *about))

    def infer(self, text: str, *about: str) -> None:
        self.notes.append(Note("inference", text, about))

    def derive(
        self,
        name: str,
        value: float,
        *,
        formula: str = "",
        method: str = "",
        rows: Sequence[Rows] = (),
        terms: Mapping[str, Term] | None = None,
        **named: Term,
    ) -> Number:
        """Record how a number came about, and give it back for use as a term of the next."""
        used = {**named, **(terms or {})}
        self.derivations.append(Derivation(name, float(value), formula, method, used, rows))
        return Number(name, float(value))

    def map_parts(
        self, function: PartFunction, count: int, size: int = PART_SCENARIOS, *, bytes_each: int = 0
    ) -> dict[str, Parts[Any]]:
        """Run `function` on scenarios 0 to `count` in chunks of `size`, and store what it gives.

        It gives Arrow tables or DataFrames by output name. It may run in another process, so it
        must be a module's function or a `partial` of one. A finished chunk is never run again.
        `bytes_each`, the stored size of one scenario, lets the free disk space be checked first.
        """
        chunks = [range(start, min(start + size, count)) for start in range(0, count, size)]
        return self.parts.map(function, chunks, bytes_each * count)

    def store_parts(self, chunks: Iterable[Mapping[str, Any]]) -> dict[str, Parts[Any]]:
        """Store chunks as they come, for work that must be done in order, such as reading."""
        return self.parts.store(chunks)


@dataclass(frozen=True)
class Step(Generic[Arguments, Result]):
    """`outputs` gives each output's kind by its name: a `Table`, or `bytes` for a file.

    A step that has several returns them as `group`, a named tuple.
    """

    name: str
    function: Callable[Concatenate[StepContext, Arguments], Result]
    outputs: Mapping[str, Any]
    group: Callable[..., Result] | None = None

    def by_name(self, result: Any) -> dict[str, Any]:
        return dict(zip(self.outputs, result if self.group else [result], strict=True))


class _Declaration(Protocol):
    def __call__(
        self, function: Callable[Concatenate[StepContext, Arguments], Result], /
    ) -> Step[Arguments, Result]: ...


def step(name: str, output: str = "") -> _Declaration:
    """Declare a function a step named `stage.what`. Its return type declares its outputs.

    That type is a `Table`, `Parts` of one, `bytes`, or a named tuple of these, whose fields name
    the outputs. A lone output is named after its table (`start_spreads` for `StartSpreads`),
    unless `output` names it.
    """
    if name.partition(".")[0] not in STAGES:
        raise ValueError(f"The step {name!r} must start with one of {STAGES}.")

    def declare(
        function: Callable[Concatenate[StepContext, Arguments], Result], /
    ) -> Step[Arguments, Result]:
        result = function.__annotations__["return"]
        if hasattr(result, "_fields"):
            kinds = {field: _kind(result.__annotations__[field]) for field in result._fields}
            return Step(name, function, kinds, result)
        kind = _kind(result)
        table_name = re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()
        return Step(name, function, {output or table_name: kind})

    return declare


def _kind(annotation: Any) -> Any:
    return get_args(annotation)[0] if get_origin(annotation) is Parts else annotation
