"""The public surface as plain data, and the rule for what counts as breaking it.

Every part of the surface is a list of words. A signature is written as in Python, without its
types and with its defaults left blank: ``["path", "*", "book_type=", "**settings"]``.
"""

import dataclasses
import enum
import inspect

import pydantic
import typer

import liquidity_regime as lr
from tests.released.internals import HANDED_OVER, Config, app

# Users get these from us, and never build them.
NOT_BUILT_BY_USERS = {"BacktestResult", "TuningResult", "Detection", "Session", "Outlook"}

# The manual leaves these out. They only join the package's own parts, and so they may change.
WIRING = {
    "LiquidityRegimeIndicator": {
        "add_listener",
        "remove_listener",
        "by_order",
        "state_at",
        "outlook_at",
        "restart",
        "use_model",
        "detector",
    },
    "RegimeActor": {"knows_sweeps", "learning_plan", "tell", "after_sessions"},
    "RegimeExecutionAlgorithm": {"mid"},
    "Session": {"bin_edges_ns"},
    "Outlook": {"expectation", "learned", "tactics", "queues", "move_with_queue"},
}


def find(name):
    """The object that a dotted name such as ``Model.load`` stands for."""
    first, *rest = name.split(".")
    found = HANDED_OVER.get(first) or getattr(lr, first)
    for part in rest:
        found = getattr(found, part)
    return found


def signature(function):
    """The arguments of a function or of a class's constructor."""
    if inspect.isclass(function) and inspect.isfunction(function.__init__):
        ours = function.__init__.__module__.startswith("liquidity_regime")
        function = function.__init__ if ours else function
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + ("" if each.default is each.empty else "="))
        if each.kind is each.POSITIONAL_ONLY:
            words[-1] = f"/{words[-1]}"
    return [word for word in words if word.lstrip("/") != "self"]


def signature_breaks(old, new):
    """Why a call that suits the signature `old` could fail under `new`, or mean something else."""

    def positional(words):
        stars = [k for k, word in enumerate(words) if word[0] == "*"]
        return [word.rstrip("=") for word in words[: min(stars, default=len(words))]]

    def required(words):
        return {word for word in words if word[0] != "*" and word[-1] != "="}

    def accepted(words):
        names = {word.rstrip("=") for word in words if word != "*"}
        return {"**" if n[:2] == "**" else "*" if n[0] == "*" else n for n in names}

    breaks = [f"{name} is gone" for name in sorted(accepted(old) - accepted(new))]
    breaks += [f"{name} is now required" for name in sorted(required(new) - required(old))]
    if positional(new)[: len(positional(old))] != positional(old):
        breaks.append(f"the positional arguments no longer start with {positional(old)}")
    return breaks


def members(cls):
    """The fields and the other public names that our own code gives a class."""
    if issubclass(cls, enum.Enum):
        return [f"{each.name} = {each.value}" for each in cls]
    names = []
    if issubclass(cls, pydantic.BaseModel):
        names += cls.model_fields
    elif dataclasses.is_dataclass(cls):
        names += [field.name for field in dataclasses.fields(cls)]
    for base in cls.__mro__:
        if base.__module__.startswith("liquidity_regime"):
            names += vars(base)
    return [name for name in dict.fromkeys(names) if name[0] != "_" and name != "model_config"]


def commands():
    """Each command's arguments in order, then its flags. One that takes a value says VALUE."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments, flags = [], []
        for each in command.params:
            blank = "" if each.required else "="
            if each.param_type_name == "argument":
                arguments.append(f"{'many' if each.nargs == -1 else 'one'} {each.name}{blank}")
                continue
            takes = "" if each.is_flag else " VALUES" if each.multiple else " VALUE"
            flags += [flag + takes + blank for flag in (*each.opts, *each.secondary_opts)]
        found[name] = [*arguments, "*", *flags]
    return found


def config_keys():
    """The keys of each section of a config, and the choices of each key that has some."""
    schema = Config.model_json_schema()
    sections = {}
    choices = {}

    def walk(node, path):
        if "$ref" in node:
            walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for option in (*node.get("anyOf", ()), *([node["items"]] if "items" in node else ())):
            walk(option, path)
        if isinstance(node.get("additionalProperties"), dict) and path.count("NAME") < 2:
            walk(node["additionalProperties"], f"{path}.NAME")
        if "enum" in node or "const" in node:
            choices.setdefault(path, []).extend(node.get("enum") or [node["const"]])
        if keys := node.get("properties"):
            needed = node.get("required", ())
            sections[path] = ["*", *(key + ("" if key in needed else "=") for key in keys)]
            for key, child in keys.items():
                walk(child, f"{path}.{key}")

    walk(schema, "config")
    return sections, choices


def describe():
    """The surface of the installed release."""
    modules = {}
    signatures = {}
    classes = {}
    for name in (*lr.__all__, *HANDED_OVER):
        found = find(name)
        if name in lr.__all__:
            homes = f"liquidity_regime.{lr._HOMES[name]}", found.__module__
            modules[name] = list(dict.fromkeys(homes))
        is_enum_or_error = inspect.isclass(found) and issubclass(found, enum.Enum | Exception)
        if not is_enum_or_error and name not in NOT_BUILT_BY_USERS:
            signatures[name] = signature(found)
        if inspect.isclass(found) and not issubclass(found, Exception):
            classes[name] = [each for each in members(found) if _for_users(name, each)]
            for member in classes[name]:
                if inspect.isroutine(method := getattr(found, member, None)):
                    signatures[f"{name}.{member}"] = signature(method)
    sections, choices = config_keys()
    parts = {"modules": modules, "members": classes, "signatures": signatures}
    return parts | {"commands": commands(), "config": sections, "choices": choices}


def _for_users(name, member):
    """Leave out the wiring, and what the actor and the algorithm have only for Nautilus."""
    if member in WIRING.get(name, ()):
        return False
    if name in ("RegimeActor", "RegimeExecutionAlgorithm"):
        return member in vars(find(name)) and not member.startswith("on_")
    return True
