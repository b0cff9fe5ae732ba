"""The words for what moved among the results, which the terminal and the report share."""

from creditesg.audit.causes import listing
from creditesg.audit.result_moves import ResultMove
from creditesg.audit.rollforward import MovedResults
from creditesg.lineage.headline import VERDICT, value_text

HEADER = ["result", "before", "after", "move", "sampling error", "part", "cause"]
NUMBERS = ("before", "after", "move", "part")
_FIRST_ROWS = 16
_LONGEST_REPEATED = 30


def verdict_line(results: MovedResults) -> str:
    """Empty unless both runs have a verdict."""
    for move in results.moves:
        if move.name == VERDICT:
            return f"Verdict: {_turn(move)}; {_because(move)}."
    return results.verdict and f"Verdict: {_words(results.verdict)}, as before."


def criteria_lines(results: MovedResults) -> list[str]:
    lines = []
    for move in results.moves:
        if move.is_judged and move.name != VERDICT:
            values = " -> ".join(value or "no value" for value in _values(move))
            if move.within_sampling_error and move.move:
                values += ", within sampling error"
            lines.append(f"{move.title}: {_turn(move)} ({values}); {_because(move)}")
    return lines


def first_and_others(results: MovedResults) -> tuple[list[ResultMove], list[ResultMove]]:
    """The figures to show at once, which are the main ones if any of them moved, and the rest."""
    figures = [move for move in results.moves if not move.is_judged]
    # The wealth percentiles are many, and would push VaR and capital out of sight.
    figures.sort(key=lambda move: move.unit != "amount")
    first = [move for move in figures if move.main] or figures[:_FIRST_ROWS]
    return first, [move for move in figures if move not in first]


def result_rows(moves: list[ResultMove]) -> list[list[str]]:
    """Under `HEADER`: a row for each part of each move."""
    rows: list[list[str]] = []
    last = ""
    for move in moves:
        whole = value_text(move.move, move.unit, signed=True)
        figures = [move.title, *_values(move), whole, _sampling(move)]
        parts = [[value_text(x, move.unit, signed=True), name] for name, x in move.parts.items()]
        for part, cause in parts or [["", listing(move.causes)]]:
            repeated = cause == last and len(cause) > _LONGEST_REPEATED
            rows.append([*figures, part, "as above" if repeated else cause])
            figures, last = [""] * len(figures), cause
    return rows


def result_notes(results: MovedResults, command: str) -> list[str]:
    """`command` is the `diff` that compares these two runs."""
    notes = list(results.notes)
    if any(move.standard_error for move in results.moves if not move.is_judged):
        notes.append(
            "A move is within sampling error if another seed alone could give it (two standard "
            "errors). Between runs with one seed much of that error cancels, so it may yet be real."
        )
    if results.can_split:
        notes.append(
            "Causes that are given together can be told apart by simulating again after each, on "
            f"the same random numbers: `{command} --simulate`."
        )
    return notes


def _because(move: ResultMove) -> str:
    return f"cause: {listing(move.causes)}"


def _turn(move: ResultMove) -> str:
    return f"{_words(move.verdict_before)} -> {_words(move.verdict_after)}"


def _words(verdict: str | None) -> str:
    return (verdict or "absent").replace("_", " ")


def _values(move: ResultMove) -> list[str]:
    sides = move.before, move.after
    return [side if isinstance(side, str) else value_text(side, move.unit) for side in sides]


def _sampling(move: ResultMove) -> str:
    if move.move is None or move.standard_error == 0:
        return ""
    if move.within_sampling_error is None:
        return "too few scenarios"
    return "within" if move.within_sampling_error else "beyond"
