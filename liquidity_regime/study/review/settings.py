"""The config of a review's replays, with what it leaves open chosen from the fills and the data."""

from collections.abc import Sequence

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.strategies import merged
from liquidity_regime.study.config.writing import Keys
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


def with_choices(keys: Keys, offered: Sequence[Choice]) -> tuple[Keys, list[Choice]]:
    """The keys with each choice that they leave open, and those choices."""
    taken = [choice for choice in offered if not _is_set(keys, choice.key)]
    for choice in taken:
        section, _, name = choice.key.rpartition(".")
        keys = merged(keys, {section: {name: choice.value}} if section else {name: choice.value})
    return {key: keys[key] for key in Config.model_fields if key in keys}, taken


def check_names(config: Config) -> None:
    if ACTUAL in config.strategies:
        raise InputError(
            f"The config has a strategy named {ACTUAL}, which is a review's name for your fills.",
            "Rename it.",
        )


def _is_set(keys: Keys, dotted: str) -> bool:
    section, _, name = dotted.rpartition(".")
    return name in (keys.get(section, {}) if section else keys)
