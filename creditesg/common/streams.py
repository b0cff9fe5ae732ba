"""Random draws that depend only on the seed, the scenario's number and the driver.

Scenarios come in fixed blocks, each with a generator of its own that is always drawn in full and
month by month. So neither the count, the horizon, the chunking nor another driver can move a draw.
"""

import hashlib
from collections.abc import Callable, Iterator
from numbers import Integral

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError

BLOCK = 100

Sampler = Callable[[np.random.Generator, tuple[int, int]], Floats]


def draws(seed: int, driver: str, scenarios: range, months: int, sampler: Sampler) -> Floats:
    """Shape (scenarios, months). Scenarios count from 0; `sampler` fills a shape in row order."""
    out = np.empty(checked_shape(seed, scenarios, months))
    for generator, rows, skipped in _blocks(seed, driver, scenarios, out):
        rows[:] = sampler(generator, (months, BLOCK)).T[skipped : skipped + len(rows)]
    return out


def normals(seed: int, driver: str, scenarios: range, months: int) -> Floats:
    """Draw independent standard normal shocks, Z ~ N(0, 1), for each scenario and month.

    Parameters
    ----------
    seed
        The run's seed, a whole number that is 0 or more.
    driver
        A name for the source of risk. Draws under different names are independent.
    scenarios
        Consecutive scenario numbers, which count from 0, such as ``range(1000)``.
    months
        The number of monthly draws in each scenario.

    Returns
    -------
    numpy.ndarray
        Shape (scenarios, months). A draw depends only on the seed, the driver, its scenario's
        number and its month, so it is the same however many others are drawn with it.

    Examples
    --------
    >>> shocks = creditesg.normals(1, "my_shock", range(1000), 12)
    >>> shocks.shape
    (1000, 12)
    >>> part = creditesg.normals(1, "my_shock", range(250, 260), 6)
    >>> bool((part == shocks[250:260, :6]).all())
    True
    """
    # What `draws` gives with NumPy's `standard_normal`, but compiled: it is much of a run.
    out = np.empty(checked_shape(seed, scenarios, months))
    for generator, rows, skipped in _blocks(seed, driver, scenarios, out):
        _fill_normals(generator, rows, skipped)
    return out


def uniforms(seed: int, driver: str, scenarios: range, months: int) -> Floats:
    """Draw independent uniform numbers, U ~ U[0, 1), for each scenario and month.

    Parameters
    ----------
    seed
        The run's seed, a whole number that is 0 or more.
    driver
        A name for the source of risk. Draws under different names are independent.
    scenarios
        Consecutive scenario numbers, which count from 0, such as ``range(1000)``.
    months
        The number of monthly draws in each scenario.

    Returns
    -------
    numpy.ndarray
        Shape (scenarios, months). A draw depends only on the seed, the driver, its scenario's
        number and its month, so it is the same however many others are drawn with it.

    Examples
    --------
    >>> defaults = creditesg.uniforms(1, "my_default", range(1000), 120) < 0.01
    >>> defaults.shape, round(float(defaults.mean()), 2)
    ((1000, 120), 0.01)
    """
    return draws(seed, driver, scenarios, months, np.random.Generator.random)


def checked_shape(seed: int, scenarios: range, months: int) -> tuple[int, int]:
    if not isinstance(scenarios, range) or scenarios.step != 1 or scenarios.start < 0:
        raise InputError(
            f"scenarios is {scenarios!r}. Give consecutive numbers that count from 0, "
            "such as range(1000)."
        )
    for name, value in {"seed": seed, "months": months}.items():
        # NumPy would take a seed of None to mean other draws every time.
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} is {value!r}. Give a whole number, 0 or more.")
    return len(scenarios), months


def block_generator(seed: int, driver: str, block: int) -> np.random.Generator:
    """The generator behind scenarios `block * BLOCK` onwards, for one driver."""
    name = np.frombuffer(hashlib.sha256(driver.encode()).digest()[:16], dtype="<u4")
    sequence = np.random.SeedSequence(seed, spawn_key=(*map(int, name), block))
    return np.random.Generator(np.random.PCG64DXSM(sequence))


def _blocks(
    seed: int, driver: str, scenarios: range, out: Floats
) -> Iterator[tuple[np.random.Generator, Floats, int]]:
    """Each block's generator, its rows of `out`, and the count of its scenarios before them."""
    for block in range(scenarios.start // BLOCK, -(-scenarios.stop // BLOCK)):
        first = block * BLOCK
        low, high = max(first, scenarios.start), min(first + BLOCK, scenarios.stop)
        rows = out[low - scenarios.start : high - scenarios.start]
        yield block_generator(seed, driver, block), rows, low - first


@compiled()
def _fill_normals(generator: np.random.Generator, rows: Floats, skipped: int) -> None:
    # A loop, since assigning an array to a slice takes numba three seconds to compile.
    for month in range(rows.shape[1]):
        for row in range(-skipped, BLOCK - skipped):
            draw = generator.standard_normal()
            if 0 <= row < len(rows):
                rows[row, month] = draw
