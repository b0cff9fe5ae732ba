"""The faults that a user can correct. They are shown without a traceback."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place, the cause and the remedy.

    It is a ``ValueError``. A command prints its message and exits with code 2.

    Examples
    --------
    >>> try:
    ...     creditesg.normals(-1, "my_shock", range(10), 12)
    ... except creditesg.InputError as error:
    ...     print(error)
    seed is -1. Give a whole number, 0 or more.
    """


class NoSpace(InputError):
    """The disk is too small for what the run is expected to write."""


class StoreError(RuntimeError):
    """The workspace could not be read or written as it should be."""


class DamagedArtifact(StoreError):
    """A stored artifact is missing, unreadable, or no longer has the content that names it."""

    fault = "is damaged"


def interruption(error: BaseException | None) -> BaseException | None:
    """The Ctrl-C or other stop behind an error. DuckDB, for one, reports a stop as its own."""
    while isinstance(error, Exception):
        error = error.__cause__ or error.__context__
    return None if isinstance(error, SystemExit | GeneratorExit) else error
