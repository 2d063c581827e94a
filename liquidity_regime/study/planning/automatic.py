"""The settings that a backtest picks from the data, when the user gives none."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.venue import LONGEST_LATENCY_MS
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.known_grids import as_known_at
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.splits import find_splits, in_units_of
from liquidity_regime.feeds.tape import TRADE
from liquidity_regime.study.caveats import update_step_ms
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.strategies import DEFAULT_LINE_UP, merged
from liquidity_regime.study.config.writing import Keys

REFERENCE_DAYS = 20
LONGEST_WARM_UP_MINUTES = 60
PARTICIPATION = 0.05
LOOKS = 120  # how often a policy is asked in one parent
_DURATIONS_S = (10, 20, 30, 60, 120, 300, 600, 900)
_SHORTEST_S = 120
_TRADES_IN_A_PARENT = 15
_LEAST_WINDOWS = 20
_PAUSE_S = 10
# A run's time goes into the rows that it replays and into the parents that it works.
_MOST_ROWS = 2_000_000
_MOST_WINDOWS = 400
_MOST_DAYS = 10


class Choice(NamedTuple):
    """A value for a dotted key of the config, and a sentence that says what it is and why."""

    key: str
    value: Any
    reason: str


class _Activity(NamedTuple):
    trades_per_s: float
    volume_per_s: float
    touch_size: float


def with_choices(keys: Keys, offered: Sequence[Choice]) -> tuple[Keys, list[Choice]]:
    """The keys with each choice that they leave open, and those choices."""
    taken = [choice for choice in offered if not _is_set(keys, choice.key)]
    for choice in taken:
        section, _, name = choice.key.rpartition(".")
        keys = merged(keys, {section: {name: choice.value}} if section else {name: choice.value})
    return {key: keys[key] for key in Config.model_fields if key in keys}, taken


def choose(
    given: Config,
    days: Sequence[MarketDay],
    blotter: Sequence[ParentOrder] = (),
    first: dt.date | None = None,
) -> list[Choice]:
    """A choice for each setting that matters. It suits the reference that is `given`.

    Sizes and horizons come from time that is not traded, so they carry no knowledge of it.
    """
    choices = [*_reference(given, days, blotter), latency_choice(days)]
    if blotter:
        duration_s = float(np.median([p.end_ns - p.start_ns for p in blotter])) / SECOND_NS
    else:
        choices += _orders(days, given.reference.warm_up_minutes, first)
        duration_s = next(each.value for each in choices if each.key == "orders.duration_s")
    interval_s = min(max(round(duration_s / LOOKS, 1), 0.5), 10)
    line_up = {
        name: strategy.model_dump(mode="json", exclude_unset=True)
        for name, strategy in DEFAULT_LINE_UP.items()
    }
    choices += [
        Choice(
            "interval_ms",
            round(1000 * interval_s),
            f"Every strategy is asked what to do every {interval_s:g} s, and at each sweep.",
        ),
        Choice(
            "strategies",
            line_up,
            "adaptive is tested against twap, resting, taker and imbalance, and against its twin.",
        ),
    ]
    return choices


def _reference(
    given: Config, days: Sequence[MarketDay], blotter: Sequence[ParentOrder]
) -> Iterator[Choice]:
    if given.reference.model:
        return
    if len(days) > 1:
        reason = f"Each day's model is fitted on up to {REFERENCE_DAYS} days before it."
        yield Choice("reference.days", REFERENCE_DAYS, reason)
    if len(days) == 1 or (blotter and blotter[-1].start_ns < days[0].session.close_ns):
        yield warm_up_choice(days[0])


def warm_up_choice(day: MarketDay) -> Choice:
    """The warm-up that lets the data's first day be traded."""
    minutes = _warm_up_minutes(day)
    return Choice(
        "reference.warm_up_minutes",
        minutes,
        f"There is no earlier day, so the model is fitted on the first {minutes} minutes, "
        "which are not traded.",
    )


def _warm_up_minutes(day: MarketDay) -> int:
    start_ns, end_ns = day.span_ns
    return min(max(round((end_ns - start_ns) / SECOND_NS / 120), 1), LONGEST_WARM_UP_MINUTES)


def latency_choice(days: Sequence[MarketDay]) -> Choice:
    """The least latency at which no order trades on quotes that are already gone."""
    step_ms = update_step_ms(days)
    usual = Config.model_fields["venue"].default
    latency_ms = min(step_ms or usual.latency_ms, LONGEST_LATENCY_MS)
    why = f"the book is updated every {step_ms:g} ms" if step_ms else "the book shows every update"
    return Choice("venue.latency_ms", latency_ms, f"The latency is {latency_ms:g} ms, as {why}.")


def _orders(
    days: Sequence[MarketDay], warm_up_minutes: float | None, first: dt.date | None
) -> Iterator[Choice]:
    if len(days) == 1:
        start_ns, end_ns = days[0].span_ns
        known_ns = start_ns + round(60 * (warm_up_minutes or _warm_up_minutes(days[0])) * SECOND_NS)
        activity = _activity(days[0], known_ns)
        duration_s = _duration_s(
            activity, [days[0].session.clock.between_ns(known_ns, end_ns) / SECOND_NS]
        )
        (last_known,) = as_known_at(days[0], [known_ns])
    else:
        lengths_s = [day.session.clock.between_ns(*day.span_ns) / SECOND_NS for day in days]
        at = _first_traded(days, lengths_s, first)
        why = "" if first else ", to keep the run short. An earlier date trades more"
        splits = find_splits(days)
        if not first and splits and splits[-1].day > days[at].session.day:
            at = _first_traded(days, lengths_s, splits[-1].day)
            why = ", since one size of parent cannot suit both sides of a split or a redenomination"
        known = [in_units_of(days[at].session.day, day, splits) for day in days[:at]]
        activity = _usual_activity(known)
        (last_known,) = as_known_at(days[at], [days[at].span_ns[0]])
        duration_s = _duration_s(activity, lengths_s[at:])
        if first or at > 1:
            yield Choice(
                "orders.first_day",
                days[at].session.day.isoformat(),
                f"Trading covers only the last {len(days) - at} of the {len(days)} days{why}.",
            )
    size = activity.touch_size
    why = "the usual size at the touch, as the data has no trades"
    if activity.volume_per_s:
        size = PARTICIPATION * activity.volume_per_s * duration_s
        why = f"about {PARTICIPATION:.0%} of the usual volume in its time"
    quantity = _whole_lots(size, last_known.instrument.lot_size)
    number = int(quantity) if quantity == int(quantity) else float(quantity)
    every_s = duration_s + _PAUSE_S
    yield Choice("orders.quantity", number, f"Each parent is for {quantity:,f}, {why}.")
    trades = f", in which the market usually trades {activity.trades_per_s * duration_s:,.0f} times"
    reason = f"It has {duration_s} s{trades if activity.trades_per_s else ''}."
    yield Choice("orders.duration_s", duration_s, reason)
    yield Choice("orders.every_s", every_s, f"A buy and a sell start every {every_s} s.")
    first_s = min(duration_s, 300)
    yield Choice("orders.first_s", first_s, f"None starts in the first {first_s} s after the open.")


def _first_traded(
    days: Sequence[MarketDay], lengths_s: Sequence[float], first: dt.date | None
) -> int:
    """The index of the day of `first`, or else of the earliest that keeps the run short."""
    if first:
        return min(max(sum(day.session.day < first for day in days), 1), len(days) - 1)
    duration_s = _duration_s(_usual_activity(days[:-1]), lengths_s[1:])
    rows = 0
    windows = 0.0
    for at in range(len(days) - 1, 0, -1):
        rows += sum(len(tape) for tape in days[at].tapes())
        windows += lengths_s[at] / (duration_s + _PAUSE_S)
        too_long = rows > _MOST_ROWS or windows > _MOST_WINDOWS or len(days) - at > _MOST_DAYS
        # A last day that is only a stub must not be all that is traded.
        if too_long and sum(lengths_s[at + 1 :]) >= lengths_s[at] / 2:
            return at + 1
    return 1


def _usual_activity(days: Sequence[MarketDay]) -> _Activity:
    latest = [_activity(day, day.span_ns[1]) for day in days[-5:]]
    return _Activity(*np.median(latest, axis=0).tolist())


def _activity(day: MarketDay, until_ns: int) -> _Activity:
    """Prints of one instant count as one trade."""
    day = for_quotes(day)
    start_ns = day.span_ns[0]
    trades = 0
    volume = 0.0
    for tape in day.tapes():
        times_ns = tape["ts_ns"]
        own = tape[(tape["kind"] == TRADE) & (times_ns >= start_ns) & (times_ns < until_ns)]
        trades += len(np.unique(own["ts_ns"]))
        volume += float(own["size"].sum())
    quotes = sample_quotes(day, np.linspace(start_ns, until_ns, 200).astype(np.int64))
    touch_size = float(np.median([quotes["bid_size"], quotes["ask_size"]]))
    length_s = max(facts_of(day).closures.open_time_ns(start_ns, until_ns) / SECOND_NS, 1)
    return _Activity(trades / length_s, volume / length_s, touch_size)


def _duration_s(activity: _Activity, traded_s: Sequence[float]) -> int:
    """Long enough for the market to trade, yet short enough to leave windows for a verdict."""
    wanted_s = _TRADES_IN_A_PARENT / activity.trades_per_s if activity.trades_per_s else 0
    wanted_s = min(max(wanted_s, _SHORTEST_S), _DURATIONS_S[-1])
    longest = next(k for k, each in enumerate(_DURATIONS_S) if each >= wanted_s)
    for duration_s in reversed(_DURATIONS_S[: longest + 1]):
        if sum(s // (duration_s + _PAUSE_S) for s in traded_s) >= _LEAST_WINDOWS:
            return duration_s
    if max(traded_s) < 3 * _DURATIONS_S[0]:
        raise InputError(
            "The data is too short to fit a model on one part and trade on another.",
            "Pass more of it, or check the trading hours.",
        )
    return _DURATIONS_S[0]


def _whole_lots(size: float, lot: Decimal) -> Decimal:
    """`size` to two significant digits, and one lot at least."""
    return (max(round(float(f"{size / float(lot):.2g}")), 1) * lot).normalize()


def _is_set(keys: Keys, dotted: str) -> bool:
    section, _, name = dotted.rpartition(".")
    return name in (keys.get(section, {}) if section else keys)
