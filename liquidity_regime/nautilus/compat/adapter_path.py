"""A data adapter that a config names by the import path of its factory."""

import inspect
import re
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from liquidity_regime.core.errors import InputError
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
        factory, config = getattr(module, name), getattr(module, config_name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"Cannot load the feed {path}: {error}. Name a module of the installed Nautilus that "
            f"has both {name} and {config_name}."
        ) from None
    parameters = inspect.signature(config).parameters
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
        refuse_unknown_keys("live.config", keys, list(parameters))
    given = {key: value for key, value in defaults.items() if key in parameters}
    try:
        return factory, config(**given | {k: _typed(module, k, v) for k, v in keys.items()})
    except (TypeError, ValueError) as error:
        raise InputError(f"live.config does not suit {config_name}: {error}") from None


def _typed(module: ModuleType, key: str, value: Any) -> Any:
    """A plain value as the enum or the config that is named after its key, if there is one."""
    if isinstance(value, list):
        return [_typed(module, key.removesuffix("s"), item) for item in value]
    ending = key.replace("_", "") + ("config" if isinstance(value, dict) else "")
    kinds = [
        kind
        for name, kind in vars(module).items()
        if isinstance(kind, type) and name.lower().endswith(ending)
    ]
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
    if (found := members.get(value.replace("_", "").lower())) is None:
        names = ", ".join(name for name, _ in members.values())
        raise ValueError(f"{key} cannot be {value!r}. Use one of {names}.")
    return found[1]
