import json

from creditesg.audit.evidence import Evidence
from flows.runs import runner


def stored(workspace):
    return set(workspace.artifacts.folder.rglob("*.duckdb"))


def test_gc_says_first_and_takes_only_what_can_be_computed_again(cli, copy):
    store, held = copy.workspace.artifacts, stored(copy.workspace)
    [part] = store.parts(copy.after.artifact("scenarios")).hashes
    (store.folder / "incoming" / "draft.duckdb").write_text("half written")
    assert "scenarios" not in cli("gc").stdout
    listed = cli("gc", "--keep", "0").stdout
    assert f"scenarios of run {copy.after.run_id}" in listed
    assert "leftovers" in listed
    assert len(stored(copy.workspace)) == len(held) + 1

    assert cli("gc", "--keep", "0", "--yes").returncode == 0
    assert stored(copy.workspace) == held - {store.path(part, "table")}
    assert all(store.is_intact(digest) for digest in copy.before.artifacts.values())
    assert Evidence.of(copy.after).artifact_faults() == []
    assert cli("explain", "hy.tau").returncode == 0
    assert "creditesg resume" in cli("show", "scenarios").stderr
    runner.resume(copy.after, runner.directly)
    assert stored(copy.workspace) == held


def test_gc_takes_nothing_while_a_run_is_live(cli, copy):
    held, claim = stored(copy.workspace), copy.workspace.claim("starting")
    result = cli("gc", "--keep", "0", "--yes")
    claim.release()
    assert "starting" in result.stdout
    assert stored(copy.workspace) == held


def test_gc_spares_a_set_that_an_approved_run_shares(cli, toy):
    first, _ = toy.run(), toy.run()
    toy.run("5")
    on_toy = "--workspace", toy.workspace.root
    cli("approve", first.run_id, "--label", "Q4", *on_toy)
    assert "paths of run toy2" in cli("gc", "--keep", "0", "--yes", *on_toy).stdout
    assert len(json.loads(cli("show", "paths", "--run=Q4", "--format=json", *on_toy).stdout)) == 2


def test_gc_stops_if_it_cannot_tell_what_an_approved_run_needs(cli, copy):
    copy.workspace.artifacts.path(copy.before.artifact("scenarios"), "parts").unlink()
    held = stored(copy.workspace)
    assert cli("gc", "--keep", "0", "--yes").returncode == 3
    assert stored(copy.workspace) == held
