"""`liquidity-regime review`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import comparing, options
from liquidity_regime.core.errors import InputError

_COLUMN = "OURS=YOURS"


def review(
    out: comparing.OutFolder,
    config: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CONFIG.yaml | PAPER_DIR]",
            help="The replays' settings, or a paper run's folder. Without one, the data decides.",
            readable=False,
        ),
    ] = None,
    more_data: comparing.MoreData = None,
    data: comparing.DataOverride = None,
    fills: Annotated[
        Path | None,
        typer.Option(
            metavar="F.csv",
            help="Your fills: a broker's export, a Nautilus catalog, or a paper run's folder.",
        ),
    ] = None,
    orders: Annotated[
        Path | None,
        typer.Option(metavar="B.csv", help="The blotter of their parents, as in a backtest."),
    ] = None,
    fills_column: Annotated[
        list[str] | None,
        typer.Option(metavar=_COLUMN, help="A column of --fills, like price=AvgPx. Repeatable."),
    ] = None,
    fills_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of --fills, of several.")
    ] = None,
    fills_strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="The strategy in --fills, of several.")
    ] = None,
    fills_shift: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Add this to the fills' times, to mend their clock."),
    ] = None,
    fills_gap: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Without order ids, a longer pause starts another parent. By default, 120.",
        ),
    ] = None,
    orders_column: Annotated[
        list[str] | None,
        typer.Option(metavar=_COLUMN, help="A column of --orders, like quantity=Ordered."),
    ] = None,
    orders_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of --orders, of several.")
    ] = None,
    jobs: comparing.Jobs = None,
    as_json: comparing.Json = False,
    *,
    reading: options.ReadingFlags,
) -> None:
    """Price your own fills, and see what the strategies would have paid for the same orders."""
    from liquidity_regime.api.reviewing import GivenFills, ReviewRun
    from liquidity_regime.api.setup import GivenBlotter
    from liquidity_regime.study.review.by_fills import GAP_S

    if config and fills is None and GivenFills(config).is_paper:
        fills = config
        config = None
    if config and data and comparing.is_data(config):  # as in `--data a b c`, which has no config
        more_data = [config, *(more_data or [])]
        config = None
    if fills is None:
        raise InputError("There are no fills to review.", "Pass --fills, or a paper run's folder.")
    given = GivenFills(
        path=fills,
        columns=comparing.titles("--fills-column", fills_column),
        sheet=fills_sheet,
        strategy=fills_strategy,
        shift_s=fills_shift,
        gap_s=GAP_S if fills_gap is None else fills_gap,
    )
    blotter = GivenBlotter(orders, comparing.titles("--orders-column", orders_column), orders_sheet)
    paths = comparing.data_paths(data, more_data)
    flags = reading.options().model_dump(exclude_unset=True)
    run = ReviewRun(config, paths or None, given, blotter, flags, out, comparing.display())
    comparing.show(run.result(jobs).details, out, as_json=as_json)
