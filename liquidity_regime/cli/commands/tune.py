"""`liquidity-regime tune`."""

from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import comparing, console
from liquidity_regime.cli.outputs import check_outputs


def tune(
    config: comparing.ConfigPath,
    out: Annotated[Path, typer.Option(metavar="TUNED.yaml", help="The tuned config to write.")],
    more_data: comparing.MoreData = None,
    data: comparing.DataOverride = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="The last day to use; keep the rest unseen.")
    ] = None,
    jobs: comparing.Jobs = None,
    scheduler: comparing.Scheduler = None,
) -> None:
    """Choose the strategies' parameters, walking forward through the days."""
    from liquidity_regime.api.setup import as_date
    from liquidity_regime.api.tuning import run_tuning

    check_outputs([out], [config])
    paths = comparing.data_paths(data, more_data)
    last = as_date("--until", until)
    result = run_tuning(config, paths or None, {}, out, last, jobs, scheduler, comparing.display())
    console.out.print(result.summary())
    console.out.print(
        f"Wrote {out}. Test it on days after {result.config['tuning']['tuned_until']}."
    )
