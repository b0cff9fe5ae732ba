"""`diff`: what changed between two runs, and what each change did."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING

from flows.cli.options import Commands, add_command, add_json, run_title
from flows.defaults import command_for
from flows.terminal import SCREEN, say, show, show_json, show_table

if TYPE_CHECKING:
    from creditesg.audit.rollforward import MovedResults, RollForward
    from creditesg.lineage.snapshot import Comparison

_MOST_OTHER_NUMBERS = 40


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "diff",
        diff,
        "show what changed between two runs, and how far each change moved the results",
        "diff 2026Q3 2026Q4",
        "diff 2026Q3 latest --simulate --json",
    )
    parser.add_argument(
        "before", metavar="RUN", help="the earlier: a run's id, the start of it, or its label"
    )
    parser.add_argument("after", metavar="RUN", nargs="?", help="the later (default: the latest)")
    parser.add_argument(
        "--simulate",
        action="store_true",
        help="simulate again after each change, to split a move that has several causes (slow)",
    )
    add_json(parser)


def diff(arguments: argparse.Namespace) -> int:
    from creditesg.lineage.runs import find_run
    from creditesg.lineage.workspace import Workspace

    workspace = Workspace.open(arguments.workspace)
    runs = [find_run(workspace, name) for name in (arguments.before, arguments.after)]

    from creditesg.audit import change_text
    from creditesg.audit.changes import changes_between, environment_changes
    from creditesg.audit.replay import Simulation
    from creditesg.audit.rollforward import roll_forward
    from creditesg.lineage.snapshot import Comparison, Snapshot
    from flows.runs.preparation import stored_plan

    SCREEN.doing("calibrating again after each change")
    store = workspace.artifacts
    sides = [Snapshot.of(run.record, run.steps, store) for run in runs]
    comparison = Comparison.of(store, stored_plan, *sides)
    changes = changes_between(store, comparison.before, comparison.after)
    environment = environment_changes(*(run.environment for run in runs))
    simulation = Simulation(workspace, _say_step) if arguments.simulate else None
    rolled = roll_forward(comparison, changes, simulation)
    if arguments.json:
        numbers = asdict(rolled)
        results = numbers.pop("results")
        numbers["notes"] += results["notes"]
        whole = {"before": runs[0].identity, "after": runs[1].identity, "results": results["moves"]}
        whole |= asdict(changes) | {"environment": [asdict(change) for change in environment]}
        show_json({**whole, "roll_forward": numbers})
        return 0
    show(f"From {run_title(runs[0])}\nTo   {run_title(runs[1])}")
    _results(rolled.results, command_for(workspace.root, "diff", *(run.run_id for run in runs)))
    _section("Input files", [change_text.file_change(change) for change in changes.files])
    _section(
        "Input rows",
        [
            "\n    ".join([change_text.table_change(change), *change_text.row_changes(change)])
            for change in changes.tables
        ],
    )
    _section("Config", [change_text.value_change(change) for change in changes.config])
    _section("Code", changes.code)
    _section("Environment", [change_text.value_change(change) for change in environment])
    _roll_forward(comparison, rolled)
    return 0


def _say_step(cause: str, step: str) -> None:
    say(f"{f'After {cause}' if cause else 'The earlier run, by this code'}: {step}")
    SCREEN.doing(step)


def _results(results: "MovedResults", command: str) -> None:
    from creditesg.audit import result_text

    if verdict := result_text.verdict_line(results):
        show(f"\n{verdict}")
        _section("Criteria", result_text.criteria_lines(results))
    first, others = result_text.first_and_others(results)
    if first:
        show("\nResults:")
        show_table(result_text.HEADER, result_text.result_rows(first), result_text.NUMBERS)
    elif verdict:
        show("\nNo reported figure has moved.")
    if others:
        show(f"and {len(others):,} more, which --json gives.")
    for note in result_text.result_notes(results, command):
        show(f"\n{note}")


def _section(title: str, lines: list[str]) -> None:
    show("\n  ".join([f"\n{title}:", *lines]) if lines else f"\n{title}: no change")


def _roll_forward(comparison: "Comparison", rolled: "RollForward") -> None:
    from creditesg.audit import change_text

    parameters, others = change_text.parameters_and_others(comparison, rolled.moves)
    if not rolled.moves:
        show("\nNo calibrated number has moved.")
    for title, moves in (
        ("Parameters, rolled forward one change at a time, from left to right", parameters),
        ("Other calibrated numbers", others[:_MOST_OTHER_NUMBERS]),
    ):
        if moves:
            show(f"\n{title}:")
            show_table(*change_text.move_table(moves, rolled.causes))
    if len(others) > _MOST_OTHER_NUMBERS:
        show(f"and {len(others) - _MOST_OTHER_NUMBERS:,} more, which --json gives.")
    for note in rolled.notes:
        show(f"\n{note}")
