import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from liquidity_regime.api.fitting import fit
from liquidity_regime.detection import DetectorSettings, detect
from liquidity_regime.detection.disorders import find_disorders
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.hawkes import simulate
from liquidity_regime.pages.page import Section, plain, render
from liquidity_regime.report.detect import detect_report
from liquidity_regime.trades_through.csv_file import write_events
from liquidity_regime.trades_through.events import join
from liquidity_regime.trades_through.extraction import extract
from tests.hawkes.models import two_kernels


def drawn(page, number):
    """The traces of a figure by name, as the browser holds them."""
    script = "e => e._fullData.map(t => [t.name, Array.from(t.y)])"
    return dict(page.locator(".figure").nth(number).evaluate(script))


def test_a_users_text_stays_text(open_page, tmp_path):
    text = '</script><b id="bold">"&'
    figure = go.Figure(go.Scatter(y=[1, 2], name=plain(text), showlegend=True))
    blocks = [text, {text: text}, pd.DataFrame({text: [text, None]}), figure]
    (tmp_path / "page.html").write_text(render(text, text, [Section(text, blocks)]), "utf-8")
    page = open_page(tmp_path / "page.html")
    assert page.locator("#bold").count() == 0
    for selector in ("h1", "h2", "section p", "dt", "dd", "th", "td", ".legendtext"):
        assert page.locator(selector).first.text_content() == text


def test_the_fit_report_draws_every_figure(cli, open_page, tmp_path):
    rush = {"start_s": 3300, "length_s": 300, "factor": 3}
    events = simulate(two_kernels(peaks=[rush]), days=3)
    write_events(events, tmp_path / "e.csv")
    arguments = "--out", tmp_path / "m.json", "--report", tmp_path / "r.html"
    assert cli("fit", tmp_path / "e.csv", *arguments).status == 0
    page = open_page(tmp_path / "r.html", width=390)
    assert page.inner_text(".lead").startswith("This model is fit to use")
    assert page.locator(".facts dd").first.text_content() == f"{len(events):,}"
    assert page.locator(".figure .cartesianlayer").count() == page.locator(".figure").count() == 9
    model = fit(events)
    (early, late), (peak,) = 60 * np.array(model.baseline[0]), model.peaks
    assert drawn(page, 0)["bid"][:3] == pytest.approx([early, late, late * peak.factor])
    assert page.locator("td").first.text_content() == "10:55-11:00"
    assert set(drawn(page, 3)) == {"observed", "exponential", "Pareto", "normal"}


def test_the_detect_report_shows_the_alarms_the_spread_and_the_counts(open_page, tmp_path):
    days = SyntheticMarket(days=2, plain_days=1, session="09:30-10:30").generate()
    model, events = fit(extract(days[0])), extract(days[1])
    settings = DetectorSettings(up_threshold=8, down_threshold=8)
    html = detect_report(events, model, settings, days)
    (tmp_path / "r.html").write_text(html, "utf-8")
    page, changes = open_page(tmp_path / "r.html", width=390), detect(events, model, settings)
    traces, regimes = drawn(page, 0), changes.query("scope == 'both'")["regime"].tolist()
    assert len(traces["surge alarm"]) == regimes.count("surge") > 0
    assert len(traces["calm alarm"]) == regimes.count("calm") > 0
    assert max(traces["upward"]) == max(traces["downward"]) == 8
    assert traces["depth 2+"][-1] == (events.rows["depth"] >= 2).sum()
    assert "spread" in traces
    assert traces["mid"][0] == pytest.approx(100, rel=0.05)
    assert page.locator("#section-3 table").last.locator("tbody tr").count() == len(changes)


def test_the_detect_report_marks_each_disorder_and_says_what_followed(open_page, tmp_path):
    market = SyntheticMarket(days=5, plain_days=3, session="09:30-10:30", disorder=20)
    days = [extract(day) for day in market.generate()]
    model = fit(days[:3], kernels=1)
    settings = DetectorSettings(disorder_alarms=0.2)
    (tmp_path / "r.html").write_text(detect_report(join(days[3:]), model, settings), "utf-8")
    page = open_page(tmp_path / "r.html", width=390)
    found = find_disorders(days[3], model, settings)
    assert len(drawn(page, 0)["disorder"]) == len(found) > 0
    assert page.locator("#section-3 table").first.locator("tbody tr").count() == len(found)
    assert "what makers earned" in page.locator("#section-2").text_content()


def test_the_run_length_report_draws_four_surfaces(cli, open_page, tmp_path):
    assert cli("arl", "--rho", 1.5, "--threshold", 5, "--report", tmp_path / "r.html").status == 0
    page = open_page(tmp_path / "r.html", width=390)
    assert page.locator("g.contour").count() == 4
    assert "58.527441" in page.locator(".facts").text_content()
