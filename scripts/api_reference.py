"""Write docs/api.md from the docstrings of the public names: `python -m scripts.api_reference`."""

import dataclasses
import enum
import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import liquidity_regime as lr
from liquidity_regime.hawkes import HawkesProcess
from liquidity_regime.model.estimator import Estimator

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
GROUPS = {
    "Backtests": ["backtest", "BacktestResult", "review", "tune", "TuningResult"],
    "Models and alarms": [
        *("read_events", "fit", "Model", "detect", "Detection", "DetectorSettings", "Regime"),
        *("Disorder", "forecast", "Forecast", "simulate", "TradingHours"),
    ],
    "Policies": ["Market", "Progress", "Intent"],
    "Nautilus components": [
        *("LiquidityRegimeIndicator", "RegimeActor", "RegimeActorConfig", "RegimeSignal"),
        *("RegimeExecutionAlgorithm", "RegimeExecutionAlgorithmConfig", "ParentReport"),
        "ParentCommand",
    ],
    "Errors": ["InputError"],
}
HEADING = """# Python API

Every name here is an attribute of the package, as in `import liquidity_regime as lr`. Anything
else is internal, and may change. This page is made from the docstrings, by
`python -m scripts.api_reference`.
"""
# What the components use among themselves.
WIRING = {
    *("add_listener", "remove_listener", "by_order", "state_at", "outlook_at"),
    *(
        "restart",
        "use_model",
        "detector",
        "detection",
        "watches_disorder",
        "disorder_alarm",
        "factors_on",
    ),
    *("learning_plan", "tell", "after_sessions", "mid"),
}
_SECTION = re.compile(r"^(Parameters|Attributes|Returns|Raises)\n-+\n", re.MULTILINE)
_COLUMNS = {"Parameters": "parameter", "Attributes": "attribute", "Raises": "error"}


def page() -> str:
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(lr.__all__)
    parts = [HEADING.strip()]
    for title, names in GROUPS.items():
        parts += [f"## {title}", *(part for name in names for part in entry(name))]
    return "\n\n".join(filter(None, parts)).replace("``", "`") + "\n"


def entry(name: str) -> Iterator[str]:
    from_package = getattr(lr, name)
    yield f"### {name}"
    yield from described(name, from_package)
    if name == "Progress":
        yield "Its `parent` has these fields."
        yield from described("Parent", inspect.get_annotations(from_package)["parent"])


def described(name: str, thing: object) -> Iterator[str]:
    if is_called_by_users(thing):
        yield f"`{name}{arguments(thing)}`"
    yield from docstring(thing)
    if thing is lr.Model:
        yield from docstring(HawkesProcess)
    if inspect.isclass(thing) and issubclass(thing, enum.Enum):
        yield "Its members are " + ", ".join(f"`{each.name}`" for each in thing) + "."
    elif inspect.isclass(thing):
        yield table("member", list(members(thing)))
    if thing is lr.Model:
        yield f"`model.estimate{arguments(Estimator.__call__)}`"
        yield from docstring(Estimator.__call__)


def docstring(thing: object) -> Iterator[str]:
    text, *sections = _SECTION.split(inspect.cleandoc(thing.__doc__ or ""))
    yield text.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        yield (
            table(_COLUMNS[title], items(body)) if title in _COLUMNS else f"Returns: {body.strip()}"
        )


def is_called_by_users(thing: object) -> bool:
    """Results are only returned, and configs list their keys in a table."""
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        return True
    return thing in (lr.LiquidityRegimeIndicator, lr.RegimeActor, lr.RegimeExecutionAlgorithm)


def arguments(function: object) -> str:
    """The signature without its types, and without any default that is not a plain value."""

    def plain(each: inspect.Parameter) -> inspect.Parameter:
        default = each.default.value if isinstance(each.default, enum.Enum) else each.default
        if not (default is each.empty or isinstance(default, int | float | str | tuple | None)):
            default = ...
        return each.replace(annotation=each.empty, default=default)

    found = inspect.signature(function.__init__ if inspect.isclass(function) else function)
    own = [plain(each) for each in found.parameters.values() if each.name != "self"]
    return str(inspect.Signature(own)).replace("Ellipsis", "...")


def items(body: str) -> list[tuple[str, str]]:
    pairs = re.findall(r"^(\S.*)\n((?:    .*\n?)+)", body, re.MULTILINE)
    return [(names.partition(" : ")[0].replace(", ", "`, `"), text) for names, text in pairs]


def members(kind: type) -> Iterator[tuple[str, str]]:
    """The class's own documented methods and properties, without Nautilus's callbacks."""
    inherited = vars(HawkesProcess) if kind is lr.Model else {}
    for name, member in (inherited | vars(kind)).items():
        is_property = isinstance(member, property)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        is_public = not name.startswith(("_", "on_")) and name not in WIRING
        if not (is_public and (is_property or is_method) and member.__doc__):
            continue
        text = _SECTION.split(inspect.cleandoc(member.__doc__))[0]
        yield name if is_property else name + arguments(getattr(kind, name)), text


def table(column: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"| `{name}` | {' '.join(text.split()).replace('|', r'\|')} |" for name, text in rows]
    return "\n".join([f"| {column} | meaning |", "|---|---|", *lines]) if rows else ""


if __name__ == "__main__":
    PAGE.write_text(page())
