"""Small, invented files that cannot be read as a set, and odd ones that can."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.scenario_files.reading.files import open_scenarios
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.reading.series import LONG_RATE
from creditesg.scenario_files.writing.files import write_scenarios
from tests.scenario_files.generators import rows

YIELDS = "scenario,month,treasury_20y\n1,0,0.03\n1,1,0.04\n"
FACTORS = np.pad(np.random.default_rng(0).normal(1.007, 0.02, (8, 120)), ((0, 0), (1, 0)))
FACTORS[:, 0] = 1


def read(files):
    raw = [
        RawFile.from_bytes(name, content if isinstance(content, bytes) else content.encode())
        for name, content in files.items()
    ]
    scenarios, _ = open_scenarios(raw, ScenarioOptions(step="month"))
    [block] = scenarios.blocks()
    return block.values


def parquet_with_no_rows():
    sink, empty = pa.BufferOutputStream(), pa.array([], pa.float64())
    table = pa.table({"scenario": empty, "month": empty, "treasury_20y": empty})
    pyarrow.parquet.write_table(table, sink)
    return sink.getvalue().to_pybytes()


FAULTS = {
    "scenario 2, column 2: found -0.5, but gross factors": {"US.csv": "1,1.01\n1,-0.5\n"},
    "scenario 1, column 1: found 1.01, but a row of factors starts": {"US.csv": "1.01,1.02\n"},
    "has month 0 and 1 to 1800 more": {"US.csv": ",".join(["1"] * 1802)},
    "US.csv moves like cumulative factors, but LTCORP.csv like monthly": {
        "US.csv": rows(FACTORS.cumprod(axis=1)),
        "LTCORP.csv": rows(FACTORS),
    },
    '"corp" may make it another': {"INT_corp.csv": "1,1.01\n"},
    "the column 240 is no tenor": {"UST.csv": "Scenario,Month,240\n1,0,.03\n1,1,.03\n"},
    "has a header but no rows": {"set.parquet": parquet_with_no_rows()},
    "every row must name one of": {"set.csv": "scenario,month,fund,spread\n1,1,,0.01\n"},
    "is cut short": {"set.zip": b"PK\x03\x04"},
    "cannot be read as a Parquet table": {"set.parquet": b"PAR1 cut short"},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_file_is_refused(message):
    with pytest.raises(InputError, match=message):
        read(FAULTS[message])


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
def test_text_is_read_in_a_wide_encoding(encoding):
    assert read({"set.csv": YIELDS.encode(encoding)})[LONG_RATE].tolist() == [[0.03, 0.04]]


@pytest.mark.parametrize(
    ("layout", "out", "message"),
    [("goes", "", "is a folder, and goes"), ("airg", "taken", "is a file, and airg")],
)
def test_a_layout_is_written_only_to_its_kind_of_place(tmp_path, layout, out, message):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=message):
        write_scenarios([], layout, tmp_path / out, warn=pytest.fail)


def test_a_folder_with_no_csv_file_cannot_be_checked(cli, tmp_path):
    (tmp_path / "notes.txt").touch()
    done = cli("check", tmp_path)
    assert (done.returncode, "a folder with no CSV file" in done.stderr) == (2, True)


def test_of_a_folder_the_csv_files_are_checked_and_the_others_named(cli, tmp_path, monkeypatch):
    for name in ("US.CSV", "notes.txt", ".hidden.csv"):
        (tmp_path / name).touch()
    configs = []
    monkeypatch.setattr("flows.cli.check.load_and_run", lambda _, load: configs.append(load()))
    assert "and not notes.txt." in cli("check", tmp_path).stderr
    assert configs[0].config.check.files == (str(tmp_path / "US.CSV"),)
