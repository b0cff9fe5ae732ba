"""The manual's commands, configs, code and links are real."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import creditesg
from flows.cli.main import build_parser
from schemas.config.loading import load_config
from schemas.config.reference import keys, reference
from schemas.config.root import Config

ROOT = Path(__file__).resolve().parent.parent
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [*ROOT.glob("*.md"), ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
MANUAL = "\n".join(PAGES.values())
COMMANDS = build_parser()._subparsers._group_actions[0].choices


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
    """From rows such as | `a`, `b` | `x, y` |: each table's name, and the columns given for it."""
    row = r"^\| (`[^|]+`) \| `(\w+(?:, \w+)+)`(?!;)"
    for names, columns in re.findall(row, MANUAL, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", names):
            yield name, columns.split(", ")


def test_every_command_shown_is_understood():
    helps = "\n".join(parser.epilog for parser in COMMANDS.values())
    shown = [*commands_in(MANUAL), *commands_in(helps)]
    assert {words[0] for words in shown} == set(COMMANDS)
    for words in shown:
        given = build_parser().parse_args(words)
        # Those of `read` are its own, and its tests try them.
        if words[0] != "read":
            load_config(None, getattr(given, "settings", []))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_and_its_options_are_listed(name):
    assert f"creditesg {name}" in COMMANDS[name].format_help().partition("examples:")[2]
    [row] = re.findall(rf"^\| `{name}\b.*$", PAGES["docs/commands.md"], re.MULTILINE)
    assert [action.dest for action in COMMANDS[name]._actions if not action.help] == []
    options = {flag for action in COMMANDS[name]._actions for flag in action.option_strings}
    assert options - {"-h", "--help", "--workspace"} == set(re.findall(r"--[a-z-]+", row))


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


def test_the_reference_is_current_and_describes_every_key():
    assert [key for key, field in keys(Config) if not field.description] == []
    remedy = "Run: python -m schemas.config.reference > docs/reference.md"
    assert PAGES["docs/reference.md"] == reference() + "\n", remedy


def test_every_public_name_is_in_the_manual():
    listed = set(
        re.findall(
            r"`(\w+)", "\n".join(re.findall(r"^\| `[^|]*", PAGES["docs/library.md"], re.MULTILINE))
        )
    )
    assert listed == set(creditesg.__all__)
    assert all(getattr(creditesg, name) for name in creditesg.__all__)


def test_the_library_example_prints_what_the_page_says(capsys):
    page = PAGES["docs/library.md"]
    exec(blocks(page, "python")[0], {})
    assert capsys.readouterr().out == blocks(page, "text")[0]


@pytest.mark.parametrize("page", ["liability-curves", "markets", "single-names"])
def test_other_code_runs_on_public_names_alone(page):
    code = "\n".join(blocks(PAGES[f"docs/{page}.md"], "python"))
    assert re.findall(r"^(?:from|import) (creditesg\S*)", code, re.MULTILINE)[0] == "creditesg"
    assert "creditesg." not in code
    exec(code, {})
