"""What each strategy of a config does, in a sentence or two."""

from liquidity_regime.core.text import counted
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.strategies import StrategySettings

_SCHEDULES = {
    "planned": "a schedule that it plans from its impact and the forecast liquidity",
    "twap": "an even schedule",
    "vwap": "the usual curve of volume",
    "adaptive_vwap": "the forecast of volume",
    "pov": "a fixed share of the market's volume",
    "almgren_chriss": "a front-loaded schedule",
}
_TOLD = {
    "placebo": "It is told the sweeps of an earlier time, which say nothing about the present.",
    "regime": "It is told the regime, but not the pressure.",
    "pressure": "It is told the pressure, but not the regime.",
    "none": "It is told nothing of sweeps and regimes.",
}


def describe_line_up(config: Config) -> dict[str, str]:
    """The description of each strategy that a backtest trades, with its part in the test."""
    subject = config.subject_name
    roles = config.roles
    described = {}
    for name, strategy in config.line_up.items():
        text = f"{_method(strategy)} {_TOLD.get(strategy.signal, '')}".strip()
        if strategy.built_in.disorder == "wait":
            text += " It does not cross during a disorder, unless its deadline demands it."
        if strategy.max_participation:
            text += f" It trades at most {strategy.max_participation:.3g} of others' volume."
        if name == subject:
            text = f"The strategy under test. {text}"
        elif name == roles.twin:
            text = (
                f"A control: the twin of {subject}, which is the same strategy without sweeps and "
                "regimes. What separates the two is what the signal is worth."
            )
        elif name in roles.placebos:
            text = f"A control: {subject} on a false signal. {_TOLD['placebo']}"
        elif name in roles.baselines:
            text = f"A baseline, which uses no signal. {_method(strategy)}"
        described[name] = text
    return described


def _method(strategy: StrategySettings) -> str:
    stance = strategy.stance
    schedule = _SCHEDULES[strategy.schedule]
    if strategy.code:
        return f"It runs your own code, {strategy.code}."
    if strategy.tactic == "adaptive":
        if share := strategy.least_planned_share:
            schedule += f", or from {100 * share:g}% of a day's volume of {_SCHEDULES['planned']}"
        return (
            "For each child it chooses whether to cross, rest or wait, from forecasts that it "
            f"learned on earlier data. It keeps within reach of {schedule}."
        )
    if strategy.tactic == "imbalance":
        return (
            "It rests half of the parent at the best price of its own side, and crosses a spread "
            "of one tick when the other side's queue is thin."
        )
    acts = []
    if stance.rest:
        ticks = abs(stance.offset_ticks)
        way = "inside" if stance.offset_ticks > 0 else "behind"
        place = f"{counted(ticks, 'tick')} {way}" if ticks else "at"
        acts.append(f"rests orders {place} the best price of its own side")
    if stance.take_tight or stance.take_spread_bps:
        acts.append("crosses while the spread is tight")
    if stance.band - stance.lead >= 1:
        acts.append("crosses the remainder at the end")
    elif stance.band:
        acts.append(f"crosses once it is {stance.band:.0%} behind {schedule}")
    else:
        acts.append(f"crosses the spread in {stance.slices} slices, on {schedule}")
    changes = " The signal changes how hard it trades." if strategy.listens else ""
    return f"It {', and '.join(acts)}.{changes}"
