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
    kind: Annotated[
        str, typer.Option("--class", metavar="CLASS", help="spot, equity, future or perpetual.")
    ] = "spot",
    multiplier: Annotated[
        str | None, typer.Option(metavar="N", help="A contract's value per point, like 50 for ES.")
    ] = None,
    expiry: Annotated[str | None, typer.Option(metavar="DATE", help="A future's last day.")] = None,
    asset_class: Annotated[
        str | None,
        typer.Option(metavar="CLASS", help="A future's: index (the default), commodity, debt..."),
    ] = None,
    *,
    reading: options.ReadingFlags,
) -> None:
    """Write market data as a ParquetDataCatalog of the installed Nautilus."""
    from liquidity_regime.core.yaml_config import validate
    from liquidity_regime.simulator.catalog import write_catalog
    from liquidity_regime.simulator.contract import Contract

    if not (currency.isascii() and currency.isalnum()):
        raise InputError(
            f"Cannot use the currency {currency!r}.", "Give a code such as USD or USDT."
        )
    terms = {"multiplier": multiplier, "expiry": expiry, "asset_class": asset_class}
    given = {name: value for name, value in terms.items() if value is not None}
    contract = validate(given | {"class": kind, "currency": currency.upper()}, Contract, "Options")
    days = options.load_days(data, reading.options())
    with console.progress() as report:
        name = write_catalog(days, out, contract, report)
    console.out.print(
        f"Wrote {len(days)} day(s) of {name} to {out}, as class {contract.kind} in "
        f"{contract.currency} with a multiplier of {contract.multiplier:f}."
    )
