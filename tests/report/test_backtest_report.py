import json

import pandas as pd


def test_the_demo_shows_the_truth_and_its_report_works_offline(cli, open_page, tmp_path):
    outcome = cli("demo", "--out", tmp_path, "--jobs", 1)
    assert outcome.status == 0, outcome.err
    assert "Planted and detected regimes" in outcome.out
    assert "missed" not in outcome.out
    summary, page = (
        json.loads((tmp_path / "summary.json").read_text()),
        open_page(tmp_path / "report.html"),
    )

    assert "synthetic" in page.inner_text("h1")
    assert page.locator("h2").first.inner_text() == "Verdict"
    assert page.locator("dd").first.inner_text() == summary["comparisons"][0]["verdict"]
    assert page.locator(".figure").count() == page.locator(".js-plotly-plot").count() == 4
    assert {"planted surge", "detected calm"} <= set(
        page.locator(".legendtext").all_text_contents()
    )
    assert page.locator("dt").all_text_contents() == [
        "What the signal is worth",
        "What the whole strategy is worth",
    ]
    assert page.locator("table").first.locator("tbody tr > :first-child").all_inner_texts() == [
        "as run",
        "pessimistic fills",
        "fitted impact",
        "pessimistic fills and fitted impact",
    ]
    means = pd.read_csv(tmp_path / "orders.csv").groupby("strategy")["shortfall_bps"].mean()
    rows = [
        row.split("\t")
        for row in page.locator("table").nth(2).locator("tbody tr").all_inner_texts()
    ]
    assert {row[0]: row[1] for row in rows} == {
        name: f"{mean:z.2f}" for name, mean in means.items()
    }
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 400")
