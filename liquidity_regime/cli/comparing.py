"""What `demo`, `backtest`, `review`, `tune` and `paper` share: options, loading and printing."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from liquidity_regime.cli import console
from liquidity_regime.core.errors import InputError

if TYPE_CHECKING:
    from liquidity_regime.api.backtesting import RunDisplay

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG.yaml", readable=False)]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the results to.")]
DataOverride = Annotated[
    list[Path] | None,
    typer.Option("--data", metavar="DATA...", help="Replaces the config's data.", readable=False),
]
MoreData = Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True, readable=False)]
Jobs = Annotated[
    int | None, typer.Option(min=1, max=256, help="Worker processes. By default, one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]


def data_paths(
    data: list[Path] | None, more: list[Path] | None, option: str = "--data"
) -> list[Path]:
    """Everything after `option`, which the parser splits into an option and arguments."""
    if more and not data:
        raise InputError(
            f"{more[0]} is one argument too many.", f"Put {option} before market data."
        )
    return (data or []) + (more or [])


def is_data(path: Path) -> bool:
    """A config may have any name, so one that is not called YAML is known by its `orders`."""
    from liquidity_regime.core.yaml_config import read_yaml

    if path.suffix.lower() in (".yaml", ".yml"):
        return False
    try:
        keys = read_yaml(path)
    except InputError:
        return True
    return not (isinstance(keys, dict) and "orders" in (str(key).lower() for key in keys))


def titles(option: str, pairs: list[str] | None) -> dict[str, str]:
    """The user's own title for some of our columns, from an option's OURS=YOURS."""
    split = [pair.partition("=") for pair in pairs or ()]
    found = {ours: yours for ours, _, yours in split if yours}
    if pairs and len(found) < len(pairs):
        cause = f"Cannot use {option} {' '.join(pairs)}."
        raise InputError(cause, "Map each column once, like quantity=Ordered.")
    return found


def display() -> "RunDisplay":
    """The terminal, as a run's display. Standard output is left to the answer."""
    from liquidity_regime.api.backtesting import RunDisplay

    return RunDisplay(console.progress, console.err.print)


def show(
    summary: dict[str, Any], out: Path, remarks: Sequence[str] = (), *, as_json: bool = False
) -> None:
    """Print the answer, the table of costs, and the `remarks` and caveats that fit beside them."""
    from liquidity_regime.report.backtest_text import backtest_text
    from liquidity_regime.report.several import several_text

    if as_json:
        print(json.dumps(summary))
    else:
        text_of = several_text if "symbols" in summary else backtest_text
        console.out.print(text_of(summary, str(out / "report.html"), remarks))
