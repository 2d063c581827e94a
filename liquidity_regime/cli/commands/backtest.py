"""`liquidity-regime backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import comparing, options
from liquidity_regime.core.errors import InputError


def backtest(
    out: comparing.OutFolder,
    config: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CONFIG.yaml]", help="Without one, the data decides.", readable=False
        ),
    ] = None,
    more_data: comparing.MoreData = None,
    data: comparing.DataOverride = None,
    orders: Annotated[
        Path | None,
        typer.Option(
            metavar="F.csv",
            help="Your own parents: time, side, quantity, duration_s or end, and maybe limit.",
        ),
    ] = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="Earlier days serve only as reference."),
    ] = None,
    jobs: comparing.Jobs = None,
    scheduler: comparing.Scheduler = None,
    as_json: comparing.Json = False,
    *,
    reading: options.ReadingFlags,
) -> None:
    """Compare the cost of execution strategies on historical books."""
    from liquidity_regime.api.backtesting import BacktestRun
    from liquidity_regime.api.setup import as_date

    if config and data and _is_data(config):  # as in `--data a b c`, which has no config
        more_data = [config, *(more_data or [])]
        config = None
    paths = comparing.data_paths(data, more_data)
    start = as_date("--from", first)
    if not (config or paths):
        raise InputError("There is nothing to backtest on.", "Pass --data, or a config.")
    given = reading.options().model_dump(exclude_unset=True)
    display = comparing.display(as_json=as_json)
    run = BacktestRun(config, paths or None, orders, given, out, display)
    results, _ = run.results(start, jobs, scheduler)
    comparing.show(results.summary, out, as_json=as_json)


def _is_data(path: Path) -> bool:
    """A config may have any name, so one that is not called YAML is known by its `orders`."""
    from liquidity_regime.core.yaml_config import read_yaml

    if path.suffix.lower() in (".yaml", ".yml"):
        return False
    try:
        keys = read_yaml(path)
    except InputError:
        return True
    return not (isinstance(keys, dict) and "orders" in (str(key).lower() for key in keys))
