"""The few pieces of Markdown that the generated pages share."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def fenced(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


def quoted(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:]}."
