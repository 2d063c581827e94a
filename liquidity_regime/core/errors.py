"""The errors that users are meant to read."""


class ExplainedError(Exception):
    """An error whose message is its `cause` followed by its `remedy`. Both are whole sentences."""

    def __init__(self, cause: str = "", remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}" if remedy else cause)
        self.cause = cause
        self.remedy = remedy


class InputError(ExplainedError, ValueError):
    """A file, config or argument cannot be used. The message names the cause and the remedy.

    Attributes
    ----------
    cause, remedy
        What is wrong, and what to do about it. The message is the one followed by the other.
    """


class RunError(ExplainedError, RuntimeError):
    """A backtest or paper run failed part-way, so it has no result."""
