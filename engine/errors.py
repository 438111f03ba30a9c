"""The errors that a user can meet."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the fix, and is shown without a traceback."""


class RunError(RuntimeError):
    """A run that is incomplete or failed. The message is shown without a traceback."""
