"""The steps of a run and how they feed one another, before anything is computed."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

from creditesg.common.raw_file import RawFile
from creditesg.lineage.step import STAGES, Arguments, Result, Step

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Ref:
    """An artifact of the run, by name.

    The wiring passes these from step to step. mypy takes each for the table it stands for.
    """

    name: str


# A table of the steps before this one, with their keys and notes, made by the engine.
PROVENANCE = Ref("provenance")
# The role of an input that is a Python file of the user's.
USER_CODE = "model_code"


@dataclass(frozen=True)
class FileSource:
    """Files captured when the run starts: the user's, or else those under the package's data."""

    patterns: tuple[str, ...]
    bundled: bool = False


@dataclass(frozen=True)
class BaselineSource:
    """An artifact of the baseline run, pinned when the run starts."""

    artifact: str


@dataclass(frozen=True)
class Node:
    name: str
    step: Step[..., Any]
    label: str
    arguments: Mapping[str, Any]

    def artifact_name(self, output: str) -> str:
        return f"{self.label}_{output}" if self.label else output

    @property
    def stage(self) -> str:
        return self.name.partition(".")[0]

    @property
    def outputs(self) -> list[str]:
        return [self.artifact_name(output) for output in self.step.outputs]

    @cached_property
    def inputs(self) -> list[str]:
        return [ref.name for value in self.arguments.values() for ref in refs_in(value)]


@dataclass
class Plan:
    nodes: list[Node] = field(default_factory=list)
    sources: dict[str, FileSource | BaselineSource] = field(default_factory=dict)
    # Of the largest outputs, as far as the config tells.
    expected_bytes: int = 0
    # What it was made from, with every key that this release knows.
    config: dict[str, Any] = field(default_factory=dict)

    def add(self, step: Step[Arguments, Result], label: str = "") -> Callable[Arguments, Result]:
        """Wire a step by calling the result as one would call the step, less its context.

        The call gives placeholders for the step's outputs, to be passed to other steps. Any other
        argument is a setting. Wiring a step again with the same arguments adds nothing, so every
        feature can ask for what it needs. A `label` lets one step serve twice: it prefixes the
        step's name and its outputs' names.
        """
        stage, _, what = step.name.partition(".")
        name = f"{stage}.{label}_{what}" if label else step.name

        def wire(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            _, *arguments = (
                inspect.signature(step.function).bind(None, *args, **kwargs).arguments.items()
            )
            node = Node(name, step, label, dict(arguments))
            if node not in self.nodes:
                taken = {used for other in self.nodes for used in (other.name, *other.outputs)}
                if clash := (taken | set(self.sources)) & {name, *node.outputs}:
                    raise ValueError(
                        f"{sorted(clash)} are in the plan already: give {name} a label."
                    )
                self.nodes.append(node)
            outputs = [Ref(output) for output in node.outputs]
            return step.group(*outputs) if step.group else cast(Result, outputs[0])

        return wire

    def tables(self, kind: type[Kind]) -> list[Kind]:
        """Every output of one kind among the steps that are wired so far."""
        return [
            placeholder(node.artifact_name(name), kind)
            for node in self.nodes
            for name, given in node.step.outputs.items()
            if given is kind
        ]

    def users_of(self, table: object) -> list[Node]:
        return [node for node in self.nodes if name_of(table) in node.inputs]

    def files(self, role: str, patterns: Sequence[str] = (), *, bundled: str = "") -> list[RawFile]:
        """A placeholder for the input `<role>_files`.

        With no patterns it is the `bundled` file, a path under the package's data, or no file.
        """
        use_bundled = bool(bundled) and not patterns
        source = FileSource((bundled,) if use_bundled else tuple(patterns), use_bundled)
        return cast(list[RawFile], self._source(f"{role}_files", source))

    def baseline(self, table: Kind) -> Kind | None:
        """A placeholder for the baseline run's table of that name, or None if it has none."""
        name = name_of(table)
        return cast(Kind, self._source(f"baseline_{name}", BaselineSource(name)))

    def ordered(self) -> list[Node]:
        """Stage by stage as far as inputs allow, so that bad data stops a run early."""
        waiting = sorted(self.nodes, key=lambda node: STAGES.index(node.stage))
        known = {*self.sources, PROVENANCE.name}
        order = []
        while waiting:
            ready = [node for node in waiting if known.issuperset(node.inputs)]
            if not ready:
                raise ValueError(f"Nothing gives {sorted(set(waiting[0].inputs) - known)}.")
            # A step that reads the provenance waits until there is no more to tell.
            node = min(ready, key=lambda node: PROVENANCE.name in node.inputs)
            waiting = [other for other in waiting if other is not node]
            known.update(node.outputs)
            order.append(node)
        return order

    def needed_for(self, artifacts: Iterable[str]) -> list[Node]:
        """The steps that give these artifacts, with all that feed them, in order."""
        wanted, needed = set(artifacts), list[Node]()
        for node in reversed(self.ordered()):
            if wanted.intersection(node.outputs):
                wanted.update(node.inputs)
                needed.insert(0, node)
        return needed

    def _source(self, name: str, source: FileSource | BaselineSource) -> Ref:
        if self.sources.setdefault(name, source) != source:
            raise ValueError(f"The input {name} is in the plan already, with other files.")
        return Ref(name)


def input_name(source: str) -> str:
    """The role that `Plan.files` was given, which is the user's name: `vm20` for `vm20_files`."""
    return source.removesuffix("_files")


def placeholder(name: str, kind: type[Kind]) -> Kind:
    """For an artifact that no call of `Plan.add` gives."""
    return cast(Kind, Ref(name))


def name_of(table: object) -> str:
    """The name of the artifact that a placeholder stands for."""
    return cast(Ref, table).name


def named(tables: Iterable[Kind]) -> dict[str, Kind]:
    return {name_of(table): table for table in tables}


def refs_in(value: Any) -> Iterator[Ref]:
    if isinstance(value, Ref):
        yield value
    for item in _items(value):
        yield from refs_in(item)


def substitute(value: Any, resolve: Callable[[Ref], Any]) -> Any:
    """An argument with each placeholder in it replaced."""
    if isinstance(value, Ref):
        return resolve(value)
    if not (items := [substitute(item, resolve) for item in _items(value)]):
        return value
    if isinstance(value, dict):
        return dict(zip(value, items, strict=True))
    return items if isinstance(value, list) else value._make(items)


def _items(value: Any) -> list[Any]:
    """Placeholders may be passed in lists, dicts and named tuples."""
    if isinstance(value, dict):
        return list(value.values())
    return list(value) if isinstance(value, list) or hasattr(value, "_fields") else []
