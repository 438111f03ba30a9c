"""The words in which a run keeps a failure."""

from adequa.engine.errors import InputError, RunError

_LONGEST_ERROR = 2000


def explanation(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
    return text[:_LONGEST_ERROR]
