"""Configs: YAML as people save it, checked against a `Settings` class."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, TypeAliasType, Union, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import excerpt, one_line, read_text

MAX_BYTES = 1 << 18
MAX_NESTING = 20
MAX_VALUES = 50_000
_MOST_OTHER_PROBLEMS = 2

type _Path = tuple[Any, ...]

# YAML 1.2's scalars. Under 1.1, 9:30 is 570, 010 is 8, NO is false and 1e-3 is text.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,18})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": r"<<",
}


def load_config[S: BaseModel](path: str | Path, settings: type[S]) -> S:
    """Read a YAML file as `settings`, or raise an `InputError` that names the key at fault."""
    return validate(read_yaml(path), settings, str(path))


def read_yaml(path: str | Path) -> Any:
    """Read a YAML file as plain dicts, lists and scalars."""
    text = read_text(path, MAX_BYTES).replace("\t", "  ").replace("\xa0", " ")
    try:
        data = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = one_line(" ".join(filter(None, [error.context, error.problem])))
        raise InputError(f"{path}{line}: {problem}.", "Correct the YAML there.") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is not valid YAML ({one_line(error)}).", "Correct it.") from None
    if data is None:
        raise InputError(f"{path} is empty.", "Start from one of the example configs.")
    return data


def validate[S: BaseModel](data: object, settings: type[S], source: str) -> S:
    """Check `data` against `settings`. Keys and choices may be in any letter case."""
    speller = _Speller(source)
    data = speller.respell(data, settings, ())
    try:
        return settings.model_validate(data)
    except ValidationError as error:
        # An unknown key goes first, as it often explains a missing one.
        details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        problems: dict[_Path, InputError] = {}
        for detail in details:
            path = _locate(data, detail)
            problems.setdefault(path, _explain(detail, path, speller.keys.get(path[:-1], ())))
        first, *others = problems.values()
        advice = [first.remedy, *map(str, others[:_MOST_OTHER_PROBLEMS])]
        if untold := len(others[_MOST_OTHER_PROBLEMS:]):
            advice.append(f"{untold} more follow.")
        raise InputError(f"{source}: {first.cause}", " ".join(advice)) from None


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"({s})$")) for tag, s in _SCALARS.items()]
    }
    _nesting = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise _problem(f"nesting passes the limit of {MAX_NESTING} levels", self.get_mark())
        node = super().compose_node(parent, index)
        self._nesting -= 1
        return node

    def construct_document(self, node: yaml.Node) -> Any:
        for count, _ in enumerate(_expand(node, 1)):
            if count == MAX_VALUES:
                problem = f"with aliases expanded, values pass the limit of {MAX_VALUES:,}"
                raise _problem(problem, node.start_mark)
        return super().construct_document(node)


def _expand(node: yaml.Node, nesting: int) -> Iterator[yaml.Node]:
    """Visit every value as often as aliases repeat it."""
    yield node
    if nesting > MAX_NESTING:
        raise _problem(f"aliases pass the limit of {MAX_NESTING} levels", node.start_mark)
    if isinstance(node, yaml.ScalarNode):
        if "\ufffd" in node.value:
            raise _problem(
                "the text is not UTF-8, which the file must be saved as", node.start_mark
            )
        return
    children = node.value
    if isinstance(node, yaml.MappingNode):
        children = [child for pair in node.value for child in pair]
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                raise _problem(f"the key {excerpt(key.value)} is given twice", key.start_mark)
            seen.add(key.value)
    for child in children:
        yield from _expand(child, nesting + 1)


def _problem(text: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=mark)


class _Speller:
    """Respells data as its types expect it, and remembers which keys each section takes."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.keys: dict[_Path, Collection[str]] = {}

    def respell(self, value: Any, annotation: Any, path: _Path) -> Any:
        types = list(_alternatives(annotation))
        models = [t for t in types if isinstance(t, type) and issubclass(t, BaseModel)]
        if value is None and models and NoneType not in types:
            return {}
        if isinstance(value, dict) and models:
            fields: dict[str, Any] = {}
            for name, field in (item for model in models for item in model.model_fields.items()):
                key = field.alias or name
                fields[key] = _either(fields.get(key, field.annotation), field.annotation)
            return self._mapping(value, fields, Any, path)
        for kind in types:
            origin = get_origin(kind)
            inner = get_args(kind)
            if isinstance(value, dict) and origin in (dict, Mapping):
                keys = dict.fromkeys(_choices(inner[0]), inner[1])
                return self._mapping(value, keys, inner[1], path)
            if isinstance(value, list | tuple) and origin in (list, tuple, Sequence):
                item = _either(*(t for t in inner if t is not ...))
                return [self.respell(each, item, (*path, k)) for k, each in enumerate(value)]
        if isinstance(value, int | float) and Any not in types:
            # Keep `true` from passing for 1, and let a name be all digits.
            misread = (
                bool not in types
                if isinstance(value, bool)
                else set(types) <= {str, Path, NoneType}
            )
            value = str(value) if misread else value
        return _respelled(value, _choices(annotation))

    def _mapping(self, value: Any, known: Mapping[str, Any], other: Any, path: _Path) -> Any:
        self.keys[path] = known.keys()
        result = {}
        for given, item in value.items():
            if (key := _respelled(given, known)) in result:
                raise InputError(
                    f"{self.source}: {_dotted((*path, key))} is given twice.", "Keep one."
                )
            result[key] = self.respell(item, known.get(key, other), (*path, key))
        return result


def _either(*types: Any) -> Any:
    return Union[types]  # noqa: UP007


def _alternatives(annotation: Any) -> Iterator[Any]:
    if isinstance(annotation, TypeAliasType):
        yield from _alternatives(annotation.__value__)
    elif get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for alternative in get_args(annotation):
            yield from _alternatives(alternative)
    else:
        yield annotation


def _choices(annotation: Any) -> list[str]:
    choices: list[Any] = []
    for kind in _alternatives(annotation):
        if get_origin(kind) is Literal:
            choices += get_args(kind)
        elif isinstance(kind, type) and issubclass(kind, Enum):
            choices += [member.value for member in kind]
    return [choice for choice in choices if isinstance(choice, str)]


def _respelled(word: Any, known: Collection[str]) -> Any:
    def plain(text: str) -> str:
        return re.sub(r"[\s_-]+", "_", text.strip().lower())

    if not isinstance(word, str) or word in known:
        return word
    return next((name for name in known if plain(name) == plain(word)), word)


def _locate(data: Any, detail: ErrorDetails) -> _Path:
    """The keys that lead to a fault, without the names of union members among them."""
    path = []
    for step in detail["loc"]:
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, dict) and step in data):
            data = data[step]
            path.append(step)
    return (*path, detail["loc"][-1]) if detail["type"] == "missing" else tuple(path)


def _explain(detail: ErrorDetails, path: _Path, known: Collection[str]) -> InputError:
    where = _dotted(path)
    kind = detail["type"]
    if kind in ("extra_forbidden", "invalid_key") or (known and detail["loc"][-1:] == ("[key]",)):
        near = difflib.get_close_matches(str(path[-1]).lower(), known, n=1)
        hint = f"Did you mean {near[0]}?" if near else f"The keys there are {', '.join(known)}."
        return InputError(f"Unknown key {where}.", hint)
    if kind == "missing":
        return InputError(f"{where} is missing.", "Add it.")
    if kind == "value_error":
        error = detail["ctx"]["error"]
        if not isinstance(error, InputError):
            error = InputError(f"{error}.", "Correct it.")
        return InputError(f"{where}: {error.cause}", error.remedy) if path else error
    expected = re.sub(r"^\w+ should", "should", detail["msg"])
    if kind in ("model_type", "dict_type"):
        expected = "should be a section of `key: value` lines"
    cause = f"{where or 'The top level'} is {excerpt(detail['input'])}, but {expected}."
    return InputError(cause, "Correct it.")


def _dotted(path: _Path) -> str:
    steps = (f"[{step}]" if type(step) is int else f".{excerpt(str(step))[1:-1]}" for step in path)
    return "".join(steps).removeprefix(".")
