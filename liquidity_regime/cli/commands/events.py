"""`liquidity-regime events`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console, options
from liquidity_regime.cli.outputs import check_outputs


def events(
    data: options.Data,
    out: Annotated[Path, typer.Option(metavar="F.csv", help="The CSV of sweeps to write.")],
    *,
    reading: options.ReadingFlags,
    sweeps: options.SweepFlags,
) -> None:
    """Extract the sweeps: orders that empty one or more price levels."""
    from liquidity_regime.feeds.tape import ASK
    from liquidity_regime.trades_through.csv_file import write_events

    check_outputs([out], data)
    found = options.load_market(data, reading.options(), sweeps.definition()).events
    write_events(found, out)
    asks = int((found.rows["side"] == ASK).sum())
    console.out.print(
        f"Wrote {len(found):,} sweeps to {out}: {len(found) - asks:,} bid, {asks:,} ask "
        f"(source: {found.definition.source})."
    )
