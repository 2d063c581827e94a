"""The errors that users are meant to read."""


class InputError(ValueError):
    """A file, config or argument cannot be used. The message names the cause and the remedy."""


class RunError(RuntimeError):
    """A backtest or paper run failed part-way, so it has no result."""
