"""The options that several commands share, and the loaders behind them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from liquidity_regime.cli.console import err, progress
from liquidity_regime.core.errors import InputError

if TYPE_CHECKING:
    from liquidity_regime.feeds import ReadOptions
    from liquidity_regime.feeds.pipeline.decoded import DecodedDay
    from liquidity_regime.trades_through.definition import Definition
    from liquidity_regime.trades_through.events import Events
    from liquidity_regime.trades_through.reading import ReadMarket


def _data(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading the data")


def _event(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="What counts as an event")


Data = Annotated[
    list[Path],
    typer.Argument(metavar="DATA...", help="Files, folders or zip archives.", readable=False),
]
Format = Annotated[
    str | None,
    _data(
        "--format",
        "NAME",
        "lobster, mat, databento, tardis, binance, binance-archive, bybit, lean, catalog, "
        "recording, ticks or plain. Detected by default.",
    ),
]
Symbol = Annotated[str | None, _data("--symbol", "NAME", "The instrument to read, of several.")]
Venue = Annotated[str | None, _data("--venue", "NAME", "The venue to read, of several.")]
Session = Annotated[str | None, _data("--session", "HOURS", "Trading hours, like 09:30-16:00.")]
Tz = Annotated[str | None, _data("--tz", "ZONE", "Their time zone, like America/New_York.")]
TickSize = Annotated[str | None, _data("--tick-size", "STEP", "Taken from the data by default.")]
LotSize = Annotated[str | None, _data("--lot-size", "STEP", "Taken from the data by default.")]
Column = Annotated[
    list[str] | None,
    _data("--column", "OURS=YOURS", "A column of a plain table, like size=qty. Repeat as needed."),
]
Calendar = Annotated[
    str | None,
    _data("--calendar", "NAME", "Holidays and early closes, like XLON, or none."),
]
PriceScale = Annotated[
    float | None, _data("--price-scale", "N", "What a table's prices must be divided by.")
]
Book = Annotated[
    str | None, _data("--book", "KIND", "L2 or L3: whether rows with ids are levels or orders.")
]

Source = Annotated[
    str | None,
    _event("--source", "NAME", "trades or book. By default trades, if the data has any."),
]
Depth = Annotated[
    str | None, _event("--depth", "UNIT", "Count depth in levels (the default) or in ticks.")
]
MinDepth = Annotated[int | None, _event("--min-depth", "N", "Ignore shallower sweeps. Default 1.")]
MergeWindowMs = Annotated[
    float | None,
    _event("--merge-window-ms", "MS", "Executions this close are one order. Default 0."),
]


def read_options(
    format: str | None = None,
    symbol: str | None = None,
    venue: str | None = None,
    session: str | None = None,
    tz: str | None = None,
    tick_size: str | None = None,
    lot_size: str | None = None,
    column: list[str] | None = None,
    *,
    calendar: str | None = None,
    price_scale: float | None = None,
    book: str | None = None,
) -> "ReadOptions":
    """Check the options on reading data."""
    from liquidity_regime.core.yaml_config import validate
    from liquidity_regime.feeds import ReadOptions

    columns = {}
    for pair in column or []:
        ours, equals, yours = pair.partition("=")
        if not equals or ours in columns:
            raise InputError(f"Cannot use --column {pair}.", "Map each column once, like size=qty.")
        columns[ours] = yours
    given = _given(format=format, symbol=symbol, venue=venue, session=session, tz=tz)
    given |= _given(tick_size=tick_size, lot_size=lot_size, columns=columns or None)
    given |= _given(calendar=calendar, price_scale=price_scale, book=book)
    return validate(given, ReadOptions, "Options")


def event_definition(
    source: str | None = None,
    depth: str | None = None,
    min_depth: int | None = None,
    merge_window_ms: float | None = None,
) -> "Definition | None":
    """Check the options on what counts as an event. None if none was given."""
    from liquidity_regime.core.yaml_config import validate
    from liquidity_regime.trades_through.definition import Definition

    given = _given(source=source, depth=depth, min_depth=min_depth, merge_window_ms=merge_window_ms)
    return validate(given, Definition, "Options") if given else None


def load_days(data: list[Path], options: "ReadOptions") -> "list[DecodedDay]":
    """Read market data, showing progress and then a summary on standard error."""
    from liquidity_regime.feeds.reading import read_days, summarise

    with progress() as report:
        days = read_days(data, options, report)
    err.print(summarise(days))
    return days


def load_events(
    data: list[Path], options: "ReadOptions", definition: "Definition | None" = None
) -> "Events":
    """Read market data or events CSVs, showing progress and a summary on standard error."""
    return load_market(data, options, definition).events


def load_market(
    data: list[Path], options: "ReadOptions", definition: "Definition | None" = None
) -> "ReadMarket":
    """The same, with the days that the events came from."""
    from liquidity_regime.trades_through.reading import read_market

    with progress() as report:
        return read_market(data, options, definition, progress=report, on_summary=err.print)


def _given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}
