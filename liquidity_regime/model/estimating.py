"""A trader's question about a parent, checked, and the outlook of a usual day to answer it on."""

import datetime as dt
import math
import re
import warnings
from collections.abc import Iterable
from typing import Any, SupportsFloat

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import DAY_S, Session
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.estimates import Estimate, Question, no_forecasts
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.forecasting.activity import Expectation, UsualDay
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.forecasting.parameters import MEASURES, STRETCH_ENDS_S, ForecastModel

type Durations = SupportsFloat | Iterable[SupportsFloat] | None

_ANY_DAY = dt.date(2024, 1, 10)  # on which no zone changed its clocks
_MOST_DURATIONS = 200


def verb_of(side: Any) -> str:
    """``buy`` or ``sell``, from such a word or from Nautilus's `OrderSide`."""
    verb = str(getattr(side, "name", side)).strip().lower()
    if verb not in ("buy", "sell"):
        raise InputError(f"The side is {side!r}.", "Pass buy or sell.")
    return verb


def question_of(
    side: Any,
    quantity: SupportsFloat,
    durations_s: Durations,
    urgency: float,
    maker_fee_bps: float,
    taker_fee_bps: float,
) -> Question:
    """The side is only checked, since a buy and a sell cost the same."""
    verb_of(side)
    if durations_s is None:
        durations_s = ()
    elif isinstance(durations_s, str) or not isinstance(durations_s, Iterable):
        durations_s = [durations_s]
    durations = [_number("duration", each, 1, math.inf) for each in durations_s]
    if len(durations) > _MOST_DURATIONS:
        raise InputError(f"There are {len(durations)} durations.", f"Pass up to {_MOST_DURATIONS}.")
    fees = {"maker_fee_bps": maker_fee_bps, "taker_fee_bps": taker_fee_bps}
    return Question(
        quantity=_number("quantity", quantity, 1e-12, 1e15),
        urgency=_number("urgency", urgency, 0, 100),
        venue=validate(fees, VenueSettings, "the estimate"),
        durations_s=durations,
    )


def usual_outlook(model: ForecastModel, start: str | dt.time | None) -> Outlook:
    """The forecasts at `start`, or at the open, of a day that is just as usual."""
    if (learned := model.learned) is None:
        raise no_forecasts()
    session = model.process.hours.session_on(_ANY_DAY)
    as_usual = np.ones((len(STRETCH_ENDS_S), len(MEASURES)))
    return Outlook(
        now_ns=session.open_ns if start is None else _start_ns(session, start),
        move_bps=0.0,
        average_spread_bps=learned.spread_bps,
        pace=1.0,
        expectation=Expectation(as_usual, UsualDay.of(learned, session)),
        learned=learned,
        weights=learned.full,
    )


def warned(estimate: Estimate) -> pd.DataFrame:
    """An estimate's table, once its warnings have been issued to the caller's caller."""
    for text in estimate.warnings:
        warnings.warn(text, stacklevel=3)
    return estimate.table


def _number(name: str, value: Any, least: float, most: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not least <= number <= most:
        wanted = {
            "duration": "a number of seconds, from 1 on",
            "quantity": "a positive number, in the units of the data's sizes",
        }
        remedy = f"Pass {wanted.get(name, f'a number from {least:g} to {most:g}')}."
        raise InputError(f"The {name} is {value}.", remedy)
    return number


def _start_ns(session: Session, start: str | dt.time) -> int:
    hours = session.hours
    found = re.fullmatch(r"\s*([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?\s*", str(start))
    if not found:
        raise InputError(f"Cannot read the start {start!r}.", f"Write it as HH:MM, in {hours.tz}.")
    hour, minute, second = (int(part or 0) for part in found.groups())
    after_open_s = (3600 * hour + 60 * minute + second - hours.open_s) % DAY_S
    start_ns = hours.wall_ns(session.day, after_open_s)
    if after_open_s >= hours.length_s or session.clock.is_stopped(start_ns):
        raise InputError(f"The market is closed at {start}.", f"Start within {hours}.")
    return start_ns
