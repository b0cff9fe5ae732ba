import json
from dataclasses import replace

import jsonschema
import pytest
from openlineage.client import event_v2, facet_v2
from openlineage.client.serde import Serde

from creditesg.audit.openlineage import events
from creditesg.lineage.runs import Run


@pytest.fixture
def failed(copy):
    record = replace(copy.after.record, run_id="failed")
    step = replace(copy.after.steps[0], run_id="failed", status="failed", outputs={}, error="Bad")
    started, ended = (replace(event, run_id="failed") for event in copy.after.events)
    ended = replace(ended, status="failed", detail={"error": "Bad"})
    copy.workspace.catalogue.append([record, started, step, ended])
    return Run(copy.workspace, record)


STANDARD_FACETS = {
    "version": facet_v2.dataset_version_dataset.DatasetVersionDatasetFacet,
    "errorMessage": facet_v2.error_message_run.ErrorMessageRunFacet,
    "parent": lambda run, job, **more: facet_v2.parent_run.ParentRunFacet(
        facet_v2.parent_run.Run(**run), facet_v2.parent_run.Job(**job), **more
    ),
}


def rebuilt(kind, part):
    """By the official client's classes, which are generated from the schema and enforce it."""
    facets = {}
    for name, facet in part["facets"].items():
        fields = {key: value for key, value in facet.items() if not key.startswith("_")}
        if name in STANDARD_FACETS:
            facets[name] = STANDARD_FACETS[name](**fields, producer=facet["_producer"])
            # A facet may be of an earlier version than the client's.
            assert facets[name]._schemaURL.split("/")[-1] == facet["_schemaURL"].split("/")[-1]
        else:
            assert facet["_schemaURL"] == facet_v2.RunFacet(producer=facet["_producer"])._schemaURL
    return kind(**{**part, "facets": facets})


def test_the_official_client_takes_every_event(copy, failed):
    for event in [*events(copy.after), *events(failed)]:
        official = event_v2.RunEvent(
            eventType=event_v2.RunState(event["eventType"]),
            eventTime=event["eventTime"],
            producer=event["producer"],
            run=rebuilt(event_v2.Run, event["run"]),
            job=event_v2.Job(**event["job"]),
            inputs=[rebuilt(event_v2.InputDataset, item) for item in event["inputs"]],
            outputs=[rebuilt(event_v2.OutputDataset, item) for item in event["outputs"]],
        )
        assert set(Serde.to_dict(official)) == set(event)
        assert official.schemaURL == event["schemaURL"]
    with pytest.raises(ValueError, match="UUID"):
        event_v2.Run(failed.run_id)


def test_events_meet_the_standards_schema(real_file, copy, failed):
    """The file is from https://openlineage.io/spec/2-0-2/OpenLineage.json."""
    schema = json.loads(real_file("OpenLineage.json").read_text(encoding="utf-8"))
    validator = jsonschema.Draft202012Validator(
        {"$defs": schema["$defs"], "$ref": "#/$defs/RunEvent"},
        format_checker=jsonschema.FormatChecker(),
    )
    for event in [*events(copy.after), *events(failed)]:
        validator.validate(event)
    assert not validator.is_valid({**event, "run": {"runId": failed.run_id}})
    assert not validator.is_valid({**event, "eventTime": "2021-12-31 12:00"})


def test_events_pair_up_and_join_steps_by_their_datasets(cli, original):
    found = [json.loads(line) for line in cli("openlineage").stdout.splitlines()]
    by_run = {}
    for event in found:
        by_run.setdefault(event["run"]["runId"], []).append(event["eventType"])
    assert list(by_run.values()) == [["START", "COMPLETE"]] * (len(original.after.steps) + 1)
    ends = {event["job"]["name"]: event for event in found}
    [made] = ends["run.calibrate.drift"]["outputs"]
    assert made in ends["run.simulate.scenarios"]["inputs"]
    assert made["facets"]["version"]["datasetVersion"] == original.after.artifact("parameters")
    parent = ends["run.calibrate.drift"]["run"]["facets"]["parent"]
    assert (parent["run"]["runId"], parent["job"]) == (found[0]["run"]["runId"], found[0]["job"])


def test_a_failure_is_told(failed):
    found = events(failed)
    assert [event["eventType"] for event in found] == ["START", "START", "FAIL", "FAIL"]
    assert found[2]["run"]["facets"]["errorMessage"]["message"] == "Bad"
