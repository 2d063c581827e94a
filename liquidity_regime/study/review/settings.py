"""The config of a review's replays, with what it leaves open chosen from the fills and the data."""

from collections.abc import Sequence

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.study.config import Config
from liquidity_regime.study.planning.automatic import Choice, choose, warm_up_choice
from liquidity_regime.study.review.record import ACTUAL


def choices_for(
    given: Config, days: Sequence[MarketDay], parents: Sequence[ParentOrder]
) -> list[Choice]:
    """A backtest's choices. Real fills cannot be moved to a later day, so the first is used too."""
    choices = {choice.key: choice for choice in choose(given, days, parents)}
    if not given.reference.model and parents[0].start_ns < days[0].session.close_ns:
        warm_up = warm_up_choice(days[0])
        choices[warm_up.key] = warm_up
    return list(choices.values())


def check_names(config: Config) -> None:
    if ACTUAL in config.strategies:
        raise InputError(
            f"The config has a strategy named {ACTUAL}, which is a review's name for your fills.",
            "Rename it.",
        )
