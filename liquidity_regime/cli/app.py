"""The `liquidity-regime` command."""

import importlib
import pkgutil
import sys
import warnings

import typer

from liquidity_regime.cli import commands
from liquidity_regime.cli.console import err
from liquidity_regime.core.errors import InputError, RunError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """Detect liquidity regimes in order books, and measure what they are worth in execution."""


for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}")
    app.command()(getattr(_command, _module.name))


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2, and a failed run with status 1."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: err.print(f"Warning: {message}")
        try:
            app(arguments, prog_name="liquidity-regime")
        except (InputError, RunError) as error:
            err.print(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
