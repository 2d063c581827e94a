"""From what a user passes to a whole config and its days."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.timestamps import csv_text
from liquidity_regime.core.yaml_config import read_yaml, validate
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.decoder import OnProgress
from liquidity_regime.feeds.facts import require_book
from liquidity_regime.feeds.files.dialect import normal_name
from liquidity_regime.feeds.files.frames import Data, as_paths, with_index
from liquidity_regime.feeds.known_fees import base_fees_of
from liquidity_regime.feeds.options import Column, ReadOptions
from liquidity_regime.feeds.reading import describe_days, read_days
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.sections import GRID_KEYS, BlotterColumn
from liquidity_regime.study.config.strategies import merged
from liquidity_regime.study.config.writing import Keys, save_beside_others
from liquidity_regime.study.fees import fee_caveats, guess_fees
from liquidity_regime.study.planning.automatic import Choice, choose, with_choices
from liquidity_regime.study.planning.blotter import read_blotter

type ConfigLike = str | os.PathLike[str] | Mapping[str, Any]
type BlotterLike = str | os.PathLike[str] | pd.DataFrame
type DateLike = str | dt.date


@dataclass(frozen=True)
class GivenBlotter:
    """What the caller says about a blotter, which overrides the config's `orders`."""

    file: Path | None = None
    columns: Mapping[str, str] | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class GivenConfig:
    """A config with the caller's overrides, checked before any data is read.

    Attributes
    ----------
    keys
        What was set, by the config or by the caller. Its paths start from `folder`.
    is_whole
        Whether the config has orders of its own. If not, the data decides all that is not set.
        If so, it decides only the fees.
    """

    keys: Keys
    folder: Path
    source: str
    is_whole: bool

    @property
    def config(self) -> Config:
        """The config so far. Its orders are a stand-in if it has none."""
        return validate({"orders": {"quantity": 1}} | self.keys, Config, self.source)

    @property
    def data_paths(self) -> list[Path]:
        """The config's own market data."""
        return [self.folder / path.expanduser() for path in self.config.data.paths]


@dataclass(frozen=True)
class BacktestSetup:
    """A whole config with its days, and the choices that went into it."""

    keys: Keys
    config: Config
    days: Sequence[MarketDay]
    choices: Sequence[Choice] = field(default_factory=list)
    fee_caveats: Sequence[str] = ()


def read_given_config(
    config: ConfigLike | None, blotter: GivenBlotter | None, reading: Mapping[str, Any]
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
    is_whole = not isinstance(given, dict) or _has_orders(given)
    if blotter and isinstance(given, dict):
        given = _with_blotter(given, blotter, folder)
    stands_in = isinstance(given, dict) and not _has_orders(given)
    checked = validate(given | {"orders": {"quantity": 1}} if stands_in else given, Config, source)
    keys = checked.model_dump(
        mode="json", exclude_unset=True, exclude={"orders"} if stands_in else None
    )
    if reading:
        if isinstance(columns := reading.get("columns"), Mapping):
            check_data_columns(columns)
        options = validate(dict(reading), ReadOptions, "Options")
        keys = merged(keys, {"data": options.model_dump(mode="json", exclude_unset=True)})
    return GivenConfig(keys, folder, source, is_whole)


def check_data_columns(names: Iterable[str]) -> None:
    """Refuse to look in the market data for a column that only a blotter has."""
    of_data = get_args(Column.__value__)
    for name in (normal_name(str(name)) for name in names):
        if name in get_args(BlotterColumn.__value__) and name not in of_data:
            raise InputError(
                f"--column is for the market data, but {name} is a column of a blotter.",
                f'For the blotter, pass --orders-column {name}="TITLE", which is `orders_columns` '
                f"in Python. The data's columns are {', '.join(of_data)}.",
            )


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
        own = given_config.data_paths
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
    base_fees = base_fees_of(days[0])
    guesses = guess_fees(base_fees, config.venue)
    caveats = fee_caveats(base_fees, guesses)
    if given_config.is_whole and not (base_fees and guesses):
        return BacktestSetup(keys, config, days, fee_caveats=caveats)

    offered = [Choice(f"venue.{name}", fee_bps, reason) for name, fee_bps, reason in guesses]
    if not given_config.is_whole:
        parents = read_blotter(config.orders, folder, days).parents
        offered = choose(config, days, parents, first) + offered
    keys, choices = with_choices(keys, offered)
    keys = {"format_version": 1} | keys
    config = validate(keys, Config, given_config.source)
    return BacktestSetup(keys, config, days, choices, caveats)


def blotter_path(orders: BlotterLike | None, folder: Path) -> Path | None:
    """The blotter's file. A DataFrame is saved in `folder`."""
    if isinstance(orders, pd.DataFrame):
        return save_beside_others(folder, "blotter.csv", _blotter_text(orders))
    return None if orders is None else Path(orders).expanduser()


def as_date(name: str, given: DateLike | None) -> dt.date | None:
    """A date that may have been written as text."""
    if isinstance(given, dt.date):
        return given.date() if isinstance(given, dt.datetime) else given
    try:
        return dt.date.fromisoformat(str(given)) if given else None
    except ValueError:
        raise InputError(f"Cannot read {name} {given}.", "Write it like 2014-11-12.") from None


def _blotter_text(orders: pd.DataFrame) -> str:
    table = with_index(orders, "time")
    for k, (_, column) in enumerate(table.items()):
        if column.dtype.kind == "M":  # as text, a time keeps its nanoseconds
            table.isetitem(k, np.array([str(time) for time in column], object))
        elif column.dtype.kind == "f":  # one missing id makes floats of the others
            table.isetitem(k, column.convert_dtypes().array)
    return csv_text(table)


def _has_orders(given: Keys) -> bool:
    return "orders" in (normal_name(str(key)) for key in given)


def _with_blotter(given: Keys, blotter: GivenBlotter, folder: Path) -> Keys:
    """A config's keys, not yet checked, with the caller's blotter in place of their orders."""
    section = next((key for key in given if normal_name(str(key)) == "orders"), "orders")
    orders = given.get(section) or {}
    own: Keys = {name: value for name, value in vars(blotter).items() if value}
    if not own or not isinstance(orders, dict):
        return given
    replaced = set(own)
    if blotter.file:
        own["file"] = _from(folder, blotter.file)
        replaced |= set(GRID_KEYS)
    kept = {key: value for key, value in orders.items() if normal_name(str(key)) not in replaced}
    return given | {section: kept | own}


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
