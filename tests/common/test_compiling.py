"""A locked-down install, in which no cache can be written."""

import subprocess
import sys

import pytest

SCRIPT = """
import importlib, pathlib, creditesg
root = pathlib.Path(creditesg.__file__).parent
for path in root.rglob("*.py"):
    if any(sign in path.read_text(encoding="utf-8") for sign in ("njit", "@compiled")):
        importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))

from creditesg.common.compiling import compiled
from creditesg.report.charts import line_chart

@compiled()
def doubled(x):
    return 2 * x

print(doubled(21), "<svg" in line_chart("title", "x", "y", [0, 1], {"line": [0, 1]}))
"""


@pytest.mark.slow
def test_kernels_and_charts_work_with_no_folder_for_a_cache(tmp_path, shell_environment):
    (tmp_path / "script.py").write_text(SCRIPT)
    # Permissions do not stop root, but nobody can make a folder inside a file.
    nowhere = str(tmp_path / "script.py" / "cache")
    folders = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR")
    settings = {
        **shell_environment,
        **dict.fromkeys(folders, nowhere),
        # The checkout is writable, so numba is kept from looking beside the source.
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    result = subprocess.run(
        [sys.executable, tmp_path / "script.py"], env=settings, capture_output=True, text=True
    )
    assert result.stdout.split() == ["42", "True"], result.stderr
    [warning] = result.stderr.splitlines()
    assert "set NUMBA_CACHE_DIR" in warning


def test_a_kernel_is_cached_where_it_can_be():
    from creditesg.common.compiling import compiled

    @compiled()
    def doubled(x):
        return 2 * x

    assert doubled.stats.cache_path
