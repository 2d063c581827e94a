"""The door: a parent order, or an amendment, is checked and turned into work, or refused."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.child_rules import CLEAN_UP_NS, ChildRules, deadline_ns
from liquidity_regime.execution.estimates import Question
from liquidity_regime.execution.policies import make_policy
from liquidity_regime.execution.policy import Parent, Policy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.throttle import Throttle
from liquidity_regime.execution.working_order import WorkingOrder
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.auto_horizon import recommended_end_ns
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.desks import Desks
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.instructions import (
    Instructions,
    overridden,
    read_instructions,
    whole_lots,
)
from liquidity_regime.nautilus.market_view import MarketView
from liquidity_regime.nautilus.parent_command import ParentCommand
from liquidity_regime.nautilus.settings import AlgorithmSettings
from liquidity_regime.nautilus.signal_source import SignalSource
from liquidity_regime.nautilus.ticket import Ticket

_FOR_ANY_POLICY = {"max_participation"}


class PolicyChoice:
    """The config's policy, or the user's own, with whatever a parent sets besides.

    Attributes
    ----------
    ignored
        A sentence on each key of the config that makes no difference.
    """

    def __init__(self, keys: Any, own: Policy | None, settings: AlgorithmSettings) -> None:
        self._settings = validate(keys or {}, PolicySettings, "the algorithm's policy")
        self._own = own
        self._venue = settings.venue
        self.usual = own or make_policy(self._settings, settings.venue)
        given = self._settings.model_fields_set
        self.ignored = self._settings.ignored_keys(given)
        if own:
            idle = sorted(given - _FOR_ANY_POLICY)
            self.ignored = [f"{key} is ignored, because the policy is your own." for key in idle]

    def settings_with(self, overrides: dict[str, Any]) -> PolicySettings:
        if self._own and (keys := sorted(overrides.keys() - _FOR_ANY_POLICY)):
            raise InputError(
                "This algorithm runs a policy of your own, so a parent cannot set its "
                f"{', '.join(keys)}.",
                "Leave that out.",
            )
        return overridden(self._settings, overrides) if overrides else self._settings

    def policy_with(self, overrides: dict[str, Any]) -> Policy:
        settings = self.settings_with(overrides)
        return (
            make_policy(settings, self._venue) if overrides.keys() - _FOR_ANY_POLICY else self.usual
        )


class Admission:
    """Builds each `ActiveParent` of one algorithm. `wake` has the one with that id stepped soon."""

    def __init__(
        self,
        algorithm: native.Algorithm,
        settings: AlgorithmSettings,
        policies: PolicyChoice,
        desks: Desks,
        wake: Callable[[native.ClientOrderId], None],
        warn: Callable[[str], None],
    ) -> None:
        self._algorithm = algorithm
        self._settings = settings
        self._policies = policies
        self._desks = desks
        self._wake = wake
        self._warn = warn
        self._throttles: dict[native.Venue, Throttle] = defaultdict(
            lambda: Throttle(settings.max_commands_per_s, settings.max_orders_per_s)
        )

    def take_on(self, order: native.Order, now_ns: int, signal: SignalSource) -> ActiveParent:
        """A parent that has just been sent, or an `InputError` that says why it is denied."""
        if order.exec_algorithm_id != self._algorithm.id:
            raise InputError("The order is in a list with a parent order.", "Send it by itself.")
        active = self.read(order, order.quantity, now_ns, signal)
        if not (active.view.has_data or self._algorithm.cache.has_order_book(order.instrument_id)):
            raise no_book(order.instrument_id)
        if active.reducible_lots() == 0:
            raise InputError(
                "The order is reduce-only, and there is no position for it to reduce.",
                "Check its side and the position.",
            )
        return active

    def read(
        self,
        order: native.Order,
        quantity: native.Quantity,
        start_ns: int,
        signal: SignalSource | None = None,
    ) -> ActiveParent:
        """The work that an order asked for when it was sent at `start_ns`, with `quantity`.

        A horizon of ``auto`` needs the `signal` of that time.
        """
        cache = self._algorithm.cache
        increments = Increments(cache.instrument(order.instrument_id))
        asked = read_instructions(order, quantity, increments, start_ns)
        policy_settings = self._policies.settings_with(asked.overrides)
        for sentence in policy_settings.ignored_keys(asked.overrides):
            self._warn(sentence)
        view = self._view(increments)
        touch = view.touch()
        # Venues let a reduce-only order close a position that is worth less than their minimum.
        min_lots = increments.min_lots(None if order.is_reduce_only else touch.bid or touch.ask)
        rules = replace(self.rules(increments, min_lots), clock=view.clock_at(start_ns))
        rules = _as_asked(rules, asked, policy_settings, self._settings)
        lots = min_lots if asked.lots is None else asked.lots  # a budget sets it at each step
        if asked.horizon_ns is None:
            question = self._question(asked, policy_settings, rules, view, increments, start_ns)
            outlook = signal.read(order.instrument_id, start_ns).outlook if signal else None
            end_ns = recommended_end_ns(outlook, question, self._warn)
        else:
            end_ns = start_ns + asked.horizon_ns
        end_ns = deadline_ns(rules.clock, start_ns, end_ns)
        parent = Parent(asked.side, lots, start_ns, end_ns, asked.limit_ticks)
        return self.build(Ticket.of(order, quantity, cache, asked.overrides), parent, rules)

    def build(self, ticket: Ticket, parent: Parent, rules: ChildRules) -> ActiveParent:
        instrument_id = native.InstrumentId.from_str(ticket.instrument_id)
        increments = Increments(self._algorithm.cache.instrument(instrument_id))
        working = WorkingOrder(
            parent,
            self._policies.policy_with(ticket.overrides),
            rules,
            self._throttles[instrument_id.venue],
            self._desks.of(increments),
            partial(self._wake, native.ClientOrderId(ticket.id)),
        )
        interval_ns = round(self._settings.interval_ms * 1e6)
        view = self._view(increments)
        return ActiveParent(self._algorithm, ticket, working, view, increments, interval_ns)

    def rules(self, increments: Increments, min_lots: int = 1) -> ChildRules:
        """What the config and the instrument allow any parent."""
        settings = self._settings
        answer_s = settings.answer_timeout_s
        return ChildRules(
            min_lots=min_lots,
            max_lots=increments.max_lots,
            board_lots=increments.board_lots,
            clean_up_ns=round(settings.clean_up_s * SECOND_NS),
            collar_bps=settings.collar_bps,
            book_shows_ours=bool(settings.book_shows_own_orders),
            late_fill_ns=round((settings.late_fill_s or 0) * SECOND_NS),
            answer_ns=NEVER_NS if answer_s is None else round(answer_s * SECOND_NS),
        )

    def check_size(self, active: ActiveParent, lots: int, budget: float | None, price: int) -> None:
        """Refuse a parent of `lots`, or of a `budget`, that is over a limit at this price."""
        increments = active.increments
        if budget is not None and price:
            lots = int(budget / abs(price))
        value = increments.value(lots, price) if budget is None else increments.money(budget)
        for key, size in (
            ("max_parent_quantity", lots * increments.lot),
            ("max_parent_value", value),
        ):
            limit = getattr(self._settings, key)
            if isinstance(limit, Mapping):
                limit = limit.get(active.ticket.instrument_id)
            if limit is not None and size > limit * (1 + 1e-12):
                raise InputError(
                    f"The parent comes to {size:,.10g}, and {key} is {limit:,.10g}.",
                    "Send a smaller one, or raise that limit.",
                )

    def amend(self, active: ActiveParent, command: ParentCommand, now_ns: int) -> None:
        """Make all of the changes, or raise an `InputError` and make none."""
        working = active.working
        increments = active.increments
        ticket = active.ticket
        parent = working.parent
        rules = working.rules
        policy = working.adviser.policy
        if command.quantity is not None:
            quantity = native.Quantity.from_str(
                f"{float(command.quantity):.9f}".rstrip("0").rstrip(".")
            )
            ticket = replace(ticket, quantity=str(quantity))
            if rules.budget is None:
                parent = replace(parent, lots=whole_lots(quantity, increments))
            else:
                rules = replace(rules, budget=increments.budget(quantity))
            touch = active.view.touch()
            price = touch.ask or touch.bid or (active.arrival_mid or 0) / increments.tick
            self.check_size(active, parent.lots, rules.budget, round(price))
        if command.limit is not None:
            limit = native.Price(float(command.limit), 9)
            parent = replace(parent, limit_ticks=increments.limit_ticks(limit, parent.side))
        if command.horizon_secs is not None:
            horizon_ns = max(round(float(command.horizon_secs) * SECOND_NS), 1)
            parent = replace(parent, end_ns=deadline_ns(rules.clock, now_ns, now_ns + horizon_ns))
        if command.urgency is not None:
            ticket = replace(ticket, overrides=ticket.overrides | {"urgency": command.urgency})
            policy = self._policies.policy_with(ticket.overrides)
            for sentence in self._policies.settings_with(ticket.overrides).ignored_keys(
                ["urgency"]
            ):
                self._warn(sentence)
        active.ticket = ticket
        working.amend(parent, rules, policy)

    def _question(
        self,
        asked: Instructions,
        policy: PolicySettings,
        rules: ChildRules,
        view: MarketView,
        increments: Increments,
        start_ns: int,
    ) -> Question:
        """What to estimate for a parent that leaves its horizon to us."""
        lots: float | None = asked.lots
        if lots is None:
            touch = view.touch()
            if not (price := touch.ask or touch.bid):
                raise no_book(increments.instrument.id)
            lots = (asked.budget or 0) / abs(price)
        until_expiry_ns = rules.clock.between_ns(start_ns, rules.expire_ns) - CLEAN_UP_NS
        return Question(
            quantity=lots * increments.lot,
            urgency=policy.urgency,
            venue=self._settings.venue,
            longest_s=max(until_expiry_ns / SECOND_NS, 1),
            max_participation=rules.max_participation,
        )

    def _view(self, increments: Increments) -> MarketView:
        desk = self._desks.of(increments) if self._settings.book_shows_own_orders else None
        return MarketView(self._algorithm, increments, self._desks.feeds, desk)


def no_book(instrument_id: native.InstrumentId) -> InputError:
    return InputError(
        f"There is no book and no quote of {instrument_id} in the cache.",
        "Add a RegimeActor for it, or subscribe to a managed book or to quotes, and send the order "
        "once data has come.",
    )


def _as_asked(
    rules: ChildRules, asked: Instructions, policy: PolicySettings, settings: AlgorithmSettings
) -> ChildRules:
    if asked.display_lots and asked.display_lots < max(rules.min_lots, rules.board_lots):
        raise InputError("The display quantity is below the venue's minimum size.", "Raise it.")
    margin_ns = round(settings.expiry_margin_s * SECOND_NS) if asked.expire_ns < NEVER_NS else 0
    return replace(
        rules,
        post_only=asked.post_only,
        expire_ns=asked.expire_ns - margin_ns,
        display_lots=asked.display_lots,
        budget=asked.budget,
        max_participation=policy.max_participation,
    )
