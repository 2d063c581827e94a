"""`liquidity-regime simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import console
from liquidity_regime.core.files import atomic_path, write_text


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets market/ and the truth.")],
    days: Annotated[int, typer.Option(help="How many days.")] = 5,
    plain_days: Annotated[int, typer.Option(help="How many of the first are plain.")] = 3,
    seed: int = 0,
    disorder: Annotated[
        float, typer.Option(metavar="N", help="A disorder's multiple of sweeps. 1 plants none.")
    ] = 10.0,
) -> None:
    """Write a synthetic market, a file a day, and its true regimes and disorders."""
    from liquidity_regime.core.yaml_config import validate
    from liquidity_regime.feeds.recording import Recorder
    from liquidity_regime.feeds.synthetic import SyntheticMarket
    from liquidity_regime.feeds.tape import SIDE_NAMES

    given = {"days": days, "plain_days": plain_days, "seed": seed, "disorder": disorder}
    lines = ["start_ns,end_ns,regime"]
    disorders = ["start_ns,end_ns,side"]
    with console.progress() as report:
        for done, day in enumerate(validate(given, SyntheticMarket, "Options").generate(), 1):
            with (
                atomic_path(out / "market" / f"{day.session.day}.tape") as scratch,
                Recorder(scratch, day.instrument, day.session.hours) as recorder,
            ):
                for tape in day.tapes():
                    recorder.write(tape)
            lines += [",".join(map(str, regime)) for regime in day.planted]
            if planted := day.planted_disorder:
                disorders.append(f"{planted.start_ns},{planted.end_ns},{SIDE_NAMES[planted.side]}")
            report("Simulating days", done, days)
    write_text(out / "regimes.csv", "\n".join(lines) + "\n")
    write_text(out / "disorders.csv", "\n".join(disorders) + "\n")
    console.out.print(
        f"Wrote {days} synthetic day(s) to {out / 'market'}, with {out / 'regimes.csv'} and "
        f"{out / 'disorders.csv'}."
    )
