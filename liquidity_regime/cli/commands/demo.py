"""`liquidity-regime demo`."""

from pathlib import Path

from rich import box
from rich.table import Table

from liquidity_regime.cli import comparing, console


def demo(
    out: comparing.OutFolder = Path("out/demo"),
    jobs: comparing.Jobs = None,
    as_json: comparing.Json = False,
) -> None:
    """Run the whole path on a synthetic market whose true regimes are known."""
    from liquidity_regime.api.backtesting import BacktestRun
    from liquidity_regime.report.periods import planted_and_detected

    package = Path(__file__).parents[2]
    shipped = package / "demo.yaml"  # a wheel carries a copy of the checkout's config
    config = shipped if shipped.exists() else package.parent / "configs" / "demo.yaml"
    run = BacktestRun(config, None, None, {}, out, comparing.display(as_json=True))
    results, _ = run.results(None, jobs, None)
    if not as_json:
        rows = [row for day in results.days for row in planted_and_detected(day)]
        table = Table(*rows[0], title="Planted and detected regimes, synthetic", box=box.SIMPLE)
        for row in rows:
            table.add_row(*row.values())
        console.out.print(table, soft_wrap=False)
    comparing.show(results.summary, out, as_json=as_json)
