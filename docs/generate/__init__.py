"""The manual's pages that are made from the code. `python -m docs.generate` writes them."""

from pathlib import Path

from docs.generate import commands, config, criteria, python, tables

FOLDER = Path(__file__).parent.parent / "reference"
_NOTICE = "<!-- Generated from the code by `python -m docs.generate`. Do not edit. -->"


def pages() -> dict[Path, str]:
    modules = (commands, config, criteria, python, tables)
    return {
        FOLDER / f"{module.__name__.rpartition('.')[2]}.md": (
            "\n\n".join([*module.blocks(), _NOTICE]) + "\n"
        )
        for module in modules
    }
