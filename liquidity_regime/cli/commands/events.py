"""`liquidity-regime events`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console, options
from liquidity_regime.cli.outputs import check_outputs


def events(
    data: options.Data,
    out: Annotated[Path, typer.Option(metavar="F.csv", help="The events CSV to write.")],
    format: options.Format = None,
    symbol: options.Symbol = None,
    venue: options.Venue = None,
    session: options.Session = None,
    tz: options.Tz = None,
    tick_size: options.TickSize = None,
    lot_size: options.LotSize = None,
    column: options.Column = None,
    calendar: options.Calendar = None,
    price_scale: options.PriceScale = None,
    book: options.Book = None,
    source: options.Source = None,
    depth: options.Depth = None,
    min_depth: options.MinDepth = None,
    merge_window_ms: options.MergeWindowMs = None,
) -> None:
    """Extract the sweeps, or trades-through: orders that empty one or more price levels."""
    from liquidity_regime.feeds.tape import ASK
    from liquidity_regime.trades_through.csv_file import write_events

    check_outputs([out], data)
    given = format, symbol, venue, session, tz, tick_size, lot_size, column
    found = options.load_events(
        data,
        options.read_options(*given, calendar=calendar, price_scale=price_scale, book=book),
        options.event_definition(source, depth, min_depth, merge_window_ms),
    )
    write_events(found, out)
    asks = int((found.rows["side"] == ASK).sum())
    console.out.print(
        f"Wrote {len(found):,} trades-through to {out}: {len(found) - asks:,} bid, {asks:,} ask "
        f"(source: {found.definition.source})."
    )
