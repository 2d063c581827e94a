"""Which days are traded, and what each may learn from. Look-ahead is ruled out here."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.curves import UsualCurve
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session, TradingHours
from liquidity_regime.execution.schedules import Vwap
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.splits import Split, find_splits, in_units_of, size_factor
from liquidity_regime.model import Model
from liquidity_regime.model.units import unit_doubts
from liquidity_regime.study.config import Config
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.extraction import extract
from liquidity_regime.trades_through.rescaling import events_in_units_of

_RESCALED = (
    "Earlier days' sizes are rescaled for the model, the volume curve and the impact of the days "
    "after it. The orders' own quantities and limits are traded as they are written."
)


class Placebo(NamedTuple):
    """Earlier events, and the shifts by which copies of them cover the day that is traded."""

    events: Events
    shifts_ns: Sequence[int]


@dataclass(frozen=True)
class DayPlan:
    """A day to trade from `start_ns` on, with all that it may know beforehand.

    Attributes
    ----------
    reference
        The events to fit, or a saved model.
    volumes
        The reference days' usual volume by minute, smoothed, if they have any.
    sources
        The digests of all the data behind these.
    reference_days, reference_events
        The days that it may learn from, and their events. With a warm-up, that is the day itself,
        of which only the time before `start_ns` may be used.
    notes
        What must be said of splits. The sizes of all earlier days are in this day's units.
    """

    day: MarketDay
    events: Events
    start_ns: int
    reference: tuple[Events, ...] | Model
    volumes: NDArray[np.float64] | None
    placebo: Placebo | None
    sources: tuple[str, ...]
    reference_days: tuple[MarketDay, ...]
    reference_events: tuple[Events, ...]
    notes: tuple[str, ...] = ()

    def vwap(self) -> Vwap | None:
        """The schedule that follows `volumes`."""
        return None if self.volumes is None else Vwap(self.day.session.hours, self.volumes)


def plan_days(
    config: Config, days: Sequence[MarketDay], folder: Path, first: dt.date | None = None
) -> list[DayPlan]:
    """Plan every day from `first` on that has a reference."""
    rule = config.reference
    config.venue.in_points(terms_of(days[0]))  # refuse a fee that cannot be charged
    splits = find_splits(days)
    saved = Model.load(folder / rule.model) if rule.model else None
    events = [extract(day, saved.definition if saved else config.events) for day in days]
    wants_vwap = any(s.schedule == "vwap" for s in config.contestants.values())
    volumes = [volume_by_minute(day) for day in days] if wants_vwap else []

    plans: list[DayPlan] = []
    for index, day in enumerate(days):
        if first and day.session.day < first:
            continue
        earlier = range(max(index - rule.days, 0), index)
        start_ns = day.span_ns[0]
        today = day.session.day
        reference = tuple(events_in_units_of(today, events[k], splits) for k in earlier)
        # A day outside the reference makes the fairer placebo: the model has not seen it either.
        other = max(earlier.start - 1, 0)
        placebo = None
        if index:
            shift_ns = day.session.open_ns - days[other].session.open_ns
            placebo = Placebo(events_in_units_of(today, events[other], splits), [shift_ns])
        if saved:
            check_model(saved, day.session.hours, day.instrument.symbol)
            start_ns = max(start_ns, saved.fitted_until_ns)
            if start_ns >= day.span_ns[1]:
                continue
        elif index == 0 and rule.warm_up_minutes:
            length_ns = round(rule.warm_up_minutes * 60 * SECOND_NS)
            reference = (events[0].between(day.session.open_ns, start_ns + length_ns),)
            shifts_ns = range(length_ns, day.span_ns[1] - start_ns, length_ns)
            start_ns += length_ns
            placebo = Placebo(reference[0], shifts_ns)
        elif len(earlier) < min(rule.min_days, rule.days):
            continue
        known = {k: in_units_of(today, days[k], splits) for k in (other, *earlier, index)}
        factors = {k: size_factor(splits, days[k].session.day, today) for k in earlier}
        usual = [volumes[k] * factors[k] for k in earlier] if volumes else []
        past = [split for split in splits if split.day <= today]
        if saved:
            notes = _saved_model_notes(saved, events[index], past, is_first=not plans)
        else:
            notes = [s.notice(_RESCALED) for s in past if s.day > days[other].session.day]
        plans.append(
            DayPlan(
                day=day,
                events=events[index],
                start_ns=start_ns,
                reference=saved or reference,
                volumes=_usual_volumes(usual, day.session) if volumes else None,
                placebo=placebo,
                sources=tuple(each.digest for each in known.values()),
                reference_days=tuple(known[k] for k in earlier) or (day,),
                reference_events=reference or (events[0].between(day.session.open_ns, start_ns),),
                notes=tuple(notes),
            )
        )
    if not plans:
        raise _nothing_to_trade(days, first, saved)
    return plans


def _saved_model_notes(
    model: Model, events: Events, splits: Sequence[Split], *, is_first: bool
) -> list[str]:
    """The splits since the fit. One from before the data would show on the first traded day."""
    since = [split for split in splits if not model.days or split.day > model.days[-1]]
    return unit_doubts(model, events, since) if since or is_first else []


def volume_by_minute(day: MarketDay) -> NDArray[np.float64]:
    """The volume traded in each minute of the session."""
    edges_ns = day.session.bin_edges_ns(max(day.session.hours.length_s // 60, 1))
    return np.diff(sample_quotes(for_quotes(day), edges_ns)["volume"])


def _usual_volumes(
    days: Sequence[NDArray[np.float64]], session: Session
) -> NDArray[np.float64] | None:
    """A few days' own minutes are mostly noise, and would track worse than a TWAP."""
    totals = np.array(days)
    is_open = session.clock.lengths_ns(session.bin_edges_ns(totals.shape[1])) > 0
    return UsualCurve(totals, is_open * np.ones_like(totals)).rates() if totals.any() else None


def check_model(model: Model, hours: TradingHours, symbol: str) -> None:
    """Refuse a model of other hours or of another instrument."""
    if model.hours.unbroken != hours.unbroken:
        raise InputError(
            f"The model was fitted on the hours {model.hours}, but the data has {hours}.",
            "Fit it on the same hours, or set data.session and data.tz.",
        )
    if model.symbol not in ("", symbol):
        raise InputError(
            f"The model is of {model.symbol}, but the data is of {symbol}.",
            "Fit a model on earlier days of that instrument.",
        )


def _nothing_to_trade(
    days: Sequence[MarketDay], first: dt.date | None, saved: Model | None
) -> InputError:
    held = f"The data has {len(days)} day(s), the last on {days[-1].session.day}"
    if first and first > days[-1].session.day:
        return InputError(
            f"{held}, so nothing is left from {first} on.", "Choose an earlier --from."
        )
    if saved:
        return InputError(f"{held}, and reference.model has seen all of it.", "Test on later data.")
    return InputError(
        f"{held}, and none has enough earlier days to fit a model on.",
        "Add earlier days, or set reference.warm_up_minutes or reference.model.",
    )
