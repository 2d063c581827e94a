"""The `liquidity-regime` command."""

import functools
import sys
import warnings
from importlib import metadata
from typing import Annotated

import typer

from liquidity_regime.cli.commands.arl import arl
from liquidity_regime.cli.commands.backtest import backtest
from liquidity_regime.cli.commands.cache import cache
from liquidity_regime.cli.commands.convert import convert
from liquidity_regime.cli.commands.demo import demo
from liquidity_regime.cli.commands.detect import detect
from liquidity_regime.cli.commands.download import download
from liquidity_regime.cli.commands.estimate import estimate
from liquidity_regime.cli.commands.events import events
from liquidity_regime.cli.commands.fit import fit
from liquidity_regime.cli.commands.forecast import forecast
from liquidity_regime.cli.commands.paper import paper
from liquidity_regime.cli.commands.review import review
from liquidity_regime.cli.commands.simulate import simulate
from liquidity_regime.cli.commands.tune import tune
from liquidity_regime.cli.console import err
from liquidity_regime.cli.flag_groups import with_flag_groups
from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.core.user_cache import turned_off

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        ours, theirs = map(metadata.version, ("liquidity-regime", "nautilus_trader"))
        print(f"liquidity-regime {ours} (NautilusTrader {theirs})")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, help="Print the versions, and stop."),
    ] = False,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Neither use nor keep decoded data between runs.")
    ] = False,
) -> None:
    """Detect liquidity regimes in order books, and measure what they are worth in execution."""
    if no_cache:
        context.with_resource(turned_off())


for _command in (
    demo,
    events,
    fit,
    detect,
    forecast,
    estimate,
    arl,
    backtest,
    tune,
    paper,
    review,
    simulate,
    convert,
    download,
    cache,
):
    app.command()(with_flag_groups(_command))


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2, and a failed run with status 1."""
    with warnings.catch_warnings():
        print_once = functools.cache(err.print)
        warnings.showwarning = lambda message, *_, **__: print_once(f"Warning: {message}")
        try:
            app(arguments, prog_name="liquidity-regime")
        except (InputError, RunError) as error:
            err.print(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
