"""`liquidity-regime forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console, options
from liquidity_regime.cli.model_checks import warn_if_unsuited
from liquidity_regime.cli.outputs import check_outputs
from liquidity_regime.core.files import write_text


def forecast(
    data: options.Data,
    model: Annotated[Path, typer.Option(metavar="M.json", help="The model that `fit` wrote.")],
    out: Annotated[Path, typer.Option(metavar="F.csv", help="The forecasts to write.")],
    horizon: Annotated[
        float, typer.Option(metavar="SECONDS", help="How far ahead; inf means up to the close.")
    ] = 300,
    *,
    reading: options.ReadingFlags,
) -> None:
    """Every ten seconds, forecast the sweeps, volume, volatility and spread that are to come."""
    from liquidity_regime.core.timestamps import csv_text
    from liquidity_regime.forecasting.batch import forecast_market
    from liquidity_regime.forecasting.outlook import check_horizon
    from liquidity_regime.model import Model

    check_outputs([out], [*data, model])
    check_horizon(horizon)
    reference = Model.load(model)
    market = options.load_market(data, reading.options(reference.hours), reference.definition)
    table = forecast_market(market, reference, horizon)
    warn_if_unsuited(reference, market.events)
    write_text(out, csv_text(table))
    console.out.print(f"Wrote {len(table):,} forecasts to {out}.")
