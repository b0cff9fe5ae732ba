"""The separate changes that lead from one run's inputs and config to another's."""

import copy
from dataclasses import dataclass
from typing import Any

from creditesg.audit.changes import config_differences
from creditesg.common.errors import InputError
from creditesg.lineage.plan import input_name
from creditesg.lineage.snapshot import Comparison, Snapshot

KeyPath = tuple[str, ...]


@dataclass(frozen=True)
class Cause:
    """Config keys and sources that must change together."""

    name: str
    keys: tuple[KeyPath, ...] = ()
    sources: tuple[str, ...] = ()


@dataclass(frozen=True)
class State:
    """The config and inputs once some of the causes have been applied."""

    config: dict[str, Any]
    sources: dict[str, str | None]

    def after(self, cause: Cause, goal: Snapshot) -> "State":
        config = copy.deepcopy(self.config)
        for *sections, key in cause.keys:
            table, wanted = config, goal.config
            for section in sections:
                table, wanted = table[section], wanted[section]
            if key in wanted:
                table[key] = copy.deepcopy(wanted[key])
            else:
                del table[key]
        sources = {name: item for name, item in self.sources.items() if name not in cause.sources}
        sources |= {name: item for name, item in goal.all_sources.items() if name in cause.sources}
        return State(config, sources)


def causes_between(comparison: Comparison) -> list[Cause]:
    """In the order in which they are applied: input files, then config keys.

    A later as_of goes first, while the old files still end where they did, so that the new months
    count as the files' doing. An earlier one goes with the other keys, for the same reason.
    """
    before, after = comparison.before, comparison.after
    order = list({**before.sources, **after.sources, **before.all_sources, **after.all_sources})
    changed = [
        name
        for name in order
        if before.sources.get(name) != after.sources.get(name)
        or before.files.get(name) != after.files.get(name)
    ]
    first, inputs, settings = [], [], []
    for path, old, new in config_differences(before.config, after.config):
        cause = Cause(f"config {'.'.join(path)}", (path,))
        named = tuple(name for name in _sources_named(comparison, cause) if name in changed)
        changed = [name for name in changed if name not in named]
        if path == ("as_of",) and old and (not new or new > old):
            first.append(Cause(cause.name, cause.keys, named))
        elif named and not isinstance(new or old, dict):
            inputs.append(Cause(_cause_name(named), cause.keys, named))
        else:
            settings.append(Cause(cause.name, cause.keys, named))
    inputs += [Cause(_cause_name((name,)), sources=(name,)) for name in changed]
    return [*first, *sorted(inputs, key=lambda cause: order.index(cause.sources[0])), *settings]


def together(causes: list[Cause]) -> Cause:
    return Cause(
        joint_name([cause.name for cause in causes]),
        tuple(key for cause in causes for key in cause.keys),
        tuple(name for cause in causes for name in cause.sources),
    )


def joint_name(names: list[str]) -> str:
    return f"{listing(names)}, together" if len(names) > 1 else names[0]


def listing(names: list[str]) -> str:
    """Commas where "and" would be ambiguous, as one cause is called "code and libraries"."""
    return (" and " if len(names) == 2 and " and " not in "".join(names) else ", ").join(names)


def _sources_named(comparison: Comparison, cause: Cause) -> list[str]:
    """The sources that a config key names, or brings into the plan."""
    start = State(comparison.before.config, {})
    try:
        old, new = (
            comparison.planner(state.config).sources
            for state in (start, start.after(cause, comparison.after))
        )
    except InputError:
        return []
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]


def _cause_name(sources: tuple[str, ...]) -> str:
    return f"input {', '.join(map(input_name, sources))}"
