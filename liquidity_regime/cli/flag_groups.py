"""Flags that several commands share, which a command takes as one argument."""

import inspect
from collections.abc import Callable
from typing import Any


class FlagGroup:
    """The base of a dataclass whose fields are Typer options."""

    def given(self) -> dict[str, Any]:
        """The flags that the user set."""
        return {name: value for name, value in vars(self).items() if value is not None}


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it, with each `FlagGroup` spread into its flags."""
    groups = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, FlagGroup):
            flags = inspect.signature(kind).parameters
            groups[name] = kind, list(flags)
            flat += flags.values()
        else:
            flat.append(parameter)

    def run(**given: Any) -> None:
        for name, (group, flags) in groups.items():
            given[name] = group(**{flag: given.pop(flag) for flag in flags})
        command(**given)

    # Typer has no groups, and reads a command's flags from these attributes alone.
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    run.__name__ = command.__name__
    run.__doc__ = command.__doc__
    return run
