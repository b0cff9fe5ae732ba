"""The faults that a user can mend. They are shown without a traceback."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place, the cause and the remedy."""


class NoSpace(InputError):
    """The disk is foreseen to be too small for what was asked."""


class StoreError(RuntimeError):
    """The workspace could not be read or written as it should be."""


class DamagedArtifact(StoreError):
    """A stored artifact is missing, unreadable, or no longer has the content that names it."""

    fault = "is damaged"
