import io
import sys

import pytest
import tqdm

from creditesg.common.progress import counted
from flows.runs import progress


@pytest.mark.parametrize(
    ("terminal", "told"), [(True, "3/4 [03:00<01:00"), (False, "3 of 4 chunks, about 01:00 left")]
)
def test_long_work_tells_the_time_left(monkeypatch, terminal, told):
    clock, screen = [1000.0], io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    monkeypatch.setattr(tqdm.std, "time", lambda: clock[0])
    shown = progress.Progress()
    for _ in counted(range(4), 4, lambda done, total: shown.chunks("simulate.x", done, total)):
        clock[0] += 60
    shown.close()
    assert told in screen.getvalue()
