"""An actor that fits its own models, in a plain Nautilus engine."""

import liquidity_regime as lr
from tests.support import own_engine
from tests.support.engine import Listener

KEYS = {
    "instruments": ["SYNTH.SIM"],
    "session": "09:30-09:35",
    "tz": "America/New_York",
    "warm_up_minutes": 4,
    "fit": {"kernels": 1},
    "detector": {"up_threshold": 4, "down_threshold": 4},
    "forecast_every_s": 60,
}


def play(days, state_dir):
    """Play the days to an actor that keeps its state in `state_dir`, and return its signals."""
    actor = lr.RegimeActor(lr.RegimeActorConfig(**KEYS, state_dir=state_dir))
    listener = Listener()
    instrument = own_engine.make_instrument(days[0].instrument)
    messages = [message for day in days for message in own_engine.messages_of(day, instrument)]
    own_engine.run(messages, actors=[listener, actor], instrument=instrument)
    return listener.signals
