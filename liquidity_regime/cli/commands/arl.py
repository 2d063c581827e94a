"""`liquidity-regime arl`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console
from liquidity_regime.cli.outputs import check_outputs
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_text


def arl(
    rho: Annotated[float, typer.Option(metavar="R", help="The tested multiple of the intensity.")],
    threshold: Annotated[float | None, typer.Option(metavar="M", help="In sweeps.")] = None,
    run_length: Annotated[
        float | None,
        typer.Option(metavar="N", help="Find the threshold with this run length to a false alarm."),
    ] = None,
    start: Annotated[float, typer.Option(metavar="Y", help="The statistic's first value.")] = 0,
    depths: Annotated[
        str | None,
        typer.Option(metavar="80,15,4,1", help="Simulate sweeps that count once per level."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help="Draw the run-length surfaces.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Give the mean sweeps to a false alarm, and from a change to its alarm."""
    from liquidity_regime.detection import run_length as formulas

    check_outputs([report], [])
    if threshold is None and run_length is not None and depths is None:
        threshold = formulas.threshold_for(rho, run_length, start)
    elif threshold is None or run_length is not None:
        raise InputError(
            "These options do not settle one threshold.",
            "Give either --threshold or --run-length; --depths needs --threshold.",
        )
    result = {"rho": rho, "threshold": threshold, "start": start}
    facts = {"rho": f"{rho:g}", "Threshold": f"{threshold:.8g}", "Start": f"{start:g}"}
    for key, label in (("arl", "Sweeps to a false alarm"), ("delay", "Sweeps of delay")):
        if depths is None:
            result[key] = formulas.run_length(rho, threshold, start, changed=key == "delay")
            facts[label] = f"{result[key]:.8g}"
        else:
            result[key], result[f"{key}_std_error"] = formulas.simulated_run_length(
                rho, threshold, start, changed=key == "delay", depth_shares=_shares(depths)
            )
            facts[label] = f"{result[key]:.4g} +- {result[f'{key}_std_error']:.2g} (simulated)"
    if report:
        from liquidity_regime.report.run_lengths import run_length_report

        write_text(report, run_length_report(rho, threshold, facts))
    lines = (f"{label}: {value}" for label, value in facts.items())
    console.out.print(json.dumps(result) if as_json else "\n".join(lines))


def _shares(depths: str) -> list[float]:
    try:
        return [float(share) for share in depths.split(",")]
    except ValueError:
        raise InputError(f"Cannot read --depths {depths}.", "Write it like 80,15,4,1.") from None
