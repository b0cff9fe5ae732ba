from prefect.settings import Settings

from flows.server.process import _TEMPORARY


def test_a_temporary_server_sleeps_between_its_writes(monkeypatch):
    for name, value in _TEMPORARY.items():
        monkeypatch.setenv(f"PREFECT_SERVER_{name}", value)
    recorder = Settings().server.services.task_run_recorder
    # Prefect ignores a name it does not know, and would then write each state alone.
    assert recorder.batch_size > 1
    # It sleeps for the interval's whole seconds.
    assert int(recorder.flush_interval) >= 1
