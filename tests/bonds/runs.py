"""What the tests of PPA and cost-of-capital runs share."""

import json
import re

import pandas as pd

from creditesg.common.bundled import DATA

EXAMPLE = DATA / "examples/curves"
# The size at which tests/test_examples.py runs the example, so that its steps are reused.
SMALL = ("simulation.scenarios=400", "simulation.months=24")


def config_in(folder, config, **files):
    """Write a config and its CSV files, and give the config's path."""
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "creditesg.toml").write_text(config)
    return folder / "creditesg.toml"


def lower_case_headers(run, *sections):
    page = "".join(html for name in sections for html in run.table(f"{name}_sections")["html"])
    return set(re.findall(r"<th [^>]*>([a-z][^<]*|)</th>", page))


def notes(run):
    return "\n".join(note["text"] for step in run.steps for note in step.notes)


def derivations(run):
    tables = [run.workspace.artifacts.frame(s.derivations) for s in run.steps if s.derivations]
    return pd.concat(tables).set_index("name")


def sources(known, name):
    """The rows at the foot of a number's derivation, whose every term must itself be derived."""
    rows = json.loads(known.at[name, "rows"])
    for term in json.loads(known.at[name, "terms"]).values():
        if "name" in term:
            assert known.at[term["name"], "value"] == term["value"]
            rows += sources(known, term["name"])
    return rows
