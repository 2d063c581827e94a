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
            help="Your own parents, as CSV or a spreadsheet: time, side, quantity, duration_s or "
            "end, and maybe limit, order_id and symbol.",
        ),
    ] = None,
    orders_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OURS=YOURS",
            help="A column of --orders, like quantity=Ordered. Repeat as needed.",
        ),
    ] = None,
    orders_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of --orders, of several.")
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
    from liquidity_regime.api.setup import GivenBlotter, as_date, check_data_columns

    if config and data and comparing.is_data(config):  # as in `--data a b c`, which has no config
        more_data = [config, *(more_data or [])]
        config = None
    paths = comparing.data_paths(data, more_data)
    start = as_date("--from", first)
    if not (config or paths):
        raise InputError("There is nothing to backtest on.", "Pass --data, or a config.")
    check_data_columns(pair.partition("=")[0] for pair in reading.column or ())
    blotter = GivenBlotter(orders, comparing.titles("--orders-column", orders_column), orders_sheet)
    given = reading.options().model_dump(exclude_unset=True)
    display = comparing.display()
    run = BacktestRun(config, paths or None, blotter, given, out, display)
    result = run.result(start, jobs, scheduler)
    comparing.show(result.details, out, as_json=as_json)
