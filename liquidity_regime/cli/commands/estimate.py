"""`liquidity-regime estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console
from liquidity_regime.cli.outputs import check_outputs
from liquidity_regime.core.files import write_text


def estimate(
    model: Annotated[Path, typer.Option(metavar="M.json", help="The model that `fit` wrote.")],
    side: Annotated[str, typer.Option(metavar="buy|sell", help="The parent's side.")],
    quantity: Annotated[float, typer.Option(metavar="Q", help="In the units of the data's sizes.")],
    start: Annotated[
        str | None,
        typer.Option(metavar="HH:MM", help="On the exchange's clock. By default, the open."),
    ] = None,
    duration: Annotated[
        list[float] | None,
        typer.Option(metavar="SECONDS", help="Repeat as needed. By default, up to the close."),
    ] = None,
    urgency: Annotated[
        float, typer.Option(help="Each unit counts a twentieth of the deviation as a cost.")
    ] = 2.0,
    maker_fee_bps: Annotated[float, typer.Option(help="A rebate is negative.")] = 0.0,
    taker_fee_bps: Annotated[float, typer.Option(help="The fee for crossing.")] = 0.0,
    out: Annotated[Path | None, typer.Option(metavar="F.csv", help="The table to write.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help="A page that draws cost against risk.")
    ] = None,
) -> None:
    """Say what an order should cost on a usual day, and how long to take over it."""
    from liquidity_regime.core.timestamps import csv_text
    from liquidity_regime.execution import estimates
    from liquidity_regime.model import Model
    from liquidity_regime.model.estimate_text import answer, shown_table
    from liquidity_regime.model.estimating import question_of, usual_outlook, warned

    check_outputs([out, report], [model])
    question = question_of(side, quantity, duration, urgency, maker_fee_bps, taker_fee_bps)
    reference = Model.load(model)
    found = estimates.estimate(usual_outlook(reference, start), question)
    console.out.print("\n".join(answer(found, reference, side, start)))
    table = warned(found)
    console.out.print(f"\n{shown_table(found).to_string(index=False)}\n\nCosts are in bps.")
    if out:
        write_text(out, csv_text(table))
    if report:
        from liquidity_regime.model.estimate_report import estimate_report

        write_text(report, estimate_report(found, reference, side, start))
