"""The manual's samples run, its commands parse, its configs load and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main
import yaml
from pydantic import BaseModel

from liquidity_regime.cli.app import app
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.policy import Market, Parent, Progress
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.timer import Timer
from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.study.config import Config
from scripts import api_reference
from tests.support.engine import V1, VENUE

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DAYS = SyntheticMarket(days=2, plain_days=1, quotes_per_s=0.2, trades_per_s=0.1).generate()
SHORT_DAYS = SyntheticMarket(days=2, session="09:30-09:40", sweeps_per_s=0.4).generate()
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [text for language, text in found if language in languages]


def run_samples(page, folder, monkeypatch, days=DAYS):
    monkeypatch.chdir(folder)
    for day in days:
        path = folder / "sim" / "market" / f"{day.session.day}.tape"
        with Recorder(path, day.instrument, day.session.hours) as recorder:
            recorder.write(*day.tapes())
    for table in blocks(page, "csv"):
        (folder / "table.csv").write_text(table)
    names = {}
    for sample in blocks(page, "python"):
        exec(compile(sample, str(page), "exec"), names)
    return names


@pytest.mark.parametrize("name", ["README.md", "docs/data.md", "docs/method.md"])
def test_python_samples_run(name, tmp_path, monkeypatch):
    assert "lr" in run_samples(ROOT / name, tmp_path, monkeypatch, SHORT_DAYS)


def test_no_sample_is_left_unrun():
    assert {page.stem for page in PAGES if blocks(page, "python")} == {
        "README",
        "data",
        "method",
        "plugging-in",
        "tutorial",
    }


@pytest.mark.skipif(V1, reason="the page is written for Nautilus 2")
def test_the_plugging_in_page_trades(tmp_path, monkeypatch):
    names = run_samples(ROOT / "docs" / "plugging-in.md", tmp_path, monkeypatch)
    backtest, watcher, buyer = Backtest(DAYS[1], VENUE), names["Watcher"](), names["Buyer"]()
    backtest.add(actor=names["actor"], algorithm=names["algorithm"], strategy=buyer)
    backtest.add(strategy=watcher)
    filled = sum(fill.quantity for fill in backtest.run())
    assert watcher.liquidity.count > 1000
    assert filled > 0
    assert filled % 500 == 0


@pytest.mark.skipif(V1, reason="the page is written for Nautilus 2")
def test_the_tutorial_gets_a_verdict_and_then_trades(tmp_path, monkeypatch):
    names = run_samples(ROOT / "docs" / "tutorial.md", tmp_path, monkeypatch)
    assert names["result"].orders.groupby("strategy").size().tolist() == [12] * 5

    class Buyer(native.Strategy):
        def on_start(self):
            start_ns = DAYS[1].session.open_ns + 600 * 10**9
            self.timer = Timer(self.clock, lambda: names["buy_over_two_minutes"](self))
            self.timer.call_at(start_ns)

    backtest = Backtest(DAYS[1], VENUE)
    backtest.add(actor=names["actor"], algorithm=names["algorithm"], strategy=Buyer("BUYER"))
    fills = backtest.run()
    assert sum(fill.quantity for fill in fills) == 500
    assert "no model" not in {fill.reason for fill in fills}


def test_the_worked_example_of_a_stance_is_what_the_policy_does():
    page = ROOT / "docs" / "stances.md"
    keys = yaml.safe_load(blocks(page, "yaml")[0])["strategies"]["patient"]
    policy, parent = SchedulePolicy(PolicySettings(**keys)), Parent(1, 1000, 0, 100 * 10**9)
    rows = re.findall(r"^\| [ABC] \| (\d+) \| (\d+) \| (\d+) ", page.read_text(), re.MULTILINE)
    assert len(rows) == 3
    for done, crosses, rests in (map(int, row) for row in rows):
        intent = policy.decide(Progress(parent, done, 0), Market(35 * 10**9, 5000, 5002))
        assert (intent.cross_lots, intent.rest_lots) == (crosses, rests)


@pytest.mark.skipif(V1, reason="the page is written for Nautilus 2")
def test_the_api_page_follows_the_docstrings():
    remedy = "run `python -m scripts.api_reference`"
    assert api_reference.PAGE.read_text() == api_reference.page(), remedy


@each_page
def test_commands_configs_and_links(page):
    group = typer.main.get_command(app)
    for line in "".join(blocks(page, "console", "sh")).splitlines():
        if line.startswith("liquidity-regime "):
            _, name, *arguments = shlex.split(line, comments=True)
            assert group.commands[name].make_context(name, arguments).params
    for text in blocks(page, "yaml"):
        base = {"orders": {"quantity": 1}, "strategies": {"twap": {}}}
        assert validate(base | yaml.safe_load(text), Config, page.name).contestants
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_config_key_is_in_the_manual():
    def keys(model):
        for name, field in model.model_fields.items():
            yield name
            for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    yield from keys(kind)

    manual = "".join(page.read_text() for page in PAGES)
    assert [key for key in keys(Config) if f"`{key}`" not in manual] == []
