"""The manual's commands, configs, code and links are real."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from creditesg.migration.models import MODELS
from docs.generate import pages
from docs.generate.commands import parsers
from docs.generate.config import keys
from flows.cli.main import build_parser
from schemas.config.loading import load_config
from schemas.config.root import Config

ROOT = Path(__file__).resolve().parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for pattern in ("*.md", "data/README.md", "docs/**/*.md")
    for path in sorted(ROOT.glob(pattern))
}
MANUAL = "\n".join(PAGES.values())
COMMANDS = parsers()


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands_in(text):
    lines = re.findall(
        r"^\s*(?:\$ )?(?:uv run )?creditesg ((?:[a-z]+)\b.*)$",
        text.replace("\\\n", " "),
        re.MULTILINE,
    )
    for line in lines:
        if line.split()[0] in COMMANDS:
            yield shlex.split(re.split(r"  +| [>|] ", line)[0], comments=True)


def tables_in_the_manual():
    """Each table that its page promises, by every name that it can have, with its columns."""
    for entry in PAGES["docs/reference/tables.md"].split("\n### ")[1:]:
        others = "".join(re.findall(r"^The same columns are in .*", entry, re.MULTILINE))
        columns = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| `[^|]*", entry, re.MULTILINE)))
        for name in [entry.split()[0], *re.findall(r"`(\w+)`", others)]:
            yield from ((name.replace("MODEL", model), columns) for model in MODELS)


def test_every_command_shown_is_understood():
    shown = list(commands_in(MANUAL))
    assert {words[0] for words in shown} == set(COMMANDS)
    parser = build_parser()
    for words in shown:
        given = parser.parse_args(words)
        # Those of `read` are its own, and its tests try them.
        if words[0] != "read":
            load_config(None, getattr(given, "settings", []))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_and_describes_its_options(name):
    assert f"creditesg {name}" in COMMANDS[name].format_help().partition("examples:")[2]
    assert [action.dest for action in COMMANDS[name]._actions if not action.help] == []


@pytest.mark.parametrize("page", PAGES)
def test_configs_are_valid_and_links_lead_somewhere(page):
    for block in blocks(PAGES[page], "toml"):
        Config.model_validate(tomllib.loads(block))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = ((ROOT / page).parent / target).resolve() if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_every_page_that_the_code_names_is_there():
    patterns = [f"{package}/**/*.py" for package in ("creditesg", "flows", "schemas", "tasks")]
    files = [
        path for pattern in (*patterns, "data/**/*.toml", "*.toml") for path in ROOT.glob(pattern)
    ]
    text = "\n".join(path.read_text(encoding="utf-8") for path in files)
    named = set(re.findall(r"docs/[\w/-]+\.md", text))
    assert named
    assert named <= set(PAGES)


def test_the_generated_pages_are_current():
    assert [key for key, field in keys(Config) if not field.description] == []
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "Run: python -m docs.generate"


def test_the_library_example_prints_what_the_page_says(capsys):
    page = PAGES["docs/tasks/notebook.md"]
    exec(blocks(page, "python")[-1], {})
    assert capsys.readouterr().out == blocks(page, "text")[0]


@pytest.mark.parametrize("page", ["liability-curves", "markets", "single-names"])
def test_other_code_runs_on_public_names_alone(page):
    code = "\n".join(blocks(PAGES[f"docs/methods/{page}.md"], "python"))
    assert re.findall(r"^(?:from|import) (creditesg\S*)", code, re.MULTILINE)[0] == "creditesg"
    assert "creditesg." not in code
    exec(code, {})
