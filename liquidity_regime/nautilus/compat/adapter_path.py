"""A data adapter that a config names by the import path of its factory."""

import inspect
import re
from collections.abc import Iterator, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any, get_args, get_type_hints

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import one_line
from liquidity_regime.nautilus.compat.config_keys import refuse_unknown_keys


def load_adapter(
    path: str, keys: Mapping[str, Any], defaults: Mapping[str, Any]
) -> tuple[Any, Any]:
    """The factory's class, and the config that goes with it.

    Nautilus names them alike: ``XDataClientFactory``, or on version 1 ``XLiveDataClientFactory``,
    takes an ``XDataClientConfig``. The `defaults` apply where that config has such a key.
    """
    module_name, _, name = path.partition(":")
    config_name = re.sub(r"(Live)?DataClientFactory$", "DataClientConfig", name)
    try:
        module = import_module(module_name)
        factory = getattr(module, name)
        config = getattr(module, config_name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"Cannot load the feed {path}: {error}.",
            f"Name a module of the installed Nautilus that has both {name} and {config_name}.",
        ) from None
    parameters = inspect.signature(config).parameters
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
        refuse_unknown_keys("live.config", keys, list(parameters))
    given = {key: value for key, value in defaults.items() if key in parameters}
    needed = {k for k, p in parameters.items() if p.default is p.empty and p.kind != p.VAR_KEYWORD}
    culprit = ""
    try:
        for key, value in keys.items():
            culprit = f".{key}"
            given[key] = _typed(value, _kinds(module, config, key))
            if needed <= given.keys():
                config(**given)  # key by key, since Nautilus's errors name none
        culprit = ""
        return factory, config(**given)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"live.config{culprit} does not suit {config_name}: {one_line(error, 600)}.",
            "Correct it.",
        ) from None


def _kinds(module: ModuleType, config: type, key: str) -> list[type]:
    """The enums or configs that a key takes: by its annotation, or else by its name."""
    if hint := get_type_hints(config).get(key):
        return [kind for kind in _classes_in(hint) if kind.__module__.startswith("nautilus")]
    stem = key.replace("_", "").removesuffix("s")
    return [
        kind
        for name, kind in vars(module).items()
        if isinstance(kind, type) and name.lower().endswith((stem, f"{stem}config"))
    ]


def _classes_in(hint: Any) -> Iterator[type]:
    if isinstance(hint, type):
        yield hint
    for part in get_args(hint):
        yield from _classes_in(part)


def _typed(value: Any, kinds: list[type]) -> Any:
    if isinstance(value, list):
        return tuple(_typed(item, kinds) for item in value)
    if not kinds or not isinstance(value, str | dict):
        return value
    if isinstance(value, dict):
        return kinds[0](**value)
    members = {
        name.replace("_", "").lower(): (name, member)
        for kind in kinds
        for name in dir(kind)
        if isinstance(member := getattr(kind, name, None), kind)
    }
    if not members:  # an identifier, such as a venue
        return kinds[0](value)
    if (found := members.get(value.replace("_", "").lower())) is None:
        names = ", ".join(name for name, _ in members.values())
        raise ValueError(f"there is no {value!r}. Use one of {names}.")
    return found[1]
