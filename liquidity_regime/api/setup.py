"""From what a user passes to a whole config and its days."""

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.yaml_config import read_yaml, validate
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import require_book
from liquidity_regime.feeds.files.frames import Data, as_paths, with_index
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.reading import OnProgress, describe_days, read_days
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.sections import GRID_KEYS
from liquidity_regime.study.config.strategies import merged
from liquidity_regime.study.config.writing import Keys, save_beside_others
from liquidity_regime.study.planning.automatic import Choice, choose
from liquidity_regime.study.planning.blotter import read_blotter

type ConfigLike = str | os.PathLike[str] | Mapping[str, Any]
type BlotterLike = str | os.PathLike[str] | pd.DataFrame
type DateLike = str | dt.date


@dataclass(frozen=True)
class GivenConfig:
    """A config with the caller's overrides, checked before any data is read.

    Attributes
    ----------
    keys
        What was set, by the config or by the caller. Its paths start from `folder`.
    is_whole
        Whether the config has orders of its own. If not, the data decides all that is not set.
    """

    keys: Keys
    folder: Path
    source: str
    is_whole: bool

    @property
    def config(self) -> Config:
        """The config so far. Its orders are a stand-in if it has none."""
        return validate({"orders": {"quantity": 1}} | self.keys, Config, self.source)


@dataclass(frozen=True)
class BacktestSetup:
    """A whole config with its days, and the choices that went into it."""

    keys: Keys
    config: Config
    days: Sequence[MarketDay]
    choices: Sequence[Choice] = field(default_factory=list)


def read_given_config(
    config: ConfigLike | None, blotter: Path | None, reading: Mapping[str, Any]
) -> GivenConfig:
    """Check a config's file or keys, and lay a blotter and reading options over them."""
    if isinstance(config, str | os.PathLike):
        given = _read_config(Path(config))
        folder = Path(config).parent
        source = str(config)
    elif config is None or isinstance(config, Mapping):
        given = dict(config or {})
        folder = Path()
        source = "The config"
    else:
        raise InputError("The config must be a path or a dict.", "Pass market data as `data=`.")
    is_whole = not isinstance(given, dict) or "orders" in (str(k).strip().lower() for k in given)
    checked = validate(given if is_whole else given | {"orders": {"quantity": 1}}, Config, source)
    keys = checked.model_dump(
        mode="json", exclude_unset=True, exclude=None if is_whole else {"orders"}
    )
    if reading:
        options = validate(dict(reading), ReadOptions, "Options")
        keys = merged(keys, {"data": options.model_dump(mode="json", exclude_unset=True)})
    if blotter:
        kept = {key: v for key, v in keys.get("orders", {}).items() if key not in GRID_KEYS}
        keys["orders"] = kept | {"file": _from(folder, blotter)}
    return GivenConfig(keys, folder, source, is_whole)


def set_up(
    given_config: GivenConfig,
    data: Data | None,
    first: dt.date | None = None,
    *,
    progress: OnProgress | None = None,
    tell: Callable[[str], None] | None = None,
) -> BacktestSetup:
    """Read the days, of `data` or else of the config, and choose what is left to choose.

    `tell` is given a description of the data, without what the caveats of a result will repeat.
    """
    keys = given_config.keys
    config = given_config.config
    folder = given_config.folder
    days: Sequence[MarketDay]
    if data is None and config.data.synthetic:
        days = config.data.synthetic.generate()
    else:
        own = [folder / path.expanduser() for path in config.data.paths]
        if data is None and not own:
            raise InputError(
                f"{given_config.source} names no market data.", "Pass --data, or set data.paths."
            )
        with as_paths(own if data is None else data) as paths:
            days = decoded = read_days(paths, config.data, progress)
        require_book(days)
        if data is not None and not given_config.is_whole:
            lasting = [_from(folder, path) for path in paths if isinstance(path, Path)]
            keys = merged(keys, {"data": {"paths": lasting}})
            keys["data"].pop("synthetic", None)
        if tell:
            tell(describe_days(decoded, caveats=False))
    if given_config.is_whole:
        return BacktestSetup(keys, config, days)

    file = config.orders.file
    parents = read_blotter(folder / file.expanduser(), days).parents if file else []
    choices = []
    for choice in choose(config, days, parents, first):
        section, _, name = choice.key.rpartition(".")
        if name not in (keys.get(section, {}) if section else keys):
            chosen = {name: choice.value}
            keys = merged(keys, {section: chosen} if section else chosen)
            choices.append(choice)
    keys = {"format_version": 1} | {key: keys[key] for key in Config.model_fields if key in keys}
    return BacktestSetup(keys, validate(keys, Config, given_config.source), days, choices)


def blotter_path(orders: BlotterLike | None, folder: Path) -> Path | None:
    """The blotter's file. A DataFrame is saved in `folder`."""
    if isinstance(orders, pd.DataFrame):
        text = with_index(orders, "time").to_csv(index=False, lineterminator="\n")
        return save_beside_others(folder, "blotter.csv", text)
    return None if orders is None else Path(orders).expanduser()


def as_date(name: str, given: DateLike | None) -> dt.date | None:
    """A date that may have been written as text."""
    if isinstance(given, dt.date):
        return given.date() if isinstance(given, dt.datetime) else given
    try:
        return dt.date.fromisoformat(str(given)) if given else None
    except ValueError:
        raise InputError(f"Cannot read {name} {given}.", "Write it like 2014-11-12.") from None


def _read_config(path: Path) -> Any:
    try:
        return read_yaml(path)
    except InputError as error:
        if path.suffix.lower() in (".yaml", ".yml"):
            raise
        hint = "It was taken for a config. Pass market data with --data, or as `data=` in Python."
        raise InputError(error.cause, f"{error.remedy} {hint}") from None


def _from(folder: Path, path: Path) -> str:
    """A path of the caller's, as a config in `folder` spells it."""
    path = path.expanduser()
    return str(path) if path.is_absolute() else os.path.relpath(path.resolve(), folder.resolve())
