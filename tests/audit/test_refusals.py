"""What the audit commands say when they refuse or find nothing, on the toy pipeline."""

from dataclasses import replace

import pytest

from creditesg.audit.bundle_writing import rebuilding_gap, write_bundle
from creditesg.common.errors import InputError
from creditesg.lineage.runs import find_baseline, find_run


@pytest.fixture
def on_toy(cli, toy):
    """The toy's workspace with a finished run, toy0, and a failed one, toy1."""
    run = toy.run()
    failed = replace(run.events[0], run_id="toy1", status="failed")
    toy.workspace.catalogue.append([replace(run.record, run_id="toy1"), failed])
    return lambda *words: cli(*words, "--workspace", toy.workspace.root)


def test_bad_usage_is_refused_with_its_cause(on_toy, tmp_path):
    for words, message in (
        (["gc", "--keep", "-1"], "give a number of runs"),
        (["approve", "toy0", "--label", "Q4", "--reason", "a\nb"], "no control characters"),
        (["approve", "toy0", "--withdraw", "--reason", "Why"], "toy0 is not approved"),
        (["explain", "level", "--file", "numbers.txt"], "neither a NAME nor --run"),
        (["bundle", "--out", tmp_path / "b.zip"], "Only a finished run can be bundled"),
        (["verify"], "toy1 has not finished"),
        (["show", "page", "--run", "toy0"], "page is a file, not a table"),
        (["show", "--run", "toy"], "'toy' fits 2 runs (toy0, toy1)"),
        (["sql", "SELECT 1 AS a, 2 AS a", "--format", "json"], "More than one column is called"),
    ):
        result = on_toy(*words)
        assert (result.returncode, message in result.stderr) == (2, True), result.stderr


def test_a_bundle_needs_a_file_that_can_be_written(toy, tmp_path):
    run = toy.run()
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "no/b.zip", "cannot be written")):
        with pytest.raises(InputError, match=message):
            write_bundle(run, path, {}, with_scenarios=False)


def test_finding_nothing_is_said_and_is_no_failure(on_toy):
    for words, message in (
        (["gc", "--keep", "2"], "There is nothing to remove."),
        (["explain", "--file", "other.txt"], "No run used other.txt."),
    ):
        result = on_toy(*words)
        assert (result.returncode, message in result.stdout + result.stderr) == (0, True)


def test_a_named_baseline_must_exist_and_have_finished(on_toy, toy):
    assert find_baseline(toy.workspace, "toy0").run_id == "toy0"
    for name, message in (("toy1", "run toy1 is failed"), ("gone", "No run in")):
        with pytest.raises(InputError, match=f"validation.baseline: {message}"):
            find_baseline(toy.workspace, name)
    with pytest.raises(InputError, match="page is a file"):
        find_run(toy.workspace, "toy0").table("page")


@pytest.mark.parametrize(
    ("commit", "modified", "words"),
    [("abc", True, "uncommitted changes"), ("", False, "keep a copy of creditesg 0.1.0")],
)
def test_a_bundle_says_when_its_commit_will_not_rebuild_it(commit, modified, words):
    assert words in rebuilding_gap({"commit": commit, "modified": modified, "version": "0.1.0"})
