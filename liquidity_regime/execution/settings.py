"""How a config describes the built-in policy."""

from collections.abc import Collection
from typing import Any, Literal, Self

from pydantic import Field, field_serializer, model_validator

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.settings import Settings


class Stance(Settings):
    """How aggressively to trade. The defaults cross in ten slices, on the schedule.

    Attributes
    ----------
    lead
        Run ahead of the schedule by this share of the parent, or behind it if negative.
    band
        Rest orders up to this share ahead of that line, and cross when this far behind it.
    slices
        A child is at most the parent divided by this.
    rest
        Whether to rest orders at all.
    offset_ticks
        Rest this far inside the own touch, or behind it if negative. It never crosses.
    retreat
        Whether a resting child follows the touch when that moves away from the other side.
    patience_s
        Cross a child after this long without a fill.
    take_spread_bps
        Take what the far touch shows, and do not rest, while the spread is no wider than this.
    take_tight
        Do the same while the spread is one tick, or at most 70% of its recent average.
    """

    lead: float = Field(0.0, ge=-1, le=1)
    band: float = Field(0.0, ge=0, le=1)
    slices: int = Field(10, ge=1, le=100_000)
    rest: bool = False
    offset_ticks: int = Field(0, ge=-10_000, le=10_000)
    retreat: bool = True
    patience_s: float | None = Field(None, gt=0)
    take_spread_bps: float = Field(0.0, ge=0)
    take_tight: bool = False


class PolicySettings(Settings):
    """A schedule, and how to follow it: adaptively, or in a stance that the signal changes.

    Attributes
    ----------
    tactic
        ``adaptive`` is the fitted policy, and ``imbalance`` a rule of thumb with no schedule.
        Neither takes a stance.
    urgency
        How much the ``adaptive`` tactic and the schedules ``planned`` and ``almgren_chriss`` fear
        waiting.
    plan_from
        From this share of a usual day's volume on, the ``adaptive`` tactic follows ``planned`` in
        place of ``twap``. It is None, for never, where `schedule` is given and this is not.
    participation
        What the ``pov`` schedule trades, as a share of other traders' volume.
    max_participation
        A hard cap on that share, whatever its tactic and schedule.
    disorder
        With ``wait``, nothing is crossed during a disorder unless the deadline demands it. By
        default ``adaptive`` acts on what it has learned of disorders, which ``ignore`` turns off.
    surge, calm
        Keys set here replace those of `stance` in that regime.
    scope
        Whose regime counts: ``both`` sides of the book, the ``far`` side that the order takes
        from, or the ``near`` side that it rests on.
    adverse, favourable
        Keys set here replace those again while pressure beyond `pressure_threshold` points to a
        worse price for the order, or to a better one.
    """

    schedule: Literal["twap", "vwap", "adaptive_vwap", "pov", "almgren_chriss", "planned"] = "twap"
    urgency: float = Field(2.0, ge=0, le=100)
    participation: float = Field(0.1, gt=0, le=1)
    stance: Stance = Stance()
    scope: Literal["both", "far", "near"] = "both"
    surge: Stance | None = None
    calm: Stance | None = None
    pressure_threshold: float = Field(0.5, gt=0, le=1)
    adverse: Stance | None = None
    favourable: Stance | None = None
    tactic: Literal["stance", "adaptive", "imbalance"] = "stance"
    max_participation: float | None = Field(None, gt=0, le=1)
    disorder: Literal["wait", "ignore"] | None = None
    plan_from: float | None = Field(0.005, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _a_chosen_schedule_is_kept(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("tactic") == "adaptive" and "schedule" in given:
            return {"plan_from": None} | given
        return given

    @model_validator(mode="after")
    def _a_tactic_takes_no_stance(self) -> Self:
        if self.tactic != "stance" and (self.stance != Stance() or self._changes_stance):
            hurry = ", and set `urgency` if it should hurry" * (self.tactic == "adaptive")
            raise InputError(
                f"`tactic: {self.tactic}` chooses its own stance.",
                f"Remove stance, surge, calm, adverse and favourable{hurry}.",
            )
        if self.tactic == "imbalance" and self.schedule != "twap":
            raise InputError("`tactic: imbalance` follows no schedule.", "Remove `schedule`.")
        return self

    @field_serializer("surge", "calm", "adverse", "favourable")
    def _only_the_changes(self, changes: Stance | None) -> dict[str, Any] | None:
        return changes.model_dump(exclude_unset=True) if changes else None

    def ignored_keys(self, given: Collection[str]) -> list[str]:
        """A sentence on each of the `given` keys that makes no difference to this policy."""
        hurries = self.tactic == "adaptive" or self.schedule in ("almgren_chriss", "planned")
        needs = {
            "participation": (
                self.schedule == "pov",
                "the schedule pov. max_participation is a cap",
            ),
            "urgency": (hurries, "the tactic adaptive or the schedule almgren_chriss or planned"),
            "scope": (self.surge or self.calm, "surge or calm"),
            "pressure_threshold": (self.adverse or self.favourable, "adverse or favourable"),
        }
        idle = {key: need for key, (is_met, need) in needs.items() if key in given and not is_met}
        for key in ("offset_ticks", "retreat"):
            if not self.rests and getattr(self.stance, key) != getattr(Stance(), key):
                idle[f"stance.{key}"] = "rest: true"
        return [f"{key} is ignored, because it needs {need}." for key, need in idle.items()]

    @property
    def least_planned_share(self) -> float | None:
        """The share of a day's volume from which a parent's schedule is planned, if any's is."""
        if self.schedule == "planned":
            return 0.0
        return self.plan_from if (self.tactic, self.schedule) == ("adaptive", "twap") else None

    @property
    def uses_signal(self) -> bool:
        """Whether the signal can change anything."""
        return self._changes_stance or self.follows_forecast or self.disorder == "wait"

    @property
    def follows_forecast(self) -> bool:
        """Whether it trades on the forecasts of a model that was fitted on market data."""
        return self.tactic == "adaptive" or self.schedule in ("adaptive_vwap", "planned")

    @property
    def reads_forecast(self) -> bool:
        """Whether it looks at `Market.forecast` at all, if only for the average spread."""
        return self.follows_forecast or any(stance.take_tight for stance in self._stances)

    @property
    def rests(self) -> bool:
        """Whether the built-in policy may rest a child."""
        return self.tactic != "stance" or any(stance.rest for stance in self._stances)

    @property
    def _stances(self) -> list[Stance]:
        stances = self.stance, self.surge, self.calm, self.adverse, self.favourable
        return [stance for stance in stances if stance]

    @property
    def _changes_stance(self) -> bool:
        return any((self.surge, self.calm, self.adverse, self.favourable))
