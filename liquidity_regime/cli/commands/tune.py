"""`liquidity-regime tune`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from liquidity_regime.cli import comparing, console
from liquidity_regime.cli.outputs import check_outputs
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_text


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
    import yaml

    from liquidity_regime.core.yaml_config import load_config
    from liquidity_regime.costs.comparison import compare
    from liquidity_regime.study import tuning
    from liquidity_regime.study.config import Config
    from liquidity_regime.study.runner import Runner
    from liquidity_regime.study.store import Store
    from liquidity_regime.study.workers import Workers

    check_outputs([out], [config])
    settings, last = load_config(config, Config), comparing.date_option("--until", until)
    days = comparing.load_days(settings, config, comparing.data_paths(data, more_data))
    if not (days := [day for day in days if last is None or day.session.day <= last]):
        raise InputError(f"The data has no day up to {last}. Choose a later --until.")
    store = Store(out.with_name(f"{out.stem}-cache"))
    with console.progress() as report, Workers(store, jobs, scheduler, report) as workers:
        tuned = tuning.tune(settings, Runner(settings, days, config.parent, workers))

    def moved(path: str) -> str:
        return (
            path
            if path.startswith(("/", "~"))
            else os.path.relpath(config.parent / path, out.parent)
        )

    keys = settings.model_dump(mode="json", exclude_unset=True)
    for name, strategy in tuned.strategies.items():
        keys["strategies"][name] = strategy.model_dump(mode="json", exclude_unset=True)
    keys.setdefault("tuning", {})["tuned_until"] = days[-1].session.day.isoformat()
    if settings.data.paths:
        keys["data"]["paths"] = [moved(path) for path in keys["data"]["paths"]]
    if settings.reference.model:
        keys["reference"]["model"] = moved(keys["reference"]["model"])
    write_text(out, yaml.safe_dump({"format_version": 1} | keys, sort_keys=False))

    orders, aversion = tuned.walk_forward, settings.tuning.risk_aversion
    for name in [*tuned.tried, *tuned.twins.values()]:
        costs = orders["shortfall_bps"][orders["strategy"] == name]
        tried = f"{tuned.tried[name]} variants tried; " if name in tuned.tried else ""
        console.out.print(
            f"{name}: {tried}{costs.mean():.2f} bps walking forward, "
            f"for a score of {tuning.score(costs, aversion):.2f}."
        )
    *others, last_tuned = tuned.tried
    for name, against in [*tuned.twins.items(), *((last_tuned, other) for other in others)]:
        console.out.print(f"Walking forward: {compare(orders, name, against)['verdict']}")
    console.out.print(f"Wrote {out}. Test it on days after {days[-1].session.day}.")
