"""`liquidity-regime backtest`."""

from typing import Annotated

import typer

from liquidity_regime.cli import comparing


def backtest(
    config: comparing.ConfigPath,
    out: comparing.OutFolder,
    more_data: comparing.MoreData = None,
    data: comparing.DataOverride = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="Earlier days serve only as reference."),
    ] = None,
    jobs: comparing.Jobs = None,
    scheduler: comparing.Scheduler = None,
    as_json: comparing.Json = False,
) -> None:
    """Compare the cost of execution strategies on historical books."""
    paths, start = comparing.data_paths(data, more_data), comparing.date_option("--from", first)
    results = comparing.compare(config, out, paths, start, jobs=jobs, scheduler=scheduler)
    comparing.show(results.summary, out, as_json=as_json)
