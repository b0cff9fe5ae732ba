from dataclasses import asdict

from creditesg.common.notes import caveat, inference, split_warnings, warning


def test_warnings_are_split_into_those_to_act_on_and_caveats():
    notes = [warning("stale"), caveat("bullet"), inference("in bp"), warning("stale")]
    released = {"level": "warning", "text": "old", "about": []}
    assert split_warnings([*map(asdict, notes), released]) == (["stale", "old"], ["bullet"])
