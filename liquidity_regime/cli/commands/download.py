"""`liquidity-regime download`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console


def download(
    exchange: Annotated[str, typer.Argument(help="As Tardis names it, like binance-futures.")],
    symbol: Annotated[str, typer.Argument(help="As the exchange names it, like ETHUSDT.")],
    first: Annotated[str, typer.Option("--from", metavar="YYYY-MM", help="The first month.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    last: Annotated[
        str | None,
        typer.Option("--to", metavar="YYYY-MM", help="The last month. By default, the first."),
    ] = None,
    endpoint: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror of Tardis's datasets service.")
    ] = None,
) -> None:
    """Fetch Tardis's free book and trades for the first day of each month."""
    from liquidity_regime.feeds.download import download_day, free_days

    days = free_days(first, last or first)
    with console.progress() as report:
        for done, day in enumerate(days):
            report("Downloading days", done, len(days))
            download_day(exchange.lower(), symbol, day, out, endpoint, _tell_wait)
        report("Downloading days", len(days), len(days))
    console.out.print(f"{out} holds {', '.join(map(str, days))}. Pass that folder as DATA.")


def _tell_wait(seconds: float) -> None:
    console.err.print(f"Tardis limits the rate of downloads. Waiting {seconds:.0f} s.")
