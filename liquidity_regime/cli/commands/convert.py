"""`liquidity-regime convert`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console, options
from liquidity_regime.core.errors import InputError


def convert(
    data: options.Data,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The catalog to write or add to.")],
    currency: Annotated[str, typer.Option(metavar="CODE", help="The quote currency.")] = "USD",
    format: options.Format = None,
    symbol: options.Symbol = None,
    venue: options.Venue = None,
    session: options.Session = None,
    tz: options.Tz = None,
    tick_size: options.TickSize = None,
    lot_size: options.LotSize = None,
    column: options.Column = None,
) -> None:
    """Write market data as a ParquetDataCatalog of the installed Nautilus."""
    from liquidity_regime.nautilus.backtest.catalog import write_catalog

    if not (currency.isascii() and currency.isalnum()):
        raise InputError(f"Cannot use the currency {currency!r}. Give a code such as USD or USDT.")
    reading = options.read_options(format, symbol, venue, session, tz, tick_size, lot_size, column)
    days = options.load_days(data, reading)
    with console.progress() as report:
        name = write_catalog(days, out, currency.upper(), report)
    console.out.print(f"Wrote {len(days)} day(s) of {name} to {out}.")
