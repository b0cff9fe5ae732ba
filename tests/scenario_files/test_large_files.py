"""Archives, and reading in one pass. The files are simulated, and cut into many small batches."""

import gzip
import io
import json
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest

from creditesg.audit.evidence import Evidence
from creditesg.common.errors import DamagedArtifact, InputError
from creditesg.common.raw_file import RawFile, RefusedFiles
from creditesg.funds.goes_example import simulated_goes
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.scenario_files.reading import options, tables
from creditesg.scenario_files.reading.files import read_scenarios
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.reading.series import LONG_RATE

COUNT, MONTHS = 16, 12
LONG = "US Treasury 20 Year Yield - Coupon"


@cache
def simulated():
    columns = simulated_goes(range(COUNT), MONTHS)
    frame = pd.DataFrame({name: values.round(6).ravel() for name, values in columns.items()})
    return frame.astype({"Scen": int, "TIME": int})


def text(frame=None):
    return (simulated() if frame is None else frame).to_csv(index=False).encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return sink.getvalue()


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(tables, "_BATCH_CHARACTERS", 30_000)
    monkeypatch.setattr(options, "PART_SCENARIOS", 5)


def read(content, name="set.zip", on_progress=lambda done, total: None):
    def use(scenarios, notes):
        yields = np.concatenate([block.values[LONG_RATE] for block in scenarios.blocks()])
        return scenarios, yields

    return read_scenarios([RawFile.from_bytes(name, content)], ScenarioOptions(), on_progress, use)


@pytest.mark.parametrize(
    "pack",
    [
        lambda csv: csv,
        gzip.compress,
        lambda csv: gzip.compress(csv[:999]) + gzip.compress(csv[999:]),
        lambda csv: zipped({"notes.pdf": b"%PDF", "__MACOSX/._a.csv": b"", "q4/a.csv": csv}),
        lambda csv: zipped({"a": csv}, zipfile.ZIP_BZIP2),
    ],
)
def test_a_file_in_order_is_read_in_one_pass_however_it_is_packed(pack):
    reports = []
    scenarios, yields = read(pack(text()), on_progress=lambda *counts: reports.append(counts))
    np.testing.assert_array_equal(yields.ravel(), simulated()[LONG])
    assert scenarios.in_one_pass
    assert scenarios.numbers.tolist() == list(range(1, COUNT + 1))
    assert reports[0] == (0, -(-len(text()) // 30_000))
    assert [done for done, _ in reports] == list(range(len(reports)))


@pytest.mark.parametrize("last", ["TIME > 6", "Scen == 5", "Scen == 12 and TIME == 3"])
def test_a_file_that_only_starts_in_order_is_read_again(last):
    frame = simulated()
    moved = pd.concat([frame.query(f"not ({last})"), frame.query(last)])
    # Only the GOES layout is held to a run of numbers.
    tidy = moved[["Scen", "TIME", LONG]].rename(columns={LONG: "treasury_20y"})
    scenarios, yields = read(text(tidy.assign(remarks="x" * 900)))
    assert not scenarios.in_one_pass
    np.testing.assert_array_equal(yields.ravel(), frame[LONG])


@pytest.mark.parametrize(("first", "step"), [(617, 617), (1, 2), (3, 1), (1001, 1), (0, 1)])
def test_a_subset_or_a_slice_keeps_its_numbers(first, step):
    numbers = first + step * np.arange(COUNT)
    rows = text(simulated().assign(Scen=np.repeat(numbers, MONTHS + 1)))
    np.testing.assert_array_equal(read(rows)[0].numbers, numbers)


def test_a_subset_in_the_order_of_its_ranks_is_read_by_number():
    numbers = np.random.default_rng(0).choice(10_000, COUNT, replace=False) + 1
    scenarios, yields = read(text(simulated().assign(Scen=np.repeat(numbers, MONTHS + 1))))
    np.testing.assert_array_equal(scenarios.numbers, np.sort(numbers))
    as_written = simulated()[LONG].to_numpy().reshape(COUNT, -1)
    np.testing.assert_array_equal(yields, as_written[numbers.argsort()])


def with_a_wrong_checksum():
    content = bytearray(zipped({"a.csv": text()}))
    content[content.rindex(b"PK\x01\x02") + 16] ^= 1
    return bytes(content)


def in_percent():
    return text(simulated().apply(lambda cells: cells if cells.dtype == int else 100 * cells))


FAULTS = {
    "cut short or damaged .it lacks the list": lambda: zipped({"a.csv": text()})[:-200],
    "set.zip: is cut short or damaged": lambda: gzip.compress(text())[:-200],
    "a.csv fails its checksum": with_a_wrong_checksum,
    "scenario 9 is missing": lambda: text(simulated().query("Scen != 9")),
    "scenario 1 is missing": lambda: text(simulated().query("Scen != 1")),
    "scenario 1009 is missing": lambda: text(
        simulated().query("Scen != 9").eval("Scen = Scen + 1000")
    ),
    "scenario 16, time 12: the row is missing": lambda: text(simulated()[:-1]),
    "line 209: has .* cells where the table has 96": lambda: text()[:-100],
    "like percent": in_percent,
    "holds no CSV file, but a.pdf, b.pdf": lambda: zipped({"a.pdf": b"", "b.pdf": b""}),
    "is a workbook": lambda: zipped({"[Content_Types].xml": b""}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_file_is_refused(message):
    with pytest.raises(RefusedFiles, match=message):
        read(FAULTS[message]())


@pytest.mark.parametrize("message", ["scenario 9 is missing", "like percent"])
def test_a_refused_file_leaves_nothing_in_the_workspace(pipeline, tmp_path, message):
    (path := tmp_path / "set.zip").write_bytes(zipped({"a.csv": FAULTS[message]()}))
    outcome, run = pipeline(f"check.files={json.dumps(str(path))}", workspace=tmp_path / "w")
    assert (outcome.exit_code, message in outcome.error) == (2, True)
    [given] = [file["sha256"] for file in run.record.files if file["name"] == "set.zip"]
    recorded = {item.digest for item in Evidence.of(run).artifacts()} - {given}
    held = [file for file in run.workspace.artifacts.folder.rglob("*") if file.is_file()]
    assert {file.name.partition(".")[0] for file in held} == recorded
    assert Evidence.of(run).artifact_faults() == []


def test_a_zip_that_is_cut_short_is_refused_before_anything_is_stored(pipeline, tmp_path):
    (path := tmp_path / "set.zip").write_bytes(zipped({"a.csv": text()})[:-200])
    with pytest.raises(InputError, match="cut short"):
        pipeline(f"market.supplied.files='{path}'", workspace=tmp_path / "w")
    assert not list((tmp_path / "w").rglob("artifacts/*"))


@pytest.mark.parametrize("size", [0, 1 << 14, 600_001])
def test_a_stored_file_can_be_read_from_anywhere_unless_it_has_been_changed(tmp_path, size):
    store, content = ArtifactStore(tmp_path), np.random.default_rng(0).bytes(size)
    digest = store.put_bytes(lambda: io.BytesIO(content), size)
    with store.open_bytes(digest) as stream:
        assert stream.read(9) == content[:9]
        for offset in (size // 3, size, 0):
            assert stream.seek(offset - size, io.SEEK_END) == offset
            assert stream.read() == content[offset:]
    other = store.put_bytes(lambda: io.BytesIO(b"other"), 5)
    store.path(other, "bytes").replace(store.path(digest, "bytes"))
    for use in (lambda stream: stream.read(), lambda stream: stream.seek(3)):
        with pytest.raises(DamagedArtifact, match="has been changed"):
            use(store.open_bytes(digest))
