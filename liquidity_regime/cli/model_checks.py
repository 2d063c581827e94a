"""Warnings for a model that is used on data that it does not suit."""

import warnings
from typing import TYPE_CHECKING

from liquidity_regime.cli import console

if TYPE_CHECKING:
    from liquidity_regime.model import Model
    from liquidity_regime.trades_through.events import Events


def warn_if_unsuited(model: "Model", events: "Events") -> None:
    """Warn if the model is of another instrument, has seen this data, or has seen too little."""
    from liquidity_regime.model.fitness import regime_doubt

    if doubt := regime_doubt(model):
        console.err.print(doubt)
    if events.symbol and model.symbol and events.symbol != model.symbol:
        warnings.warn(f"The data is {events.symbol}, the model {model.symbol}.", stacklevel=1)
    if (events.windows["start_ns"] < model.fitted_until_ns).any():
        warnings.warn(
            "The model was fitted on this data or on later data. To judge the signal, fit it on "
            "earlier days.",
            stacklevel=1,
        )
