"""A paper run's folder as a review takes it: its parents, its fills and its settings."""

from collections.abc import Sequence
from pathlib import Path

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.text import counted
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.child_rules import CLEAN_UP_NS
from liquidity_regime.execution.records import OwnParent
from liquidity_regime.feeds.terms import Terms
from liquidity_regime.paper.blotter import fill_from, parent_from
from liquidity_regime.paper.journal import Entry, read_records
from liquidity_regime.paper.terms import journalled_terms
from liquidity_regime.paper.trader import WARM_UP_MINUTES
from liquidity_regime.study.config.strategies import StrategySettings
from liquidity_regime.study.config.writing import Keys
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.record import TradingRecord

JOURNAL = "journal.jsonl"
CLEAN_UP_S = CLEAN_UP_NS / SECOND_NS
_SANDBOX = (
    "A paper run's fills come from Nautilus's sandbox, so this sets one simulator against another. "
    "Only live fills show what a venue does."
)
_CUT_SHORT = ("stopped", "interrupted", "cancelled")
_KEPT = (
    *("events", "model", "detector", "reference", "venue", "interval_ms", "wake_on_sweeps"),
    *("strategies", "subject", "controls"),
)


class PaperFolder:
    """The journal of a run, which may still be going on. Nothing in the folder is changed."""

    def __init__(self, folder: Path) -> None:
        self.feed = folder / "feed"
        self._records = read_records(folder / JOURNAL)
        if not self._of("fill"):
            raise InputError(
                f"The paper run in {folder} has no fills yet.", "Review it once it has traded."
            )
        self._starts = self._of("start")

    @property
    def config_folder(self) -> Path:
        """Where its config's paths start. An older journal does not say."""
        return Path(self._starts[-1].get("folder", ""))

    def keys(self) -> Keys:
        """The latest run's config, for a backtest of its recorded feed."""
        config = self._starts[-1]["config"]
        keys = {key: config[key] for key in _KEPT if key in config}
        terms = journalled_terms(self._records).plain()
        stated = {key: config["data"].get(key) or value for key, value in terms.items()}
        keys["data"] = {key: value for key, value in stated.items() if value is not None}
        warm_up_minutes = config["reference"]["warm_up_minutes"] or WARM_UP_MINUTES
        keys["reference"] = config["reference"] | {"warm_up_minutes": warm_up_minutes}
        keys["strategies"] = {name: _as_set(each) for name, each in config["strategies"].items()}
        if self._sends_its_own:
            keys |= {"strategies": {"adaptive": {"tactic": "adaptive"}}, "subject": "adaptive"}
        return keys

    def record(self, terms: Terms) -> TradingRecord:
        """Its parents and fills, with fees in the money of these `terms`."""
        ends = {(r["start_ns"], r["side"]): r["outcome"] for r in self._of("end")}
        paused = {(r["start_ns"], r["side"]) for r in self._of("resumed")}
        orders = []
        unreplayable = []
        for entry in sorted(self._of("parent"), key=lambda entry: entry["start_ns"]):
            parent = OwnParent(**vars(parent_from(entry)))
            key = parent.start_ns, parent.side
            orders.append(parent)
            if ends.get(key, "interrupted") in _CUT_SHORT or key in paused:
                unreplayable.append((parent, "that a stop, a crash or a cancel cut into"))
            elif entry.get("params", {}) is None or set(entry.get("params", ())) - {"horizon_secs"}:
                unreplayable.append((parent, "with instructions that a backtest cannot repeat"))
        fills = sorted((_fill(r, terms) for r in self._of("fill")), key=lambda fill: fill.ts_ns)
        return TradingRecord(
            fills=fills,
            orders=orders,
            notes=self._notes(),
            caveats=[_SANDBOX],
            is_simulated=True,
            worked_by="adaptive" if self._sends_its_own else self._starts[-1]["strategy"],
            unreplayable=unreplayable,
        )

    @property
    def _sends_its_own(self) -> bool:
        """Whether a user's strategy chose the parents, which the adaptive tactic then worked."""
        return not self._starts[-1]["config"]["orders"].get("quantity")

    def _notes(self) -> list[str]:
        notes = []
        if others := len(self._of("other fill")):
            notes.append(f"The journal has {counted(others, 'fill')} of no parent, in no cost.")
        if not _are_alike([start["config"] for start in self._starts]):
            notes.append("The run's config changed between its starts. The latest is replayed.")
        return notes + [f"Of the paper run: {each}" for each in self._starts[-1]["caveats"]]

    def _of(self, kind: str) -> list[Entry]:
        return [record for record in self._records if record["kind"] == kind]


def _as_set(strategy: Keys) -> Keys:
    """An older journal spells out every default of a strategy that is `like` another."""
    settings = validate(strategy, StrategySettings, JOURNAL)
    return settings.model_dump(mode="json", exclude_defaults=True) if settings.like else strategy


def _are_alike(configs: Sequence[Keys]) -> bool:
    return all(each.get(key) == configs[0].get(key) for each in configs for key in _KEPT)


def _fill(entry: Entry, terms: Terms) -> ExportedFill:
    fill = fill_from(entry)
    fee = fill.fee / fill.price if terms.multiplier and terms.inverse else fill.fee
    return ExportedFill(
        ts_ns=fill.ts_ns,
        side=fill.side,
        price=fill.price,
        quantity=fill.quantity,
        fee=fee * float(terms.multiplier or 1),
        passive=fill.passive,
        ordered_ns=fill.ordered_ns,
        reason=fill.reason,
        by_algorithm=True,
    )
